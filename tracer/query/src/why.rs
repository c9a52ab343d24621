//! The tree of causes behind a step.

use std::cell::OnceCell;
use std::cmp::Ordering::Less;

use foldhash::HashSet;
use serde::Serialize;
use syndicate_runtime::Event;
use syndicate_runtime::trace::{ActorPath, Contributor, Kind, Location, Payload, Record, Step};
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::line::Line;
use syndicate_tracer_store::point::Point;
use syndicate_tracer_store::steps::causes;
use syndicate_tracer_store::store::Store;

use crate::bookkeeping::is_all_bookkeeping;
use crate::select::{no_such_step, timeless};

/// One line of an explanation.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reason {
    /// The step.
    pub step: u64,
    /// The step that this one explains. The first has none.
    pub effect: Option<u64>,
    /// 0 for the chain of triggers, and one more for each side branch. A side branch explains how
    /// an assertion that an event carries came about.
    pub depth: usize,
    /// The actor's path, unless the step is missing.
    pub actor: Option<String>,
    /// The actor's name, and what happened.
    pub text: String,
    /// Where in the program's source.
    pub location: Option<String>,
}

/// Explains `step` from `records`, which are in order, in at most `limit` lines. Each chain runs
/// back to the start of the program, to an outside stimulus, or to where the records do.
pub fn explain(
    records: &[Record],
    cast: &Cast,
    step: Step,
    internals: bool,
    limit: usize,
) -> Vec<Reason> {
    Explainer { evidence: AtHand { records, cast }, internals }.explain(step, limit)
}

/// As [`explain`], reading only the records that the answer names, and none before `from`.
pub fn explain_stored(
    store: &Store,
    from: Option<Point>,
    step: Step,
    internals: bool,
    limit: usize,
) -> Result<Vec<Reason>, Error> {
    let Some(target) = store.record(step) else {
        store.check_readable()?;
        return Err(no_such_step(step));
    };
    match from.map(|from| from.compare(&target)) {
        Some(None) => return Err(timeless()),
        Some(Some(order)) if order.is_lt() => return Err(Error::NothingSelected),
        _ => {}
    }
    let (cast, asked, earliest_cause) = Default::default();
    let evidence = Stored { store, from, target, cast, asked, earliest_cause };
    Ok(Explainer { evidence, internals }.explain(step, limit))
}

/// Where an explanation gets its records and its names.
trait Evidence {
    fn find(&self, step: Step) -> Option<Record>;

    /// Names for the actors in `record`.
    fn cast_for(&mut self, record: &Record) -> &Cast;

    /// Syndicate/rkt's idle polls name causes that have no record. One that comes before all the
    /// recorded causes is still told, since the chain ends there.
    fn may_be_unrecorded(&self, step: Step) -> bool;
}

struct AtHand<'a> {
    records: &'a [Record],
    cast: &'a Cast,
}

impl Evidence for AtHand<'_> {
    fn find(&self, step: Step) -> Option<Record> {
        let at = self.records.binary_search_by_key(&step, |record| record.step).ok()?;
        Some(self.records[at].clone())
    }

    fn cast_for(&mut self, _: &Record) -> &Cast {
        self.cast
    }

    fn may_be_unrecorded(&self, step: Step) -> bool {
        self.records.first().is_some_and(|first| first.time.is_none() && first.step < step)
    }
}

struct Stored<'a> {
    store: &'a Store,
    from: Option<Point>,
    target: Record,
    cast: Cast,
    /// The actors that have been looked up.
    asked: HashSet<ActorPath>,
    earliest_cause: OnceCell<Option<Step>>,
}

impl Evidence for Stored<'_> {
    fn find(&self, step: Step) -> Option<Record> {
        let is_early =
            |record: &Record| self.from.is_some_and(|from| from.compare(record) == Some(Less));
        self.store.record(step).filter(|record| !is_early(record))
    }

    fn cast_for(&mut self, record: &Record) -> &Cast {
        let peers = if let Kind::Delivered(delivery) = &record.kind {
            &delivery.contributors[..]
        } else {
            &[]
        };
        for actor in peers.iter().map(|peer| peer.leaf().0).chain([&record.actor]) {
            // Syndicate/rkt names a dataspace only after its first members have run.
            let mut steps = [record.step, self.target.step].into_iter();
            if self.asked.insert(actor.clone())
                && let Some(identity) = steps.find_map(|step| self.store.identity(actor, step))
            {
                self.cast.introduce(actor, identity);
            }
        }
        &self.cast
    }

    fn may_be_unrecorded(&self, step: Step) -> bool {
        let earliest_cause = || {
            let causes = self.store.ancestors(self.target.step, self.from);
            let steps = self.store.records(self.from).map(|record| record.step);
            steps.filter(|step| causes.contains(*step)).find(|step| self.find(*step).is_some())
        };
        self.target.time.is_none()
            && self.earliest_cause.get_or_init(earliest_cause).is_some_and(|first| first < step)
    }
}

struct Explainer<E> {
    evidence: E,
    internals: bool,
}

/// A step that is yet to be told.
struct Lead {
    step: Step,
    effect: Option<u64>,
    depth: usize,
}

impl<E: Evidence> Explainer<E> {
    fn explain(mut self, step: Step, limit: usize) -> Vec<Reason> {
        let (mut reasons, mut seen) = (Vec::new(), HashSet::default());
        let mut leads = vec![Lead { step, effect: None, depth: 0 }];
        while let Some(Lead { step, effect, depth }) = leads.pop().filter(|_| reasons.len() < limit)
        {
            let (step, found) = match effect {
                Some(_) => self.past_plumbing(step),
                None => (step, self.evidence.find(step)),
            };
            let text = "is not in this part of the trace".into();
            let mut reason =
                Reason { step: step.get(), effect, depth, actor: None, text, location: None };
            match found {
                Some(record) if effect.is_some() && self.is_plumbing(&record) => {
                    reason.text = "the program starts".into();
                }
                Some(record) => {
                    self.describe(&record, &mut reason);
                    if seen.insert(step) {
                        let lead = |depth| {
                            move |cause| Lead { step: cause, effect: Some(step.get()), depth }
                        };
                        leads.extend(causes(&record).take(1).map(lead(depth)));
                        leads.extend(side_causes(&record).into_iter().rev().map(lead(depth + 1)));
                    } else {
                        reason.text += " (see above)";
                    }
                }
                None if self.evidence.may_be_unrecorded(step) => continue,
                None => {}
            }
            reasons.push(reason);
        }
        reasons
    }

    fn is_plumbing(&self, record: &Record) -> bool {
        match &record.kind {
            Kind::Interpreted(Payload::Spawn(_)) => true,
            Kind::Interpreted(_) | Kind::Delivered(_) => {
                let is_relayed = record.relay && record.time.is_some();
                !self.internals && (is_relayed || is_all_bookkeeping(record))
            }
            Kind::Spawn(..) | Kind::Stimulus(_) | Kind::Exit(Some(_)) => false,
            _ => true,
        }
    }

    /// Goes back from `step` to the first record that is worth a line, or has no cause, or is missing.
    fn past_plumbing(&self, mut step: Step) -> (Step, Option<Record>) {
        loop {
            let found = self.evidence.find(step);
            let plumbing = found.as_ref().filter(|record| self.is_plumbing(record));
            match plumbing.and_then(|record| record.cause).filter(|cause| *cause < step) {
                Some(cause) => step = cause,
                None => return (step, found),
            }
        }
    }

    fn describe(&mut self, record: &Record, reason: &mut Reason) {
        reason.actor = Some(record.actor.to_string());
        reason.location = self.location(record).map(|at| at.to_string());
        let cast = self.evidence.cast_for(record);
        reason.text = format!("{} {:#}", cast.label(&record.actor), Line::new(record, cast));
    }

    fn location(&self, record: &Record) -> Option<Location> {
        match &record.kind {
            Kind::Spawn(identity, _) => identity.location,
            Kind::Exit(crash) => crash.as_ref()?.location,
            Kind::Produced(_, location) => *location,
            Kind::Interpreted(_) => {
                let enqueued = self.evidence.find(record.cause?)?;
                let Kind::Produced(_, location) = self.evidence.find(enqueued.cause?)?.kind else {
                    return None;
                };
                location
            }
            _ => None,
        }
    }
}

/// The steps, other than its trigger, at which the assertions that an event carries came about.
fn side_causes(record: &Record) -> Vec<Step> {
    let Kind::Delivered(delivery) = &record.kind else { return Vec::new() };
    let Event::Patch(patch) = &delivery.event else { return Vec::new() };
    let is_only_trigger = |peer: &Contributor| {
        peer.step == Some(delivery.trigger) && delivery.contributors.len() == 1
    };
    // How something came to be asserted does not explain its retraction.
    let adds = |peer: &Contributor| !peer.share.as_deref().unwrap_or(patch).added().is_empty();
    let asserting =
        delivery.contributors.iter().filter(|peer| !is_only_trigger(peer) && adds(peer));
    let mut steps: Vec<Step> = asserting.filter_map(|peer| peer.leaf().1).collect();
    steps.retain(|step| *step != delivery.trigger && *step < record.step);
    steps.dedup();
    steps
}
