//! The records and names that an explanation is made from.

use std::cell::OnceCell;
use std::cmp::Ordering::Less;

use foldhash::HashSet;
use syndicate_runtime::trace::{ActorPath, Record, Step};
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_store::point::Point;
use syndicate_tracer_store::store::Store;

use crate::influence::parties;

/// Where an explanation gets its records and its names.
pub(super) trait Evidence {
    fn find(&self, step: Step) -> Option<Record>;

    /// Names for the actors in `record`.
    fn cast_for(&mut self, record: &Record) -> &Cast;

    /// Syndicate/rkt's idle polls name causes that have no record. One that comes before all the
    /// recorded causes is still told, since the chain ends there.
    fn may_be_unrecorded(&self, step: Step) -> bool;
}

pub(super) struct AtHand<'a> {
    pub(super) records: &'a [Record],
    pub(super) cast: &'a Cast,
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

pub(super) struct Stored<'a> {
    store: &'a Store,
    from: Option<Point>,
    target: Record,
    cast: Cast,
    /// The actors that have been looked up.
    asked: HashSet<ActorPath>,
    earliest_cause: OnceCell<Option<Step>>,
}

impl<'a> Stored<'a> {
    pub(super) fn new(store: &'a Store, from: Option<Point>, target: Record) -> Stored<'a> {
        let (cast, asked, earliest_cause) = Default::default();
        Stored { store, from, target, cast, asked, earliest_cause }
    }
}

impl Evidence for Stored<'_> {
    fn find(&self, step: Step) -> Option<Record> {
        let is_early =
            |record: &Record| self.from.is_some_and(|from| from.compare(record) == Some(Less));
        self.store.record(step).filter(|record| !is_early(record))
    }

    fn cast_for(&mut self, record: &Record) -> &Cast {
        for actor in parties(record) {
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
