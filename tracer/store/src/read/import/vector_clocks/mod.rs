//! Logs with vector clocks, as ShiViz reads them. A host is an actor, and the clocks give the arrows.

// Each uses only those above it.
mod stamp;

mod events;

mod arrows;

use std::sync::Arc;
use std::vec;

use foldhash::HashMap;
use syndicate_runtime::Value;
use syndicate_runtime::trace::{ActorPath, Kind, Step, Tie};
use syndicate_tracer_format::cast::name_text;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::header::{Header, Lack};

use super::chronicle::{Chronicle, Letter, Source, identity};
use crate::read::collector::Collector;
use arrows::Arrows;
use events::Log;

/// A message is named after this many words of the event that sent it.
const LABEL_WORDS: usize = 4;

pub(super) struct Replay {
    log: Log,
    arrows: Arrows,
    order: vec::IntoIter<usize>,
    steps: Vec<Option<Step>>,
    /// What is on its way to each event.
    letters: HashMap<usize, Vec<Letter>>,
}

pub(super) fn read(
    text: &str,
    format: Option<&str>,
    collector: &mut Collector,
) -> Result<Replay, Error> {
    let mut log = events::read(text, format, collector)?;
    let arrows = Arrows::of(&log, collector);
    let order = arrows.order(&mut log, collector).into_iter();
    let steps = vec![None; log.events.len()];
    Ok(Replay { log, arrows, order, steps, letters: HashMap::default() })
}

fn path(host: usize) -> ActorPath {
    ActorPath::GROUND.child(host as u64)
}

/// A log does not say what was sent. The first words of the sender's line, up to its data, stand for it.
fn label(text: &str) -> Value {
    let is_wordy = |c: char| c.is_alphabetic() || " -_".contains(c);
    let text = text.trim_start_matches(|c: char| !c.is_alphabetic());
    let start = text.split(|c| !is_wordy(c)).next().unwrap_or_default();
    let words = Vec::from_iter(start.split_whitespace().take(LABEL_WORDS)).join(" ");
    Value::symbol(if words.is_empty() { "message" } else { words.trim_end_matches(['-', '_']) })
}

impl Source for Replay {
    fn is_empty(&self) -> bool {
        self.log.events.is_empty()
    }

    fn header(&self) -> Header {
        Header::imported("ShiViz", &[Lack::Dataspaces, Lack::TurnLengths], None)
    }

    fn advance(&mut self, chronicle: &mut Chronicle) -> bool {
        let Some(at) = self.order.next() else { return false };
        let event = &self.log.events[at];
        event.nanos.into_iter().for_each(|nanos| chronicle.reach(nanos));
        if !chronicle.has_begun() {
            let hosts = &self.log.hosts.all[..self.log.active_hosts];
            for (host, name) in hosts.iter().enumerate() {
                chronicle.spawn(&path(host), None, identity(name, hosts.len()));
            }
        }
        let letters = self.letters.remove(&at).unwrap_or_default();
        let mut causes = Vec::from_iter(letters.into_iter().map(|it| chronicle.deliver(it)));
        causes.extend(self.arrows.previous[at].and_then(|previous| self.steps[previous]));

        let (host, work) = (path(event.host), event.work.clone());
        let step = chronicle.write(&host, causes.first().copied(), Kind::Work(Arc::new(work)));
        chronicle.tie(Tie::Follows, causes.into_iter().skip(1));
        self.steps[at] = Some(step);

        let receivers = self.arrows.receivers[at].iter().filter(|it| self.steps[**it].is_none());
        let mut sent = None;
        for &receiver in receivers {
            let body = || label(&name_text(&event.work.name));
            let sent = sent.get_or_insert_with(|| chronicle.send(&host, step.into(), body()));
            let mut letter = chronicle.post(sent, &path(self.log.events[receiver].host));
            if self.arrows.is_in_doubt[receiver] {
                letter.enqueued = letter.enqueued.doubted();
            }
            self.letters.entry(receiver).or_default().push(letter);
        }
        true
    }
}
