//! Chrome trace JSON: a thread for each actor, a slice for each turn, a flow for each cause.

use std::io::{self, Write};

use serde_json::{Value as Json, json};
use syndicate_tracer_format::json::to_safe_string;

use super::Run;
use super::turns::{TICK, Turn, TurnWriter};

pub struct Chrome<W> {
    out: W,
    flows: u64,
}

fn micros(nanos: u64) -> f64 {
    nanos as f64 / 1000.0
}

/// Perfetto takes the quote behind an escaped backslash for an escaped quote.
fn for_perfetto(json: &Json) -> String {
    to_safe_string(json).replace(r"\\", r"\u005c")
}

impl<W: Write> Chrome<W> {
    pub fn new(mut out: W, run: &Run) -> io::Result<Chrome<W>> {
        let name =
            json!({ "ph": "M", "pid": 1, "name": "process_name", "args": { "name": run.program } });
        write!(out, "{{\"traceEvents\":[\n{}", for_perfetto(&name))?;
        Ok(Chrome { out, flows: 0 })
    }

    fn event(&mut self, thread: u64, mut event: Json) -> io::Result<()> {
        (event["pid"], event["tid"]) = (1.into(), thread.into());
        write!(self.out, ",\n{}", for_perfetto(&event))
    }
}

impl<W: Write> TurnWriter for Chrome<W> {
    fn turn(&mut self, turn: &Turn) -> io::Result<()> {
        let (thread, begin) = (turn.mark.thread, turn.mark.begin);
        if turn.first {
            let args = json!({ "name": format!("{} ({})", turn.name, turn.actor) });
            self.event(thread, json!({ "ph": "M", "name": "thread_name", "args": args }))?;
        }
        let mut args = json!({ "step": turn.mark.step.get() });
        if turn.unfinished {
            args["unfinished"] = true.into();
        }
        let (ts, dur) = (micros(begin), micros(turn.end - begin));
        let slice = json!({ "ph": "X", "cat": "turn", "name": turn.text, "ts": ts, "dur": dur, "args": args });
        self.event(thread, slice)?;

        let inside = |begin: u64| micros(begin.saturating_add(TICK / 2));
        let parent = turn.parent.iter().map(|from| ("trigger", from));
        for (name, from) in parent.chain(turn.links.iter().map(|from| ("contributor", from))) {
            // A flow has one end, so each arrow needs an id of its own.
            self.flows += 1;
            let mut flow = json!({
                "ph": "s", "cat": "cause", "name": name, "id": self.flows, "ts": inside(from.begin),
            });
            self.event(from.thread, flow.clone())?;
            (flow["ph"], flow["bp"], flow["ts"]) = ("f".into(), "e".into(), inside(begin).into());
            self.event(thread, flow)?;
        }

        let logs =
            turn.logs.iter().map(|(time, level, text)| (*time, "log", level.name(), &**text));
        let crash = turn.crash.iter().map(|crash| (turn.end, "crash", "crash", &*crash.error));
        logs.chain(crash).try_for_each(|(time, category, prefix, text)| {
            let (name, ts) = (format!("{prefix}: {text}"), micros(time));
            self.event(
                thread,
                json!({ "ph": "i", "s": "t", "cat": category, "name": name, "ts": ts }),
            )
        })
    }

    fn finish(mut self) -> io::Result<Vec<String>> {
        self.out.write_all(b"\n]}\n").map(|()| Vec::new())
    }
}
