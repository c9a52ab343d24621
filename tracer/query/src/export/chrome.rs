//! Chrome trace JSON: a thread for each actor, a slice for each turn, a flow for each cause.
//!
//! A run has millions of events, so each is put together as text, and none as a JSON value.

use std::io::{self, Write};

use syndicate_tracer_format::cast::name_text;

use super::Run;
use super::turns::{TICK, Turn, TurnWriter};

pub struct Chrome<W> {
    out: W,
    flows: u64,
    /// The events of the turn at hand.
    events: Events,
}

#[derive(Default)]
struct Events(Vec<u8>);

impl Events {
    /// Starts an event, which [`Events::raw`] must end.
    fn open(&mut self, phase: &str, thread: u64) -> &mut Self {
        self.raw(",\n{\"ph\":\"").raw(phase).raw(r#"","pid":1,"tid":"#).number(thread)
    }

    #[inline]
    fn raw(&mut self, json: &str) -> &mut Self {
        self.0.extend_from_slice(json.as_bytes());
        self
    }

    #[inline]
    fn number(&mut self, number: u64) -> &mut Self {
        self.raw(itoa::Buffer::new().format(number))
    }

    fn micros(&mut self, nanos: u64) -> &mut Self {
        let digit = |place: u64| b'0' + (nanos / place % 10) as u8;
        self.number(nanos / 1000).0.extend_from_slice(&[b'.', digit(100), digit(10), digit(1)]);
        self
    }

    /// A string. A backslash is spelt by its number, since Perfetto takes the quote behind an
    /// escaped one for an escaped quote.
    fn text(&mut self, text: &str) -> &mut Self {
        let mut copied = 0;
        self.raw("\"");
        for (at, special) in text.match_indices(|c: char| c == '"' || c == '\\' || c.is_control()) {
            self.raw(&text[copied..at]);
            match special.chars().next().filter(|c| *c != '"') {
                Some(c) => self.raw(&format!("\\u{:04x}", u32::from(c))),
                None => self.raw("\\\""),
            };
            copied = at + special.len();
        }
        self.raw(&text[copied..]).raw("\"")
    }
}

impl<W: Write> Chrome<W> {
    pub fn new(mut out: W, run: &Run) -> io::Result<Chrome<W>> {
        let mut events = Events::default();
        events
            .raw("{\"traceEvents\":[\n")
            .raw(r#"{"ph":"M","pid":1,"name":"process_name","args":{"name":"#);
        out.write_all(&events.text(&run.program).raw("}}").0)?;
        Ok(Chrome { out, flows: 0, events })
    }

    fn slice(&mut self, turn: &Turn) {
        let (events, thread) = (&mut self.events, turn.mark.thread);
        if turn.first {
            events.open("M", thread).raw(r#","name":"thread_name","args":{"name":"#);
            events.text(&format!("{} ({})", turn.name, turn.actor)).raw("}}");
        }
        events.open("X", thread).raw(r#","cat":"turn","name":"#).text(&turn.text);
        events
            .raw(r#","ts":"#)
            .micros(turn.mark.begin)
            .raw(r#","dur":"#)
            .micros(turn.end - turn.mark.begin);
        events.raw(r#","args":{"step":"#).number(turn.mark.step.get());
        for attribute in turn.work.iter().flat_map(|(work, _)| work.attributes.fields()) {
            let (Some(key), [value]) = (attribute.label(), attribute.fields()) else { continue };
            events
                .raw(",")
                .text(&format!("attribute {}", key.as_str()))
                .raw(":")
                .text(&name_text(value));
        }
        events.raw(if turn.unfinished { r#","unfinished":true}}"# } else { "}}" });
    }

    fn flows(&mut self, turn: &Turn) {
        let parent = turn.parent.iter().map(|from| ("trigger", from));
        for (name, from) in parent.chain(turn.links.iter().map(|from| ("contributor", from))) {
            // A flow has one end, so each arrow needs an id of its own.
            self.flows += 1;
            for (phase, mark, ending) in [("s", from, "}"), ("f", &turn.mark, r#","bp":"e"}"#)] {
                let event = self
                    .events
                    .open(phase, mark.thread)
                    .raw(r#","cat":"cause","name":""#)
                    .raw(name);
                event.raw(r#"","id":"#).number(self.flows);
                event.raw(r#","ts":"#).micros(mark.begin.saturating_add(TICK / 2)).raw(ending);
            }
        }
    }

    fn instants(&mut self, turn: &Turn) {
        let logs =
            turn.logs.iter().map(|(time, level, text)| (*time, "log", level.name(), &**text));
        let word = if turn.work.is_some() { "error" } else { "crash" };
        let crash = turn.crash.iter().map(|crash| (turn.end, word, word, &*crash.error));
        for (time, category, prefix, text) in logs.chain(crash) {
            let event =
                self.events.open("i", turn.mark.thread).raw(r#","s":"t","cat":"#).text(category);
            event.raw(r#","name":"#).text(&format!("{prefix}: {text}"));
            event.raw(r#","ts":"#).micros(time).raw("}");
        }
    }
}

impl<W: Write> TurnWriter for Chrome<W> {
    fn turn(&mut self, turn: &Turn) -> io::Result<()> {
        self.events.0.clear();
        self.slice(turn);
        self.flows(turn);
        self.instants(turn);
        self.out.write_all(&self.events.0)
    }

    fn finish(mut self) -> io::Result<Vec<String>> {
        self.out.write_all(b"\n]}\n").map(|()| Vec::new())
    }
}
