//! `missed-demand` and `duplicate-spawn`, the two bugs of thesis section 7.4.1.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::trace::{ActorPath, Kind, Payload, Record, Step};
use syndicate_runtime::{AssertionSet, Event, Patch, Symbol, Value, meter};

use super::blame::Blame;
use super::finding::Report;
use super::rule::Rule;
use crate::bookkeeping::without_bookkeeping;
use crate::ledger::{Ledger, Who};

/// How many retractions are remembered, to name the one that a child missed.
const RETRACTIONS: usize = 256;

const MOST_DUPLICATES: usize = 4096;

/// The turn that asked for a spawn.
#[derive(Clone)]
struct Request {
    spawner: Arc<Who>,
    turn: Step,
    /// The event that the turn answered, if that added assertions.
    demand: Option<(Step, AssertionSet)>,
}

/// An actor that was spawned for some assertions, and has heard of none of them.
#[derive(Clone)]
struct Child {
    spawned: Step,
    demand: (Step, AssertionSet),
    /// Set once it has declared an interest in them. Had they been there, it would have been told at once.
    suspicion: Option<Report>,
}

#[derive(Clone, Default)]
pub(super) struct Spawns {
    /// The last step of the running turn, and the assertions that it answers.
    answering: Option<(Step, (Step, AssertionSet))>,
    /// Under the latest step of each request.
    requests: HashMap<Step, Request>,
    /// The spawns of one turn are interpreted in a row, so only the latest turn's are kept.
    sibling_turn: Option<Step>,
    siblings: HashMap<Value, Vec<(AssertionSet, Step)>>,
    children: HashMap<ActorPath, Child>,
    suspects: BTreeMap<Step, ActorPath>,
    retractions: VecDeque<(Step, AssertionSet)>,
    /// The last step before which every action has had its events delivered.
    settled: Option<Step>,
    duplicates: Vec<Report>,
}

impl Spawns {
    #[inline]
    pub(super) fn observe(&mut self, record: &Record, chosen: bool, ledger: &Ledger) {
        match &record.kind {
            Kind::Delivered(delivery) => {
                let added = if let Event::Patch(patch) = &delivery.event {
                    Some(patch.added())
                } else {
                    None
                };
                self.answering = added
                    .filter(|added| !added.is_empty())
                    .map(|added| (record.step, (record.step, added.clone())));
                let hears = |child: &Child| {
                    added.is_some_and(|added| !added.intersect(&child.demand.1).is_empty())
                };
                if added.is_some() && self.children.get(&record.actor).is_some_and(hears) {
                    self.acquit(&record.actor);
                }
            }
            Kind::TurnEnd if record.actor.is_ground() => self.settled = Some(record.step),
            Kind::TurnBegin | Kind::TurnEnd => {
                self.answering
                    .iter_mut()
                    .filter(|(last, _)| Some(*last) == record.cause)
                    .for_each(|(last, _)| *last = record.step);
            }
            Kind::Produced(Payload::Spawn(_) | Payload::Batch(_), _) => {
                let demand = self
                    .answering
                    .as_ref()
                    .filter(|(last, _)| Some(*last) == record.cause)
                    .map(|(_, demand)| demand.clone());
                let turn = record.cause.unwrap_or(record.step);
                let spawner = ledger.living(&record.actor).cloned();
                self.requests.extend(
                    spawner.map(|spawner| (record.step, Request { spawner, turn, demand })),
                );
            }
            Kind::Enqueued | Kind::Interpreted(Payload::Spawn(_)) if !self.requests.is_empty() => {
                let request = record.cause.and_then(|cause| self.requests.remove(&cause));
                self.requests.extend(request.map(|request| (record.step, request)));
            }
            Kind::Interpreted(action) => {
                self.settled = Some(record.step);
                if let Payload::Patch(patch) = action {
                    self.patched(record, patch, ledger);
                }
            }
            Kind::Spawn(identity, initial) => {
                self.spawned(record, identity.name.as_ref(), initial, chosen, ledger)
            }
            Kind::Exit(_) => self.acquit(&record.actor),
            // Syndicate/rkt says nothing of those who go with their dataspace.
            Kind::Removed if record.time.is_none() => {
                meter::spend(self.children.len() as u64 / 16);
                self.children.retain(|child, _| !child.is_within(&record.actor))
            }
            Kind::Gap(_) => {
                *self =
                    Spawns { duplicates: std::mem::take(&mut self.duplicates), ..Spawns::default() }
            }
            _ => {}
        }
    }

    fn spawned(
        &mut self,
        record: &Record,
        name: Option<&Value>,
        initial: &AssertionSet,
        chosen: bool,
        ledger: &Ledger,
    ) {
        // One record of Syndicate/rkt stands for several actions.
        let request = record.cause.and_then(|cause| {
            if record.time.is_some() {
                self.requests.remove(&cause)
            } else {
                self.requests.get(&cause).cloned()
            }
        });
        let Some(Request { spawner, turn, demand }) = request else { return };
        let Some(who) = ledger.living(&record.actor) else { return };
        if self.sibling_turn.replace(turn) != Some(turn) {
            self.siblings = HashMap::default();
        }
        if let Some(namesakes) = name.map(|name| self.siblings.entry(name.clone()).or_default()) {
            // A linked actor's initial assertions hold a fresh id, so no two of those are alike.
            match namesakes.iter().rev().take(64).find(|(other, _)| other == initial) {
                Some((_, twin)) if chosen && self.duplicates.len() < MOST_DUPLICATES => {
                    let explanation = format!(
                        "one turn of {spawner} spawned {who} twice, at steps {twin} and {}.",
                        record.step
                    );
                    let report = Report::new(Rule::DuplicateSpawn, who, true, explanation);
                    let report =
                        report.step(*twin, who, "started").step(record.step, who, "started again");
                    let fix = "Look for two endpoints that match the same event, or give each actor a name of its own.";
                    self.duplicates.push(report.line(who.location, "spawned here").fix(fix));
                }
                _ => namesakes.push((initial.clone(), record.step)),
            }
        }
        // The runtime stops a linked actor when its demand goes, whether or not it hears of that.
        if let Some(demand) = demand.filter(|_| chosen && without_bookkeeping(initial) == *initial)
        {
            self.children.insert(
                record.actor.clone(),
                Child { spawned: record.step, demand, suspicion: None },
            );
        }
    }

    fn patched(&mut self, record: &Record, patch: &Patch, ledger: &Ledger) {
        if !patch.removed().is_empty() {
            self.retractions.push_back((record.step, patch.removed().clone()));
            self.retractions.drain(..self.retractions.len().saturating_sub(RETRACTIONS));
        }
        let Some(child) =
            self.children.get_mut(&record.actor).filter(|child| child.suspicion.is_none())
        else {
            return;
        };
        let watched =
            without_bookkeeping(&patch.added().inside(Symbol::OBSERVE).intersect(&child.demand.1));
        let Some(demand) = watched.terms().into_iter().next() else { return };
        let retracted =
            self.retractions.iter().rev().find(|(step, gone)| {
                *step > child.demand.0 && !gone.intersect(&watched).is_empty()
            });
        let retracted = retracted.map(|(step, _)| *step);
        let Some(who) = ledger.living(&record.actor) else { return };
        let explanation = format!(
            "{who} was spawned for {demand}, but declared its interest in that at step {}, after it was retracted{}, so it never heard of it and lives on.",
            record.step,
            retracted.map(|step| format!(" at step {step}")).unwrap_or_default(),
        );
        let mut report = Report::new(Rule::MissedDemand, who, true, explanation)
            .about(&demand.pattern)
            .step(child.spawned, who, "started")
            .step(record.step, who, format_args!("asked for {demand}, which had gone"))
            .line(who.location, "spawned here")
            .fix("Spawn it with `during_spawn`, which ties it to its demand from its first step.");
        report.finding.steps.extend(retracted.into_iter().chain([child.demand.0]));
        report.finding.steps.sort();
        report.finding.steps.dedup();
        child.suspicion = Some(report);
        self.suspects.insert(record.step, record.actor.clone());
    }

    fn acquit(&mut self, actor: &ActorPath) {
        let suspicion = self.children.remove(actor).and_then(|child| child.suspicion);
        suspicion.and_then(|it| self.suspects.remove(it.finding.steps.last()?));
    }

    /// The reports whose actors had their last chance before `settled`.
    pub(super) fn take(&mut self, settled: Option<Step>) -> Vec<Report> {
        let before = settled.min(self.settled).unwrap_or_default();
        let later = self.suspects.split_off(&before);
        let orphans = std::mem::replace(&mut self.suspects, later).into_values();
        let orphans = orphans.filter_map(|actor| self.children.remove(&actor)?.suspicion);
        self.duplicates.drain(..).chain(orphans).collect()
    }

    pub(super) fn report(&self, blame: &mut Blame) {
        let orphans = self.suspects.range(..self.settled.unwrap_or_default());
        let orphans = orphans.filter_map(|(_, actor)| self.children.get(actor)?.suspicion.as_ref());
        self.duplicates.iter().chain(orphans).for_each(|report| blame.add(report.clone(), None));
    }
}
