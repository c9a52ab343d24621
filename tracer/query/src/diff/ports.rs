//! The ports that the system chose for a run, numbered in order of appearance.

use std::net::SocketAddr;

use foldhash::HashMap;
use syndicate_runtime::trace::{Kind, Payload, Record};
use syndicate_runtime::{Value, View};

use super::spelling::Spelling;

/// A system hands out no port below this.
const LOWEST: u16 = 1024;

#[derive(Default)]
pub(super) struct Ports {
    numbers: HashMap<u16, u64>,
    count: u64,
    /// Whether any number that equals a port is taken for it, and not only one behind a colon.
    pub(super) is_loose: bool,
    /// Set on meeting a number that would then be spelt otherwise.
    pub(super) has_met_a_lookalike: bool,
}

fn port_of(address: &Value) -> Option<u16> {
    let View::String(text) = address.view() else { return None };
    text.parse::<SocketAddr>().ok().map(|it| it.port()).filter(|port| *port >= LOWEST)
}

fn asks_for_any_port(address: &Value) -> bool {
    matches!(address.view(), View::String(text) if text.ends_with(":0"))
}

impl Ports {
    fn is_empty(&self) -> bool {
        self.numbers.is_empty()
    }

    /// Learns from what the TCP and UDP drivers say.
    pub(super) fn observe(&mut self, record: &Record) {
        match &record.kind {
            Kind::Produced(Payload::Message(body), _) if !record.relay => self.learn(body),
            Kind::Produced(Payload::Patch(patch), _) if !record.relay => {
                match patch.added().listed() {
                    Some(patterns) => patterns.iter().for_each(|pattern| self.learn(pattern)),
                    None => patch.added().terms().iter().for_each(|term| self.learn(&term.pattern)),
                }
            }
            Kind::Snapshot(snapshot) if self.is_empty() => {
                let mut held = Vec::from_iter(snapshot.actors.iter().flat_map(|it| &it.assertions));
                held.sort_by_key(|(step, _)| *step);
                let terms = held.into_iter().flat_map(|(_, set)| set.terms());
                terms.for_each(|term| self.learn(&term.pattern));
            }
            _ => {}
        }
    }

    fn learn(&mut self, value: &Value) {
        let port = match (value.label().map(|label| label.as_str()), value.fields()) {
            (Some("tcp-listening" | "udp-bound"), [asked, local]) if asks_for_any_port(asked) => {
                port_of(local)
            }
            // A port that an earlier connection had is a new one to this.
            (Some("tcp-connection"), [_, _, peer]) => port_of(peer),
            (Some("udp-in"), [_, peer, _]) => {
                port_of(peer).filter(|port| !self.numbers.contains_key(port))
            }
            _ => None,
        };
        if let Some(port) = port {
            self.numbers.insert(port, self.count);
            self.count += 1;
        }
    }

    /// The port's number, if `digits` are to be taken for a port.
    fn number_of(&mut self, digits: Option<u16>, is_behind_colon: bool) -> Option<u64> {
        let number = *self.numbers.get(&digits.filter(|port| *port >= LOWEST)?)?;
        self.has_met_a_lookalike |= !is_behind_colon;
        (is_behind_colon || self.is_loose).then_some(number)
    }

    pub(super) fn spell_integer(&mut self, n: i128, out: &mut Spelling) {
        match self.number_of(u16::try_from(n).ok(), false) {
            Some(number) => out.mark(b':').number(number),
            None => out.mark(if n < 0 { b'-' } else { b'n' }).number(n.unsigned_abs() as u64),
        };
    }

    /// Spells the text in pieces, with the number of each port in place of the port.
    pub(super) fn spell_text(&mut self, text: &[u8], out: &mut Spelling) {
        let (mut spelt, mut at) = (0, 0);
        let searched = if self.is_empty() { &[] } else { text };
        for run in searched.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
            let digits = Some(run).filter(|run| matches!(run, [b'1'..=b'9', ..]));
            let port = digits.and_then(|run| str::from_utf8(run).ok()?.parse().ok());
            if let Some(number) = self.number_of(port, text[..at].ends_with(b":")) {
                out.text(&text[spelt..at]).mark(b':').number(number);
                spelt = at + run.len();
            }
            at += run.len();
        }
        out.text(&text[spelt..]).mark(b'.');
    }
}
