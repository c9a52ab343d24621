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
    pub(crate) fn parts(&self) -> (&[String], &[String]) {
        (&self.frames, &self.omissions)
    }

    fn add(&mut self, frame: Result<String, String>) {
        match frame {
            Ok(frame) => self.frames.push(frame),
            Err(why) => self.omissions.push(why),
        }
    }

    /// Halves the terms until each part fits a frame, or is one term that never will.
    fn add_in_parts(&mut self, terms: &[Term], is_added: bool, cause: Option<RemoteStep>) {
        let (part, none) = (AssertionSet::from_iter(terms.iter().cloned()), AssertionSet::new());
        match patch_frame(if is_added { [&part, &none] } else { [&none, &part] }, cause) {
            _ if terms.is_empty() => {}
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
    let mut out = Json(String::with_capacity(160), 0);
    out.0.extend(["[\"", kind, "\","]);
    body(&mut out)?;
    if let Some(RemoteStep { run, step }) = cause {
        let _ = write!(out.0, r#",{{"run":"{run:032x}","step":{step}}}"#);
    }
    out.0.push(']');
    Ok(out.0)
}

/// The text, and how many of its nodes have both a wildcard and edges.
struct Json(String, usize);

impl Json {
    #[inline]
    fn check_length(&self) -> Result<(), String> {
        /// Kept whether or not there is a cause, so that recording does not change what is sent.
        const ROOM_FOR_A_CAUSE: usize = 100;
        match self.0.len() > MAX_FRAME_BYTES - ROOM_FOR_A_CAUSE {
            true => Err(format!("a value is longer than the limit of {MAX_FRAME_BYTES} bytes")),
            false => Ok(()),
        }
    }

    fn text(&mut self, text: &str) {
        let is_special = |byte| (byte < b' ') | (byte == b'"') | (byte == b'\\');
        if text.bytes().fold(false, |any, byte| any | is_special(byte)) {
            let _ = write!(self.0, "{}", serde_json::Value::from(text));
        } else {
            self.0.push('"');
            self.0.push_str(text);
            self.0.push('"');
        }
    }

    fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Json, T) -> Result<(), String>,
    ) -> Result<(), String> {
        self.0.push('[');
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.0.push(',');
            }
            write(self, item)?;
        }
        self.0.push(']');
        self.check_length()
    }

    fn open_record(&mut self, label: Symbol) {
        self.0.push_str(r#"{"@type":"#);
        self.text(label.as_str());
        self.0.push(',');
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
                self.0.push_str(r#""fields":"#);
                fields(self)?;
                self.0.write_char('}')
            }
            View::String(text) => {
                self.text(text);
                Ok(())
            }
            View::Symbol(name) => {
                self.0.push_str(r#"{"@symbol":"#);
                self.text(name.as_str());
                self.0.write_char('}')
            }
            View::Bytes(bytes) => {
                self.0.push_str(r#"{"@bytes":""#);
                bytes.iter().for_each(|byte| _ = write!(self.0, "{byte:02x}"));
                self.0.write_str("\"}")
            }
            View::Wildcard => self.0.write_str("null"),
            View::Bool(flag) => write!(self.0, "{flag}"),
            View::Int(n) if n.unsigned_abs() <= MAX_SAFE_INTEGER => write!(self.0, "{}", n as i64),
            View::Int(n) => write!(self.0, r#"{{"@int":"{n}"}}"#),
            // JavaScript would give a whole one back as an integer.
            View::Float(x) if x.is_finite() && x.fract() != 0.0 => write!(self.0, "{x:?}"),
            View::Float(x) => write!(self.0, r#"{{"@float":"{x:?}"}}"#),
            View::Id(id) => write!(self.0, r#"{{"@id":"{}"}}"#, id.get()),
        };
        self.check_length()
    }

    fn edge(
        &mut self,
        token: Token<'_>,
        child: Cursor<'_, ()>,
        from: &Place,
    ) -> Result<(), String> {
        self.0.push('[');
        match token {
            Token::Atom(atom) => self.value(atom, 0)?,
            Token::Open(label, arity) => {
                match label {
                    Some(label) => self.open_record(label),
                    None => self.0.push('{'),
                }
                let _ = write!(self.0, r#""arity":{arity}}}"#);
            }
        }
        self.0.push(',');
        self.trie(child, &from.after(token.arity())?)?;
        self.0.push(']');
        Ok(())
    }

    fn trie(&mut self, trie: Cursor<'_, ()>, place: &Place) -> Result<(), String> {
        if trie.is_empty() || place.is_at_the_end() {
            self.0.push_str(if trie.is_empty() { "[]" } else { "[true]" });
            return Ok(());
        }
        let mut edges = SmallVec::<[_; 4]>::from_iter(trie.each_edge());
        edges.sort_unstable_by_key(|(token, _)| *token);
        self.1 += usize::from(!edges.is_empty() && !trie.wild().is_empty());
        if self.1 > MAX_CROSSINGS {
            return Err(format!("a wildcard has exceptions in more than {MAX_CROSSINGS} places"));
        }
        meter::with_stack(|| {
            self.0.push('[');
            self.trie(trie.wild(), &place.after(0)?)?;
            self.0.push(',');
            self.list(edges, |out, (token, child)| out.edge(token, child, place))?;
            self.0.push(']');
            Ok(())
        })
    }
}
