//! Reads a pattern in the syntax that values print in.

use syndicate_runtime::{Id, Sealed, Symbol, ToValue, Value};

use crate::error::Error;
use crate::limits::MAX_DEPTH;

/// Reads a value such as `?one-plus(3, _)`. It is the inverse of printing one.
pub fn parse_value(text: &str) -> Result<Value, Error> {
    let mut parser = Parser { rest: text };
    let value = parser
        .value(0)
        .and_then(|value| if parser.rest.trim().is_empty() { Ok(value) } else { Err("the end") });
    value.map_err(|expected| {
        let column = text[..text.len() - parser.rest.len()].chars().count() + 1;
        Error::Selection(format!(
            "expected {expected} at column {column}; patterns look like ?one-plus(3, _)"
        ))
    })
}

/// From `KIND#ID`, or `KIND` alone.
fn sealed(text: &str) -> Value {
    let numbered = text.rsplit_once('#').and_then(|(kind, id)| Some((kind, id.parse().ok()?)));
    let (kind, id) = numbered.unwrap_or((text, 0));
    Sealed::empty(kind, id).to_value()
}

fn is_numeric(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit() || c == '-') || matches!(word, "NaN" | "inf")
}

fn number(word: &str) -> Option<Value> {
    let signed = word.parse::<i128>().map(|n| n.to_value());
    let whole = signed.or_else(|_| word.parse::<u128>().map(|n| n.to_value()));
    whole.or_else(|_| word.parse::<f64>().map(|x| x.to_value())).ok()
}

struct Parser<'a> {
    rest: &'a str,
}

/// The error is what was expected.
type Parsed<T> = Result<T, &'static str>;

impl<'a> Parser<'a> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn word(&mut self) -> &'a str {
        self.rest = self.rest.trim_start();
        let end = self
            .rest
            .find(|c: char| c.is_whitespace() || "()[],\"'<>#".contains(c))
            .unwrap_or(self.rest.len());
        let (word, rest) = self.rest.split_at(end);
        self.rest = rest;
        word
    }

    fn value(&mut self, depth: usize) -> Parsed<Value> {
        if depth > MAX_DEPTH {
            return Err("less nesting");
        }
        if self.eat("?") {
            Ok(Value::record(Symbol::OBSERVE, [self.value(depth + 1)?]))
        } else if self.eat("[") {
            self.list("]", depth).map(Value::sequence)
        } else if self.eat("b\"") {
            Ok(self.quoted('"')?.to_value())
        } else if self.eat("\"") {
            Ok(self.text('"')?.to_value())
        } else if self.eat("#") {
            let id = self.word().parse().map_err(|_| "an id's number")?;
            Ok(Id::new(id).to_value())
        } else if self.eat("<") {
            Ok(sealed(&self.text('>')?))
        } else if self.eat("'") {
            let label = Symbol::new(&self.text('\'')?);
            self.symbol_or_record(label, depth)
        } else {
            match self.word() {
                "" => Err("a value"),
                "_" => Ok(Value::WILDCARD),
                word @ ("true" | "false") => Ok((word == "true").to_value()),
                word if is_numeric(word) => number(word).ok_or("a number"),
                word => self.symbol_or_record(Symbol::new(word), depth),
            }
        }
    }

    fn symbol_or_record(&mut self, label: Symbol, depth: usize) -> Parsed<Value> {
        if !self.eat("(") {
            return Ok(label.to_value());
        }
        Ok(Value::record(label, self.list(")", depth)?))
    }

    fn list(&mut self, close: &str, depth: usize) -> Parsed<Vec<Value>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return Err("a comma or a closing bracket");
            }
            items.push(self.value(depth + 1)?);
        }
        Ok(items)
    }

    fn text(&mut self, close: char) -> Parsed<String> {
        String::from_utf8(self.quoted(close)?).map_err(|_| "UTF-8 text")
    }

    fn quoted(&mut self, close: char) -> Parsed<Vec<u8>> {
        let (mut chars, mut bytes) = (self.rest.chars(), Vec::new());
        loop {
            let c = match chars.next().ok_or("a closing quote")? {
                c if c == close => break,
                '\\' => match chars.next().ok_or("an escape")? {
                    'n' => '\n',
                    'r' => '\r',
                    't' => '\t',
                    'x' => {
                        let digits: String = chars.by_ref().take(2).collect();
                        bytes.push(u8::from_str_radix(&digits, 16).map_err(|_| "two hex digits")?);
                        continue;
                    }
                    'u' => {
                        let digits: String =
                            chars.by_ref().skip(1).take_while(|c| *c != '}').collect();
                        u32::from_str_radix(&digits, 16)
                            .ok()
                            .and_then(char::from_u32)
                            .ok_or("\\u{hex}")?
                    }
                    other => other,
                },
                c => c,
            };
            bytes.extend(c.encode_utf8(&mut [0; 4]).bytes());
        }
        self.rest = chars.as_str();
        Ok(bytes)
    }
}
