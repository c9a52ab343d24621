//! The ports that the system chose for a run, numbered in order of appearance.

use std::net::SocketAddr;

use foldhash::HashMap;
use syndicate_runtime::trace::{Kind, Payload, Record};
use syndicate_runtime::{Sealed, ToValue, Value, View};

/// A system hands out no port below this.
const LOWEST: u16 = 1024;

#[derive(Default)]
pub(super) struct Ports {
    numbers: HashMap<u16, u64>,
    count: u64,
    /// Whether any number that equals a port is taken for it, and not only one behind a colon.
    pub(super) is_loose: bool,
}

fn port_of(address: &Value) -> Option<u16> {
    let View::String(text) = address.view() else { return None };
    text.parse::<SocketAddr>().ok().map(|it| it.port()).filter(|port| *port >= LOWEST)
}

fn asks_for_any_port(address: &Value) -> bool {
    matches!(address.view(), View::String(text) if text.ends_with(":0"))
}

impl Ports {
    pub(super) fn is_empty(&self) -> bool {
        self.numbers.is_empty()
    }

    /// Learns from what the TCP and UDP drivers say.
    pub(super) fn observe(&mut self, record: &Record) {
        match &record.kind {
            Kind::Produced(Payload::Message(body), _) if !record.relay => self.learn(body),
            Kind::Produced(Payload::Patch(patch), _) if !record.relay => {
                patch.added().terms().iter().for_each(|term| self.learn(&term.pattern))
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

    /// An atom, with the number of each port in place of the port.
    pub(super) fn rename(&self, atom: &Value) -> Value {
        match atom.view() {
            _ if self.is_empty() => None,
            View::String(text) => self.rename_in(text.as_bytes()),
            View::Bytes(bytes) => self.rename_in(bytes),
            View::Int(n) if self.is_loose => {
                u16::try_from(n).ok().and_then(|port| self.stand_in(port))
            }
            _ => None,
        }
        .unwrap_or_else(|| atom.clone())
    }

    fn stand_in(&self, port: u16) -> Option<Value> {
        Some(Sealed::empty("port", *self.numbers.get(&port)?).to_value())
    }

    /// The text in pieces, if any of them is a port.
    fn rename_in(&self, text: &[u8]) -> Option<Value> {
        let runs = || text.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        let port = |(before, run): (&[u8], &[u8])| {
            let digits =
                str::from_utf8(run).ok().filter(|_| self.is_loose || before.ends_with(b":"));
            self.stand_in(
                digits.filter(|it| it.starts_with(|c| ('1'..='9').contains(&c)))?.parse().ok()?,
            )
        };
        let in_context = || [&[][..]].into_iter().chain(runs()).zip(runs());
        in_context().find_map(port)?;
        let pieces = in_context().map(|it| port(it).unwrap_or_else(|| it.1.to_value()));
        Some(Value::record("$with-ports", Vec::from_iter(pieces)))
    }
}
