//! Racket's printed syntax, read into a tree.

use syndicate_tracer_format::limits::{MAX_DEPTH, MAX_RECORD_VALUES};

/// One datum, with the text it was read from.
pub(super) struct Datum<'a> {
    pub(super) text: &'a str,
    pub(super) form: Form<'a>,
}

pub(super) enum Form<'a> {
    /// A symbol, number, boolean or character: whatever needs no closing mark.
    Word,
    String(String),
    Bytes(Vec<u8>),
    /// The dot of a pair is one of the items.
    List(Vec<Datum<'a>>),
    Vector(Vec<Datum<'a>>),
    /// `#s(…)`
    Prefab(Vec<Datum<'a>>),
    Quoted(Box<Datum<'a>>),
    Unquoted(Box<Datum<'a>>),
    /// Something whose end is known, but not its meaning.
    Opaque,
}

impl<'a> Datum<'a> {
    /// Reads the datum that is all of `text`.
    pub(super) fn whole(mut text: &'a str) -> Result<Datum<'a>, &'static str> {
        let datum = Datum::next(&mut text)?;
        if text.trim_start().is_empty() { Ok(datum) } else { Err("text after the datum") }
    }

    /// Takes the first datum off `text`.
    pub(super) fn next(text: &mut &'a str) -> Result<Datum<'a>, &'static str> {
        read(text, 0, &mut 0)
    }

    pub(super) fn string(&self) -> Option<&str> {
        if let Form::String(text) = &self.form { Some(text) } else { None }
    }

    pub(super) fn list(&self) -> Option<&[Datum<'a>]> {
        if let Form::List(items) = &self.form { Some(items) } else { None }
    }
}

fn is_delimiter(c: char) -> bool {
    c.is_whitespace() || "()[]{}\",'`".contains(c)
}

fn take(rest: &mut &str, prefix: &str) -> bool {
    rest.strip_prefix(prefix).map(|after| *rest = after).is_some()
}

fn take_char(rest: &mut &str) -> Option<char> {
    let c = rest.chars().next()?;
    *rest = &rest[c.len_utf8()..];
    Some(c)
}

fn read<'a>(
    rest: &mut &'a str,
    depth: usize,
    count: &mut usize,
) -> Result<Datum<'a>, &'static str> {
    if depth > MAX_DEPTH {
        return Err("nested too deeply");
    }
    *count += 1;
    if *count > MAX_RECORD_VALUES {
        return Err("a record holds more values than the limit");
    }
    *rest = rest.trim_start();
    let start = *rest;
    let form = if take(rest, "'") || take(rest, "`") {
        Form::Quoted(Box::new(read(rest, depth + 1, count)?))
    } else if take(rest, ",") {
        Form::Unquoted(Box::new(read(rest, depth + 1, count)?))
    } else if take(rest, "#<") {
        unreadable(rest)?;
        Form::Opaque
    } else {
        // What comes straight before a bracket or a string says what kind it is.
        let word = word(rest)?;
        let is_prefix = word.is_empty() || (word.starts_with('#') && !word.starts_with("#\\"));
        if is_prefix && rest.starts_with(['(', '[', '{']) {
            let round = rest.starts_with('(');
            let items = items(rest, depth, count)?;
            match word {
                "" => Form::List(items),
                "#" if round => Form::Vector(items),
                "#s" => Form::Prefab(items),
                _ => Form::Opaque,
            }
        } else if is_prefix && take(rest, "\"") {
            let text = string(rest)?;
            let bytes = || text.chars().map(|c| u8::try_from(c).ok()).collect::<Option<_>>();
            match word {
                "" => Form::String(text),
                "#" => bytes().map_or(Form::Opaque, Form::Bytes),
                _ => Form::Opaque,
            }
        } else if word.is_empty() {
            return Err(if rest.is_empty() { "ends too early" } else { "unmatched bracket" });
        } else {
            Form::Word
        }
    };
    Ok(Datum { text: &start[..start.len() - rest.len()], form })
}

fn items<'a>(
    rest: &mut &'a str,
    depth: usize,
    count: &mut usize,
) -> Result<Vec<Datum<'a>>, &'static str> {
    let close = match take_char(rest) {
        Some('[') => "]",
        Some('{') => "}",
        _ => ")",
    };
    let mut items = Vec::new();
    loop {
        *rest = rest.trim_start();
        if take(rest, close) {
            return Ok(items);
        }
        items.push(read(rest, depth + 1, count)?);
    }
}

fn word<'a>(rest: &mut &'a str) -> Result<&'a str, &'static str> {
    let start = *rest;
    let mut in_bars = false;
    while in_bars || rest.starts_with(|c| !is_delimiter(c)) {
        match take_char(rest).ok_or("unclosed |")? {
            '|' => in_bars = !in_bars,
            '\\' if !in_bars => drop(take_char(rest)),
            _ => {}
        }
    }
    Ok(&start[..start.len() - rest.len()])
}

/// Skips to the end of a `#<…>`. A `>` within a name, as in `list->set`, does not end it.
fn unreadable(rest: &mut &str) -> Result<(), &'static str> {
    let mut open = 1_usize;
    while open > 0 {
        if take(rest, "#<") {
            open += 1;
        } else if take_char(rest).ok_or("unclosed #<")? == '>' {
            let ends = rest.chars().next().is_none_or(|c| is_delimiter(c) || c == '>' && open > 1);
            open -= usize::from(ends);
        }
    }
    Ok(())
}

fn string(rest: &mut &str) -> Result<String, &'static str> {
    let mut text = String::new();
    loop {
        match take_char(rest).ok_or("unclosed string")? {
            '"' => return Ok(text),
            '\\' => text.push(escape(rest).ok_or("bad escape in a string")?),
            c => text.push(c),
        }
    }
}

fn escape(rest: &mut &str) -> Option<char> {
    if rest.starts_with(|c: char| c.is_digit(8)) {
        return code_point(rest, 8, 3);
    }
    Some(match take_char(rest)? {
        'x' => code_point(rest, 16, 2)?,
        'u' => code_point(rest, 16, 4)?,
        'U' => code_point(rest, 16, 8)?,
        'a' => '\x07',
        'b' => '\x08',
        't' => '\t',
        'n' => '\n',
        'v' => '\x0b',
        'f' => '\x0c',
        'r' => '\r',
        'e' => '\x1b',
        other => other,
    })
}

fn code_point(rest: &mut &str, radix: u32, most_digits: usize) -> Option<char> {
    let length = rest.chars().take(most_digits).take_while(|c| c.is_digit(radix)).count();
    let (digits, after) = rest.split_at(length);
    *rest = after;
    char::from_u32(u32::from_str_radix(digits, radix).ok()?)
}
