//! OTLP/JSON: one trace for the run, and a span for each turn.

use std::io::{self, Write};

use serde_json::{Value as Json, json};

use super::Run;
use super::turns::{Mark, Turn, TurnWriter};
use crate::encoding::json::to_safe_string;

const KIND_INTERNAL: u8 = 1;
const STATUS_ERROR: u8 = 2;

pub(crate) struct Otlp<'a, W> {
    out: W,
    run: &'a Run,
    separator: &'static str,
}

fn text(key: &str, value: &str) -> Json {
    json!({ "key": key, "value": { "stringValue": value } })
}

/// Steps start at 0, which no id may be.
fn span_id(mark: Mark) -> String {
    format!("{:016x}", mark.step.get().saturating_add(1))
}

impl<'a, W: Write> Otlp<'a, W> {
    pub(crate) fn new(mut out: W, run: &'a Run) -> io::Result<Otlp<'a, W>> {
        let resource =
            to_safe_string(&json!({ "attributes": [text("service.name", &run.program)] }));
        let scope = json!({ "name": "syndicate-trace", "version": env!("CARGO_PKG_VERSION") });
        write!(
            out,
            r#"{{"resourceSpans":[{{"resource":{resource},"scopeSpans":[{{"scope":{scope},"spans":["#
        )?;
        Ok(Otlp { out, run, separator: "\n" })
    }
}

impl<W: Write> TurnWriter for Otlp<'_, W> {
    fn turn(&mut self, turn: &Turn) -> io::Result<()> {
        let time = |nanos: u64| self.run.started.saturating_add(nanos).to_string();
        let step = turn.mark.step.get().to_string();
        let mut attributes = vec![
            json!({ "key": "syndicate.step", "value": { "intValue": step } }),
            text("syndicate.actor", &turn.actor.to_string()),
            text("syndicate.event", &turn.text),
        ];
        if turn.unfinished {
            attributes
                .push(json!({ "key": "syndicate.unfinished", "value": { "boolValue": true } }));
        }
        let links = turn
            .links
            .iter()
            .map(|link| json!({ "traceId": self.run.id, "spanId": span_id(*link) }));
        let events = turn.logs.iter().map(|(at, level, line)| {
            let attributes = [text("level", level.name())];
            json!({ "timeUnixNano": time(*at), "name": line, "attributes": attributes })
        });
        let mut span = json!({
            "traceId": self.run.id,
            "spanId": span_id(turn.mark),
            "name": turn.name,
            "kind": KIND_INTERNAL,
            "startTimeUnixNano": time(turn.mark.begin),
            "endTimeUnixNano": time(turn.end),
            "attributes": attributes,
            "links": links.collect::<Json>(),
            "events": events.collect::<Json>(),
        });
        if let Some(parent) = turn.parent {
            span["parentSpanId"] = span_id(parent).into();
        }
        if let Some(crash) = &turn.crash {
            span["status"] = json!({ "code": STATUS_ERROR, "message": crash.error });
        }
        let separator = std::mem::replace(&mut self.separator, ",\n");
        write!(self.out, "{separator}{}", to_safe_string(&span))
    }

    fn finish(mut self) -> io::Result<()> {
        self.out.write_all(b"\n]}]}]}\n")
    }
}
