//! Writes an event as frames that any reader of ours will take.

use std::fmt::Write;

use smallvec::SmallVec;

use super::place::{Place, too_deep};
use crate::drivers::broker::limits::{MAX_CROSSINGS, MAX_FRAME_BYTES, MAX_NESTING};
use crate::event::Event;
use crate::meter;
use crate::set::{AssertionSet, Term};
use crate::trace::RemoteStep;
use crate::trie::{Cursor, Token};
use crate::value::{Symbol, Value, View};

/// The largest whole number that JavaScript holds exactly.
const MAX_SAFE_INTEGER: u128 = (1 << 53) - 1;

#[derive(Default)]
pub(crate) struct Written {
    pub(crate) frames: SmallVec<[String; 1]>,
    /// Why something was left out.
    pub(crate) omissions: Vec<String>,
}

impl Written {
    fn add(&mut self, frame: Result<String, String>) {
        match frame {
            Ok(frame) => self.frames.push(frame),
            Err(why) => self.omissions.push(why),
        }
    }

    /// Halves the terms until each part fits a frame, or is one term that never will.
    fn add_in_parts(&mut self, terms: &[Term], is_added: bool, cause: Option<RemoteStep>) {
        if terms.is_empty() {
            return;
        }
        let (part, none) = (AssertionSet::from_iter(terms.iter().cloned()), AssertionSet::new());
        match patch_frame(if is_added { [&part, &none] } else { [&none, &part] }, cause) {
            Err(_) if terms.len() > 1 => {
                let halves = terms.chunks(terms.len().div_ceil(2));
                halves.for_each(|half| self.add_in_parts(half, is_added, cause));
            }
            frame => self.add(frame),
        }
    }
}

pub(crate) fn write(event: &Event, cause: Option<RemoteStep>) -> Written {
    let mut written = Written::default();
    match event {
        Event::Message(body) => written.add(frame("message", cause, |out| out.value(body, 0))),
        Event::Patch(patch) => match patch_frame([patch.added(), patch.removed()], cause) {
            Ok(frame) => written.frames.push(frame),
            Err(_) => {
                written.add_in_parts(&patch.added().terms(), true, cause);
                written.add_in_parts(&patch.removed().terms(), false, cause);
            }
        },
    }
    written
}

fn patch_frame(sets: [&AssertionSet; 2], cause: Option<RemoteStep>) -> Result<String, String> {
    frame("patch", cause, |out| {
        out.list(sets, |out, set| out.trie(set.to_trie().cursor(), &Place::start()))
    })
}

fn frame(
    kind: &str,
    cause: Option<RemoteStep>,
    body: impl FnOnce(&mut Json) -> Result<(), String>,
) -> Result<String, String> {
    let mut out = Json { text: String::with_capacity(160), crossings: 0 };
    out.text.extend(["[\"", kind, "\","]);
    body(&mut out)?;
    if let Some(RemoteStep { run, step }) = cause {
        let _ = write!(out.text, r#",{{"run":"{run:032x}","step":{step}}}"#);
    }
    out.text.push(']');
    Ok(out.text)
}

struct Json {
    text: String,
    /// How many nodes so far have both a wildcard and edges.
    crossings: usize,
}

impl Json {
    #[inline]
    fn check_length(&self) -> Result<(), String> {
        /// Kept whether or not there is a cause, so that recording does not change what is sent.
        const ROOM_FOR_A_CAUSE: usize = 100;
        match self.text.len() > MAX_FRAME_BYTES - ROOM_FOR_A_CAUSE {
            true => Err(format!("a value is longer than the limit of {MAX_FRAME_BYTES} bytes")),
            false => Ok(()),
        }
    }

    fn string(&mut self, text: &str) {
        let is_special = |byte| (byte < b' ') | (byte == b'"') | (byte == b'\\');
        if text.bytes().fold(false, |any, byte| any | is_special(byte)) {
            let _ = write!(self.text, "{}", serde_json::Value::from(text));
        } else {
            self.text.push('"');
            self.text.push_str(text);
            self.text.push('"');
        }
    }

    fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Json, T) -> Result<(), String>,
    ) -> Result<(), String> {
        self.text.push('[');
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.text.push(',');
            }
            write(self, item)?;
        }
        self.text.push(']');
        self.check_length()
    }

    fn open_record(&mut self, label: Symbol) {
        self.text.push_str(r#"{"@type":"#);
        self.string(label.as_str());
        self.text.push(',');
    }

    fn value(&mut self, value: &Value, depth: usize) -> Result<(), String> {
        if depth > MAX_NESTING {
            return Err(too_deep());
        }
        let fields = |out: &mut Json| out.list(value.fields(), |out, it| out.value(it, depth + 1));
        let _ = match value.view() {
            View::Sealed(_) => return Err("a sealed value cannot leave its process".into()),
            View::Sequence(_) => return fields(self),
            View::Record(label, _) => {
                self.open_record(label);
                self.text.push_str(r#""fields":"#);
                fields(self)?;
                self.text.write_char('}')
            }
            View::String(text) => {
                self.string(text);
                Ok(())
            }
            View::Symbol(name) => {
                self.text.push_str(r#"{"@symbol":"#);
                self.string(name.as_str());
                self.text.write_char('}')
            }
            View::Bytes(bytes) => {
                self.text.push_str(r#"{"@bytes":""#);
                bytes.iter().for_each(|byte| _ = write!(self.text, "{byte:02x}"));
                self.text.write_str("\"}")
            }
            View::Wildcard => self.text.write_str("null"),
            View::Bool(flag) => write!(self.text, "{flag}"),
            View::Int(n) if n.unsigned_abs() <= MAX_SAFE_INTEGER => {
                write!(self.text, "{}", n as i64)
            }
            View::Int(n) => write!(self.text, r#"{{"@int":"{n}"}}"#),
            // JavaScript would give a whole one back as an integer.
            View::Float(x) if x.is_finite() && x.fract() != 0.0 => write!(self.text, "{x:?}"),
            View::Float(x) => write!(self.text, r#"{{"@float":"{x:?}"}}"#),
            View::Id(id) => write!(self.text, r#"{{"@id":"{}"}}"#, id.get()),
        };
        self.check_length()
    }

    fn edge(
        &mut self,
        token: Token<'_>,
        child: Cursor<'_, ()>,
        from: &Place,
    ) -> Result<(), String> {
        self.text.push('[');
        match token {
            Token::Atom(atom) => self.value(atom, 0)?,
            Token::Open(label, arity) => {
                match label {
                    Some(label) => self.open_record(label),
                    None => self.text.push('{'),
                }
                let _ = write!(self.text, r#""arity":{arity}}}"#);
            }
        }
        self.text.push(',');
        self.trie(child, &from.after(token.arity())?)?;
        self.text.push(']');
        Ok(())
    }

    fn trie(&mut self, trie: Cursor<'_, ()>, place: &Place) -> Result<(), String> {
        if trie.is_empty() || place.is_at_the_end() {
            self.text.push_str(if trie.is_empty() { "[]" } else { "[true]" });
            return Ok(());
        }
        let mut edges = SmallVec::<[_; 4]>::from_iter(trie.each_edge());
        edges.sort_unstable_by_key(|(token, _)| *token);
        self.crossings += usize::from(!edges.is_empty() && !trie.wild().is_empty());
        if self.crossings > MAX_CROSSINGS {
            return Err(format!("a wildcard has exceptions in more than {MAX_CROSSINGS} places"));
        }
        meter::with_stack(|| {
            self.text.push('[');
            self.trie(trie.wild(), &place.after(0)?)?;
            self.text.push(',');
            self.list(edges, |out, (token, child)| out.edge(token, child, place))?;
            self.text.push(']');
            Ok(())
        })
    }
}
