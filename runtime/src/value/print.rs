//! The printed form of values. It never contains a control character.

use std::fmt::{self, Debug, Display, Formatter, Write};

use super::{Id, Sealed, Symbol, Value, View};

/// Prints text with escapes in place of the characters that could steer a terminal, reorder a
/// line or break an XML document.
#[derive(Clone, Copy, Debug)]
pub struct Escaped<'a>(pub &'a str);

fn is_unsafe(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

fn write_char(f: &mut Formatter<'_>, c: char) -> fmt::Result {
    if is_unsafe(c) { write!(f, "{}", c.escape_default()) } else { f.write_char(c) }
}

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.0.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
            return f.write_str(self.0);
        }
        self.0.chars().try_for_each(|c| write_char(f, c))
    }
}

fn write_quoted(f: &mut Formatter<'_>, open: char, text: &str, close: char) -> fmt::Result {
    f.write_char(open)?;
    for c in text.chars() {
        if c == close || c == '\\' {
            f.write_char('\\')?;
        }
        write_char(f, c)?;
    }
    f.write_char(close)
}

fn write_list(f: &mut Formatter<'_>, open: char, items: &[Value], close: char) -> fmt::Result {
    f.write_char(open)?;
    for (i, item) in items.iter().enumerate() {
        if i > 0 {
            f.write_str(", ")?;
        }
        Display::fmt(item, f)?;
    }
    f.write_char(close)
}

impl Display for Symbol {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let text = self.as_str();
        let bare = text.starts_with(|c: char| c.is_alphabetic() || c == '$')
            && text.chars().all(|c| c.is_alphanumeric() || "-_/:.*+!?=$".contains(c))
            && !matches!(text, "true" | "false" | "NaN" | "inf" | "except");
        if bare { f.write_str(text) } else { write_quoted(f, '\'', text, '\'') }
    }
}

impl Display for Id {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "#{}", self.get())
    }
}

impl Display for Sealed {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.id() {
            0 => write_quoted(f, '<', self.kind(), '>'),
            id => write_quoted(f, '<', &format!("{}#{id}", self.kind()), '>'),
        }
    }
}

impl Display for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.view() {
            View::Wildcard => f.write_char('_'),
            View::Bool(b) => write!(f, "{b}"),
            // An `i64` prints faster than an `i128`.
            View::Int(n) => match i64::try_from(n) {
                Ok(n) => write!(f, "{n}"),
                Err(_) => write!(f, "{n}"),
            },
            View::Float(x) => write!(f, "{x:?}"),
            View::String(text) => write_quoted(f, '"', text, '"'),
            View::Bytes(bytes) => write!(f, "b\"{}\"", bytes.escape_ascii()),
            View::Symbol(symbol) => Display::fmt(&symbol, f),
            View::Id(id) => Display::fmt(&id, f),
            View::Sealed(sealed) => Display::fmt(sealed, f),
            View::Record(label, [inner]) if label == Symbol::OBSERVE => write!(f, "?{inner}"),
            View::Record(label, fields) => {
                if let Some(digits) = self.wide_digits() {
                    return f.write_str(digits);
                }
                Display::fmt(&label, f)?;
                write_list(f, '(', fields, ')')
            }
            View::Sequence(items) => write_list(f, '[', items, ']'),
        }
    }
}

impl Debug for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}
