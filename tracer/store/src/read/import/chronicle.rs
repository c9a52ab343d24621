//! Numbers the records that an importer makes, and keeps their times from falling.

use syndicate_runtime::trace::{
    ActorPath, Contributor, Contributors, Delivery, FurtherCause, Identity, Kind, Payload, Record,
    Step, Tie, Time,
};
use syndicate_runtime::{AssertionSet, Event, ToValue, Value};
use syndicate_tracer_format::cast::name_apart;
use syndicate_tracer_format::header::Header;

/// Past this many services or hosts, those whose names differ only in numbers are of one kind.
const MOST_APART: usize = 24;

/// A trace of another system that has been read.
pub(super) trait Source: Send {
    fn is_empty(&self) -> bool;

    fn header(&self) -> Header;

    /// Writes the next few records. Says `false` if there were none left.
    fn advance(&mut self, chronicle: &mut Chronicle) -> bool;
}

/// What a record stems from.
#[derive(Clone, Copy, Default)]
pub(super) enum Because {
    #[default]
    Unknown,
    Of(Step),
    /// The trace does not say so, but makes it likely.
    Probably(Step),
}

impl Because {
    pub(super) fn new(step: Step, is_guess: bool) -> Because {
        if is_guess { Because::Probably(step) } else { Because::Of(step) }
    }

    pub(super) fn step(self) -> Option<Step> {
        if let Because::Of(step) | Because::Probably(step) = self { Some(step) } else { None }
    }

    pub(super) fn doubted(self) -> Because {
        self.step().map_or(Because::Unknown, Because::Probably)
    }

    pub(super) fn is_guess(self) -> bool {
        matches!(self, Because::Probably(_))
    }
}

impl From<Step> for Because {
    fn from(step: Step) -> Because {
        Because::Of(step)
    }
}

impl From<Option<Step>> for Because {
    fn from(step: Option<Step>) -> Because {
        step.map_or(Because::Unknown, Because::Of)
    }
}

/// An event on its way.
pub(super) struct Letter {
    pub(super) recipient: ActorPath,
    pub(super) delivery: Delivery,
    pub(super) enqueued: Because,
}

/// A message that has been sent.
#[derive(Clone)]
pub(super) struct Sent {
    author: ActorPath,
    body: Value,
    step: Step,
    is_guess: bool,
}

#[derive(Default)]
pub(super) struct Chronicle {
    pub(super) records: Vec<Record>,
    next_step: u64,
    now: Option<Time>,
}

impl Chronicle {
    pub(super) fn reach(&mut self, nanos: u64) {
        self.now = self.now.max(Some(Time::from_nanos(nanos)));
    }

    pub(super) fn has_begun(&self) -> bool {
        self.next_step > 0
    }

    pub(super) fn next_step(&self) -> Step {
        Step::new(self.next_step)
    }

    pub(super) fn write(&mut self, actor: &ActorPath, why: impl Into<Because>, kind: Kind) -> Step {
        let mut record = Record::new(Step::new(self.next_step), actor.clone(), kind);
        match why.into() {
            Because::Unknown => {}
            Because::Of(step) => record.cause = Some(step),
            Because::Probably(step) => {
                record.further = [FurtherCause::new(step, Tie::Guess)].into_iter().collect()
            }
        }
        (record.time, self.next_step) = (self.now, self.next_step + 1);
        let step = record.step;
        self.records.push(record);
        step
    }

    /// Gives the last record further causes.
    pub(super) fn tie(&mut self, tie: Tie, steps: impl IntoIterator<Item = Step>) {
        let mut new = steps.into_iter().map(|step| FurtherCause::new(step, tie)).peekable();
        if let Some(last) = self.records.last_mut().filter(|_| new.peek().is_some()) {
            last.further = last.further.iter().copied().chain(new).collect();
        }
    }

    pub(super) fn spawn(&mut self, actor: &ActorPath, why: Option<Step>, who: Identity) -> Step {
        self.write(actor, why, Kind::Spawn(Box::new(who), AssertionSet::new()))
    }

    pub(super) fn send(&mut self, author: &ActorPath, why: Because, body: Value) -> Sent {
        let step = self.write(author, why, Kind::Interpreted(Payload::Message(body.clone())));
        Sent { author: author.clone(), body, step, is_guess: why.is_guess() }
    }

    pub(super) fn post(&mut self, sent: &Sent, recipient: &ActorPath) -> Letter {
        let author = Contributor::new(sent.author.clone(), Some(sent.step));
        let event = Event::Message(sent.body.clone());
        self.enqueue(recipient, event, (sent.step, sent.is_guess), author.into())
    }

    /// `trigger` comes with whether it is only a guess.
    pub(super) fn enqueue(
        &mut self,
        recipient: &ActorPath,
        event: Event,
        (trigger, is_guess): (Step, bool),
        contributors: Contributors,
    ) -> Letter {
        let enqueued = Because::new(self.write(recipient, trigger, Kind::EventEnqueued), is_guess);
        let delivery = Delivery::new(event, trigger, contributors);
        Letter { recipient: recipient.clone(), delivery, enqueued }
    }

    pub(super) fn deliver(&mut self, letter: Letter) -> Step {
        self.write(&letter.recipient, letter.enqueued, Kind::Delivered(letter.delivery))
    }

    pub(super) fn end(&mut self) {
        self.write(&ActorPath::GROUND, None, Kind::End);
    }
}

/// A service or a host, which is one of `count`.
pub(super) fn identity(name: &str, count: usize) -> Identity {
    let name = if count <= MOST_APART { name_apart(name) } else { name.to_value() };
    Identity::new(Some(name), None, false)
}
