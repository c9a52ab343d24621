//! Makes the records of the joint trace from those of its runs.

use std::io;
use std::sync::Arc;

use anyhow::Result;
use foldhash::{HashMap, HashSet};
use syndicate_runtime::trace::{
    ActorPath, Contributor, Delivery, FurtherCause, Gap, Identity, Kind, Level, Origin, Record,
    Snapshot, Step, Time,
};
use syndicate_runtime::{AssertionSet, Value};
use syndicate_tracer_format::cast::name_apart;
use syndicate_tracer_store::state::State;

use super::order::Entry;
use super::origins::Notes;
use super::renaming::{Fate, Renaming};

struct Process {
    id: u128,
    name: String,
    renaming: Renaming,
    /// The brokers' connections, each with whether its other end is among the inputs.
    links: HashMap<ActorPath, bool>,
    has_begun: bool,
    is_busy: bool,
    /// Whether its trace has an end, and if so whether nothing more could happen.
    ending: Option<bool>,
}

/// The joint trace so far.
struct Joint<W> {
    write: W,
    state: State,
    next_step: u64,
    now: Time,
}

impl<W: FnMut(&Record) -> io::Result<()>> Joint<W> {
    fn next_step(&self) -> Step {
        Step::new(self.next_step)
    }

    fn add(&mut self, record: &mut Record) -> io::Result<Step> {
        (record.step, self.next_step) = (self.next_step(), self.next_step + 1);
        self.state.observe(record);
        (self.write)(record).map(|()| record.step)
    }

    fn note(&mut self, actor: &ActorPath, cause: Option<Step>, kind: Kind) -> io::Result<Step> {
        let mut record = Record::new(self.next_step(), actor.clone(), kind);
        (record.time, record.cause) = (Some(self.now), cause);
        self.add(&mut record)
    }

    fn gap(&mut self, reason: String) -> io::Result<Step> {
        self.note(&ActorPath::GROUND, None, Kind::Gap(Gap::new(reason, None)))
    }
}

pub(super) struct Joiner<W> {
    joint: Joint<W>,
    processes: Vec<Process>,
    notes: Notes,
    /// The ground has a turn while any process is busy. This is its last beginning or end.
    ground_turn: Option<Step>,
    /// The runs that sent frames and are not among the processes. `None` if they may yet come.
    missing: Option<HashSet<u128>>,
}

impl<W: FnMut(&Record) -> io::Result<()>> Joiner<W> {
    pub(super) fn new(write: W, may_be_joined_later: bool) -> Joiner<W> {
        let joint = Joint { write, state: State::default(), next_step: 0, now: Time::default() };
        let (processes, notes, ground_turn) = Default::default();
        let missing = (!may_be_joined_later).then(HashSet::default);
        Joiner { joint, processes, notes, ground_turn, missing }
    }

    /// Entries name it by its place among those that were added.
    pub(super) fn add_process(&mut self, id: u128, name: String) {
        let renaming = Renaming::new(ActorPath::GROUND.child(self.processes.len() as u64));
        let (links, has_begun, is_busy, ending) = Default::default();
        self.processes.push(Process { id, name, renaming, links, has_begun, is_busy, ending });
    }

    pub(super) fn take(&mut self, entry: Entry<'_>) -> Result<()> {
        match entry {
            Entry::Record(at, record) => self.take_record(at, record)?,
            Entry::Finished(at) => self.finish_process(at)?,
        }
        Ok(())
    }

    fn take_record(&mut self, at: usize, record: &mut Record) -> io::Result<()> {
        self.joint.now = record.time.unwrap_or(self.joint.now);
        let process = &mut self.processes[at];
        if !std::mem::replace(&mut process.has_begun, true) {
            let who = Identity::new(Some(name_apart(&process.name)), None, true);
            let spawn = Kind::Spawn(Box::new(who), AssertionSet::new());
            self.joint.note(&process.renaming.home, None, spawn)?;
        }
        if !record.actor.is_ground() {
            return self.take_an_actors(at, record);
        }
        let own_step = record.step;
        let step = match &mut record.kind {
            Kind::TurnBegin | Kind::TurnEnd => self.set_busy(at, record.kind == Kind::TurnBegin)?,
            Kind::End => {
                process.ending = Some(record.cause.is_some());
                None
            }
            Kind::Gap(gap) => {
                self.joint.gap(format!("{}: {}", process.name, gap.reason))?;
                None
            }
            Kind::Snapshot(snapshot) => Some(self.take_snapshot(at, Arc::make_mut(snapshot))?),
            _ => {
                record.cause = process.renaming.step(record.cause)?;
                Some(self.joint.add(record)?)
            }
        };
        let fate = step.map(|step| Fate { step, is_passed_on: false, note: None });
        fate.map_or(Ok(()), |fate| self.processes[at].renaming.add(own_step, fate))
    }

    fn set_busy(&mut self, at: usize, is_busy: bool) -> io::Result<Option<Step>> {
        let is_a_change = std::mem::replace(&mut self.processes[at].is_busy, is_busy) != is_busy;
        let busy = self.processes.iter().filter(|process| process.is_busy).count();
        if is_a_change && busy == usize::from(is_busy) {
            let (cause, kind) =
                if is_busy { (None, Kind::TurnBegin) } else { (self.ground_turn, Kind::TurnEnd) };
            self.ground_turn = Some(self.joint.note(&ActorPath::GROUND, cause, kind)?);
        }
        Ok(self.ground_turn)
    }

    /// The other processes' part comes from their records so far.
    fn take_snapshot(&mut self, at: usize, own: &mut Snapshot) -> io::Result<Step> {
        let Process { renaming, links, .. } = &mut self.processes[at];
        let (mut all, home) = (self.joint.state.snapshot(), renaming.home.clone());
        all.actors.retain(|actor| actor.path == home || !actor.path.is_within(&home));
        all.queue.retain(|queued| !queued.actor.is_within(&home));
        // What came about before the trace began is put down to the snapshot.
        let here = self.joint.next_step();
        for mut actor in own.actors.drain(..) {
            if actor.identity.is_a_broker_link() {
                links.entry(actor.path.clone()).or_insert(true);
            }
            actor.path = renaming.path(&actor.path);
            let fields = actor.fields.iter_mut().map(|field| &mut field.step);
            for step in actor.assertions.iter_mut().map(|(step, _)| step).chain(fields) {
                *step = renaming.step(Some(*step))?.unwrap_or(here);
            }
            all.actors.push(actor);
        }
        for mut queued in own.queue.drain(..) {
            let Some(step) = renaming.step(Some(queued.step))? else { continue };
            let known = self.joint.state.queued(step).and_then(|it| it.time);
            (queued.step, queued.actor, queued.time) = (step, renaming.path(&queued.actor), known);
            all.queue.push(queued);
        }
        own.field_names.retain(|names| !all.field_names.contains(names));
        all.field_names.append(&mut own.field_names);
        all.actors.sort_by(|a, b| a.path.cmp(&b.path));
        all.queue.sort_by_key(|queued| queued.step);
        self.joint.note(&ActorPath::GROUND, None, Kind::Snapshot(Arc::new(all)))
    }

    /// The turn that sent the frame which `record` takes. A run that is not among the inputs is a gap.
    fn sending_of(&mut self, record: &Record) -> io::Result<Option<Fate>> {
        let Some(frame) = record.sending() else { return Ok(None) };
        let sender = self.processes.iter().rfind(|process| process.id == frame.run);
        // A peer can name any number of runs.
        const MOST_MISSING: usize = 1000;
        let is_new = |all: &mut HashSet<_>| all.len() < MOST_MISSING && all.insert(frame.run);
        if sender.is_none() && self.missing.as_mut().is_some_and(is_new) {
            self.joint.gap(format!("the trace of run {:032x} is missing", frame.run))?;
        }
        sender.map_or(Ok(None), |sender| sender.renaming.fate(frame.step))
    }

    /// What became of the record's cause, and if its actor is a link, whether that is joined.
    /// A frame's cause is its sending, and each frame tells anew whether its link is joined.
    fn cause_of(&mut self, at: usize, record: &Record) -> io::Result<(Option<Fate>, Option<bool>)> {
        let is_joined = self.processes[at].links.get(&record.actor).copied();
        if is_joined.is_some()
            && matches!(&record.kind, Kind::Stimulus(source) if source.is_a_frame())
        {
            let sending = self.sending_of(record)?.map(|fate| Fate { is_passed_on: true, ..fate });
            self.processes[at].links.insert(record.actor.clone(), sending.is_some());
            return Ok((sending, Some(sending.is_some())));
        }
        let cause = record.cause.map(|it| self.processes[at].renaming.fate(it)).transpose()?;
        Ok((cause.flatten(), is_joined))
    }

    fn take_an_actors(&mut self, at: usize, record: &mut Record) -> io::Result<()> {
        let (cause, is_joined) = self.cause_of(at, record)?;
        let Process { renaming, links, .. } = &mut self.processes[at];
        // What a link does for a frame or for an event has that for its cause, step by step.
        let passed_on = cause.filter(|cause| cause.is_passed_on && is_joined.is_some());
        let (mut is_passed_on, mut note) = (passed_on.is_some(), passed_on.and_then(|it| it.note));
        match &mut record.kind {
            Kind::EventEnqueued => (is_passed_on, note) = (is_joined == Some(true), None),
            Kind::Delivered(delivery) => {
                rename_delivery(delivery, cause, renaming, &mut self.notes)?;
                is_passed_on = is_joined.is_some();
                note = if is_passed_on { self.notes.add(&delivery.contributors)? } else { None };
            }
            Kind::Spawn(who, _) if who.is_a_broker_link() => {
                _ = links.insert(record.actor.clone(), true)
            }
            Kind::Removed => {
                links.remove(&record.actor);
                is_passed_on = false;
            }
            Kind::Exit(_) | Kind::Log(..) | Kind::Discard(_) => is_passed_on = false,
            Kind::FieldWrite(write) => write.previous = renaming.step(write.previous)?,
            _ => {}
        }
        rename_further_causes(record, renaming)?;
        let is_a_poll = matches!(&record.kind, Kind::Stimulus(source) if is_only_a_poll(source));
        record.relay |= (is_passed_on || is_a_poll) && is_joined == Some(true);
        (record.cause, record.actor) = (cause.map(|it| it.step), renaming.path(&record.actor));
        let own_step = record.step;
        renaming.add(own_step, Fate { step: self.joint.add(record)?, is_passed_on, note })
    }

    fn finish_process(&mut self, at: usize) -> io::Result<()> {
        self.set_busy(at, false)?;
        let Process { name, renaming, ending, .. } = &self.processes[at];
        match ending {
            Some(_) => self.joint.note(&renaming.home, None, Kind::Log(Level::Info, "ends".into())),
            None => self.joint.gap(format!("{name} is cut off, or its process was killed")),
        }
        .map(drop)
    }

    /// Returns the warnings.
    pub(super) fn finish(mut self) -> Result<Vec<String>> {
        let is_idle = self.processes.iter().all(|process| process.ending == Some(true));
        self.joint.note(&ActorPath::GROUND, self.ground_turn.filter(|_| is_idle), Kind::End)?;
        let mut missing = Vec::from_iter(self.missing.unwrap_or_default());
        missing.sort_unstable();
        let warning = |run| format!("frames came from run {run:032x}, whose trace is not given");
        Ok(missing.into_iter().map(warning).collect())
    }
}

/// A link's socket or its timer. What it reads there has turns of its own.
fn is_only_a_poll(source: &Value) -> bool {
    source.label().is_some_and(|label| ["socket", "timer"].contains(&label.as_str()))
}

/// Those that the trace does not have are dropped.
fn rename_further_causes(record: &mut Record, renaming: &Renaming) -> io::Result<()> {
    if !record.further.is_empty() {
        let renamed = record.further.iter().map(|it| {
            Ok(renaming.step(Some(it.step))?.map(|step| FurtherCause::new(step, it.tie)))
        });
        record.further = renamed.filter_map(Result::transpose).collect::<io::Result<_>>()?;
    }
    Ok(())
}

/// `cause` is the fate of its enqueueing.
fn rename_delivery(
    delivery: &mut Delivery,
    cause: Option<Fate>,
    renaming: &mut Renaming,
    notes: &mut Notes,
) -> io::Result<()> {
    let trigger = renaming.step(Some(delivery.trigger))?;
    delivery.trigger = trigger.or(cause.map(|it| it.step)).unwrap_or_default();
    let mut all = smallvec::SmallVec::<[Contributor; 2]>::new();
    for own in delivery.contributors.iter() {
        let (leaf, said) = own.leaf();
        let said = said.map(|step| renaming.fate(step)).transpose()?.flatten();
        let mut peer = Contributor::new(renaming.path(&own.actor), renaming.step(own.step)?);
        let far = said.filter(|_| own.origin.is_some());
        peer.origin = far.map(|it| Arc::new(Origin { actor: renaming.path(leaf), step: it.step }));
        peer.share = own.share.clone();
        match said.and_then(|it| it.note) {
            Some(note) => all.extend(notes.see_through(&peer, note, &delivery.event)?),
            None => all.push(peer),
        }
    }
    delivery.contributors = all.into_iter().collect();
    Ok(())
}
