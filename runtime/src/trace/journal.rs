//! Numbers and times the records of a run. A ground has a journal only if it has a tracer.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use foldhash::HashSet;

use super::glossary::Glossary;
use super::redactor::{Redactor, may_have_secret};
use super::stopwatch::Stopwatch;
use super::{
    ActorPath, Arrival, Cause, Discard, FieldNames, Form, FurtherCause, FurtherCauses, Hop, Kind,
    Level, Location, PayloadRef, Prompt, RecordHead, Site, SnapshotHandle, Step, Tie, Time,
    Tracers,
};
use crate::event::Event;
use crate::set::AssertionSet;
use crate::value::{Symbol, Value, any_secret_is_declared};

pub(crate) type SharedJournal = Rc<RefCell<Journal>>;

thread_local! {
    /// The journal of the ground that runs on this thread.
    static CURRENT: RefCell<Option<SharedJournal>> = const { RefCell::new(None) };
}

/// Puts a line on the lifeline of the actor whose turn is running on this thread.
/// Outside a traced turn it does nothing, and `text` is not called.
pub fn log(level: Level, text: impl FnOnce() -> String) {
    // The text is made while the journal is free, since making it may log too.
    if in_turn(|_| ()).is_some() {
        let kind = Kind::Log(level, text().into());
        in_turn(|journal| {
            journal.tick();
            journal.within_turn(kind)
        });
    }
}

/// Runs `work` if a traced turn is running on this thread.
pub(crate) fn in_turn<R>(work: impl FnOnce(&mut Journal) -> R) -> Option<R> {
    let journal = CURRENT.try_with(|current| current.borrow().clone()).ok()??;
    // The journal is busy if the tracer itself is at work.
    let mut journal = journal.try_borrow_mut().ok().filter(|journal| journal.turn.is_some())?;
    Some(work(&mut journal))
}

/// A write has this many of its turn's reads as causes, so that a loop costs no more than its length.
const READS_BEFORE_A_WRITE: usize = 8;

/// The line that spawned a site's actor and its own, each file by the address of its name; its form; its label.
type SiteKey = ([(usize, u32); 2], Form, Option<Symbol>);

pub(crate) struct Journal {
    tracers: Tracers,
    pub(crate) redactor: Redactor,
    next_step: u64,
    stopwatch: Stopwatch,
    now: Time,
    /// Whether the dataspace has worked since the clock was read. Neighbouring records share a
    /// reading, since a reading costs as much as a record.
    stale: bool,
    /// The leaf actor that is running, and its `TurnBegin`.
    turn: Option<(ActorPath, Step)>,
    /// The further causes of the running turn's end.
    ties: Vec<FurtherCause>,
    glossary: Glossary,
    sites: HashSet<SiteKey>,
    fields_named: u64,
    /// Tells this journal from the others of the process.
    serial: u64,
}

impl Journal {
    pub(crate) fn start(mut tracers: Tracers, snapshots: SnapshotHandle) -> Journal {
        static STARTED: AtomicU64 = AtomicU64::new(0);
        let stopwatch = Stopwatch::new(tracers.0.time_zero());
        tracers.0.start(snapshots);
        Journal {
            stopwatch,
            tracers,
            redactor: Redactor::new(),
            next_step: 0,
            now: Time::default(),
            stale: false,
            turn: None,
            ties: Vec::new(),
            glossary: Glossary::default(),
            sites: HashSet::default(),
            fields_named: 0,
            serial: STARTED.fetch_add(1, Relaxed),
        }
    }

    /// Makes `journal` the one that [`log`] writes to, and returns the one before.
    pub(crate) fn install(journal: Option<SharedJournal>) -> Option<SharedJournal> {
        CURRENT.replace(journal)
    }

    #[inline]
    pub(crate) fn tick(&mut self) {
        self.now = self.now.max(Time::from_nanos(self.stopwatch.nanos()));
        self.stale = false;
    }

    #[inline(always)]
    fn tick_if_stale(&mut self) {
        if self.stale {
            self.tick();
        }
    }

    /// As [`Journal::tick`], after a sleep in which the machine may have been suspended.
    pub(crate) fn wake(&mut self) {
        self.stopwatch.synchronise();
        self.tick();
    }

    #[inline]
    pub(crate) fn now(&self) -> Time {
        self.now
    }

    #[inline]
    pub(crate) fn next_step(&self) -> Step {
        Step::new(self.next_step)
    }

    pub(crate) fn skip_step(&mut self) {
        self.next_step += 1;
    }

    /// Takes the next step.
    #[inline(always)]
    fn head<'a>(
        &mut self,
        actor: &'a ActorPath,
        cause: Option<Step>,
        relay: bool,
    ) -> RecordHead<'a> {
        self.next_step += 1;
        RecordHead {
            step: Step::new(self.next_step - 1),
            time: Some(self.now),
            actor,
            cause,
            relay,
        }
    }

    pub(crate) fn write(&mut self, actor: &ActorPath, cause: Option<Step>, kind: Kind) -> Step {
        let head = self.head(actor, cause, false);
        self.tracers.0.record(&head.with(kind));
        head.step
    }

    fn write_tied(&mut self, head: &RecordHead<'_>, further: FurtherCauses, kind: Kind) {
        let mut record = head.with(kind);
        record.further = further;
        self.tracers.0.record(&record);
    }

    pub(crate) fn within_turn(&mut self, kind: Kind) -> Option<Step> {
        let (actor, begin) = self.turn.take()?;
        let step = self.write(&actor, Some(begin), kind);
        self.turn = Some((actor, begin));
        Some(step)
    }

    /// The running turn.
    pub(crate) fn cause(&self) -> Cause {
        Cause(self.turn_begin().map(|begin| (self.serial, begin)))
    }

    pub(crate) fn turn_begin(&self) -> Option<Step> {
        self.turn.as_ref().map(|(_, begin)| *begin)
    }

    /// How another process can name the running turn.
    #[cfg(feature = "broker")]
    pub(crate) fn running_turn(&self) -> Option<super::RemoteStep> {
        Some(super::RemoteStep { run: self.tracers.0.run()?, step: self.turn_begin()? })
    }

    /// Makes `step` a cause of whatever the running turn does.
    pub(crate) fn tie(&mut self, step: Step, tie: Tie) {
        self.ties.push(FurtherCause::new(step, tie));
    }

    pub(crate) fn stimulus(&mut self, actor: &ActorPath, source: &Value, prompt: Prompt) -> Step {
        self.tick();
        let source = self.shown(source);
        let step =
            prompt.cause.0.filter(|(serial, _)| *serial == self.serial).map(|(_, step)| step);
        let guess =
            step.filter(|_| prompt.is_guess).map(|step| FurtherCause::new(step, Tie::Guess));
        let head = self.head(actor, step.filter(|_| !prompt.is_guess), false);
        self.write_tied(&head, guess.into_iter().collect(), Kind::Stimulus(source));
        head.step
    }

    /// Records an endpoint's line, unless the trace has it with this label.
    #[inline]
    pub(crate) fn site(
        &mut self,
        form: Form,
        [spawned_at, location]: [Location; 2],
        pattern: &Value,
    ) {
        let wrappers = [Symbol::OBSERVE, Symbol::INBOUND, Symbol::OUTBOUND];
        let mut core = pattern;
        while let (Some(label), [inner]) = (core.label(), core.fields())
            && wrappers.contains(&label)
        {
            core = inner;
        }
        let lines = [spawned_at, location].map(|it| (it.file.as_ptr().addr(), it.line));
        let key = (lines, form, core.label());
        if self.sites.insert(key) && !pattern.is_bookkeeping() {
            let site = Site::new(form, self.shown(pattern), location);
            self.within_turn(Kind::Site(Box::new(site)));
        }
    }

    /// For a reader that starts at a snapshot.
    pub(crate) fn forget_sites(&mut self) {
        self.sites.clear();
    }

    /// Has times count what the virtual clock has skipped.
    pub(crate) fn skip_time(&mut self, skipped: Duration) {
        self.stopwatch.skip(skipped);
    }

    pub(crate) fn fresh_field_id(&mut self) -> u64 {
        self.fields_named += 1;
        self.fields_named
    }

    /// Records a write by the running turn. It stems from what that has read lately, and from `basis`.
    pub(crate) fn field_write(&mut self, kind: Kind, basis: Option<Step>) -> Option<Step> {
        let (actor, begin) = self.turn.clone()?;
        let lately = &self.ties[self.ties.len().saturating_sub(READS_BEFORE_A_WRITE)..];
        let basis = basis.filter(|basis| lately.iter().all(|tie| tie.step != *basis));
        let basis = basis.map(|step| FurtherCause::new(step, Tie::Read));
        let further = lately.iter().copied().chain(basis).collect();
        let head = self.head(&actor, Some(begin), false);
        self.write_tied(&head, further, kind);
        Some(head.step)
    }

    /// The record of a discard, which must have no secret left in it.
    pub(crate) fn discard(&mut self, discard: Discard) -> Kind {
        self.introduce(|glossary| {
            discard.what.iter().for_each(|it| add_payload(glossary, it.into()))
        });
        Kind::Discard(Box::new(discard))
    }

    /// A value as the next record may show it: without secrets, and with its field names given.
    pub(crate) fn shown(&mut self, value: &Value) -> Value {
        let shown = self.redactor.value(value);
        self.introduce(|glossary| glossary.add_value(&shown));
        shown
    }

    /// The same for a set.
    pub(crate) fn shown_set(&mut self, set: &AssertionSet) -> AssertionSet {
        let shown = self.redactor.set(set);
        self.introduce(|glossary| glossary.add_set(&shown));
        shown
    }

    /// Records the names that `add` brings to the glossary.
    #[inline(never)]
    fn introduce(&mut self, add: impl FnOnce(&mut Glossary)) {
        let known = self.glossary.entries.len();
        if !self.glossary.is_complete() {
            add(&mut self.glossary);
        }
        for at in known..self.glossary.entries.len() {
            let names = Box::new(self.glossary.entries[at].clone());
            self.write(&ActorPath::GROUND, None, Kind::FieldNames(names));
        }
    }

    pub(crate) fn field_names(&self) -> &[FieldNames] {
        &self.glossary.entries
    }

    /// Begins a turn that no delivery has set off.
    pub(crate) fn begin_turn(&mut self, actor: &ActorPath, cause: Option<Step>) -> Step {
        let begin = self.write(actor, cause, Kind::TurnBegin);
        self.turn = Some((actor.clone(), begin));
        begin
    }

    #[inline(always)]
    pub(crate) fn end_turn(&mut self, actor: &ActorPath, begin: Option<Step>, relay: bool) -> Step {
        self.turn = None;
        self.tick();
        let head = self.head(actor, begin, relay);
        match self.ties.is_empty() {
            true => self.tracers.0.turn_end(&head),
            false => self.end_tied_turn(&head),
        }
        head.step
    }

    #[cold]
    fn end_tied_turn(&mut self, head: &RecordHead<'_>) {
        self.ties.sort_unstable();
        self.ties.dedup_by_key(|tie| tie.step);
        let further = self.ties.drain(..).collect();
        self.write_tied(head, further, Kind::TurnEnd);
    }

    /// Stages 1 and 2. Returns the step of the second.
    #[inline(always)]
    pub(crate) fn produced(
        &mut self,
        actor: &ActorPath,
        cause: Option<Step>,
        relay: bool,
        action: PayloadRef<'_>,
        location: Option<Location>,
    ) -> Step {
        let redacted = self.redactor.replacement(action);
        let action = redacted.as_deref().map_or(action, PayloadRef::from);
        if !self.glossary.is_complete() {
            self.introduce(|glossary| add_payload(glossary, action));
        }
        let head = self.head(actor, cause, relay);
        self.tracers.0.action(&head, action, location);
        self.head(actor, None, relay).step
    }

    /// Stage 3.
    #[inline(always)]
    pub(crate) fn interpreted(
        &mut self,
        actor: &ActorPath,
        cause: Option<Step>,
        relay: bool,
        action: PayloadRef<'_>,
        is_as_produced: bool,
    ) -> Step {
        self.tick_if_stale();
        self.stale = true;
        let (head, redacted) = (self.head(actor, cause, relay), self.redactor.replacement(action));
        self.tracers.0.interpreted(
            &head,
            redacted.as_deref().map_or(action, PayloadRef::from),
            is_as_produced,
        );
        head.step
    }

    /// Stage 4.
    #[inline(always)]
    pub(crate) fn event_enqueued(&mut self, actor: &ActorPath, trigger: Step, relay: bool) {
        let head = self.head(actor, Some(trigger), relay);
        self.tracers.0.event_enqueued(&head);
    }

    /// Stage 5, and the beginning of the turn that it sets off, whose step it returns.
    #[inline(always)]
    pub(crate) fn delivered(
        &mut self,
        actor: &ActorPath,
        relay: bool,
        event: &Event,
        (enqueued, arrival): (Step, &Arrival<'_>),
    ) -> Step {
        self.tick_if_stale();
        let head = self.head(actor, Some(enqueued), relay);
        if any_secret_is_declared() {
            self.deliver_redacted(&head, event, arrival);
        } else {
            self.tracers.0.delivery(&head, event, arrival);
        }
        let begin = self.head(actor, None, relay).step;
        if !relay {
            self.turn = Some((actor.clone(), begin));
        }
        begin
    }

    /// Stages 3 to 5 of a message that has no secret, from one leaf to just one other, and the
    /// beginning of the turn that it sets off, whose step it returns.
    #[inline(always)]
    pub(crate) fn hop(
        &mut self,
        author: &ActorPath,
        cause: Option<Step>,
        message: &Event,
        recipient: &ActorPath,
    ) -> Step {
        self.tick_if_stale();
        let head = self.head(author, cause, false);
        self.tick();
        self.tracers.0.hop(&head, &Hop { message, recipient, delivered_at: self.now });
        self.next_step += Hop::RECORDS - 1;
        let begin = Step::new(self.next_step - 1);
        self.turn = Some((recipient.clone(), begin));
        begin
    }

    #[inline(never)]
    fn deliver_redacted(&mut self, head: &RecordHead<'_>, event: &Event, arrival: &Arrival<'_>) {
        if !may_have_secret(event.into()) && !arrival.action.is_some_and(may_have_secret) {
            return self.tracers.0.delivery(head, event, arrival);
        }
        let (event, contributors) = self.redactor.delivery(event, arrival.contributors);
        // A message is all of its action, so each recipient's can refer to that.
        let action = matches!(event, Event::Message(_)).then(|| PayloadRef::from(&event));
        let arrival = Arrival { trigger: arrival.trigger, action, contributors: &contributors };
        self.tracers.0.delivery(head, &event, &arrival);
    }
}

fn add_payload(glossary: &mut Glossary, payload: PayloadRef<'_>) {
    match payload {
        PayloadRef::Message(value) | PayloadRef::Spawn(Some(value)) => glossary.add_value(value),
        PayloadRef::Patch(patch) => glossary.add_set(patch.added()),
        _ => {}
    }
}
