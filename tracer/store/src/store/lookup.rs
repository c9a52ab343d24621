//! Questions about one step.

use syndicate_runtime::trace::{ActorPath, Identity, Kind, Record, Step, Time};

use super::Store;
use crate::index::{Index, Renumbered};
use crate::point::Point;
use crate::state::State;
use crate::steps::{StepSet, causes, likely_causes};

impl Store {
    /// The first record with this step, other than a gap.
    pub fn record(&self, step: Step) -> Option<Record> {
        if self.watch.is_called_off() {
            return None;
        }
        self.ask(|index| {
            let mut number = index.locate(Point::Step(step))?;
            while number <= index.numbers().end {
                let steps = index.steps(number);
                if steps.contains(&step.get())
                    && let Some(found) = find_in(index, number, step)?
                {
                    return Ok(Some(found));
                }
                if *steps.end() > step.get() && !index.is_out_of_order()? {
                    break;
                }
                number += 1;
                // A block has its steps only once it has been made.
                index.locate(just_after(Step::new(*steps.end())))?;
            }
            Ok(None)
        })
    }

    /// The last step before the first record that is later than `time`. `None` if there is no such
    /// step, or the trace has no times.
    pub fn step_at(&self, time: Time) -> Option<Step> {
        let later = Point::Time(Time::from_nanos(time.nanos().saturating_add(1)));
        let records = self.records_near(later).take_while(|record| record.time <= Some(time));
        records.filter(|record| record.time.is_some()).last().map(|record| record.step)
    }

    /// The state once every record up to `step` has been taken in.
    pub fn state_at(&self, step: Step) -> State {
        let mut state = State::default();
        for record in self.records(Some(just_after(step))).take_while(|record| record.step <= step)
        {
            state.observe(&record);
        }
        state
    }

    /// The records that led straight to `step`, as far as the trace has them, oldest first.
    pub fn causes(&self, step: Step) -> Vec<Record> {
        let mut steps: Vec<Step> = self.record(step).iter().flat_map(causes).collect();
        steps.sort_unstable();
        steps.dedup();
        steps.into_iter().filter_map(|cause| self.record(cause)).collect()
    }

    /// The records that `step` led straight to. An assertion can have effects for as long as it
    /// stands, so to be sure of the last, this reads to the end.
    pub fn effects(&self, step: Step) -> impl Iterator<Item = Record> + use<> {
        self.records_after(step).filter(move |record| causes(record).any(|cause| cause == step))
    }

    /// `step` and all that led to it, or is guessed to have, back to the last snapshot before `from`.
    #[doc(hidden)]
    pub fn ancestors(&self, step: Step, from: Option<Point>) -> StepSet {
        self.ask(|index| {
            let last = index.locate(just_after(step))?;
            let first =
                from.and_then(|from| index.entry_before(from)).unwrap_or(index.numbers().start);
            let (mut found, mut bytes) = (StepSet::default(), 0);
            found.extend([step]);
            for number in (first..=last).rev() {
                bytes += index.stored_size(number);
                if !found.may_overlap(index.steps(number)) {
                    continue;
                }
                for record in index.records(number)?.iter().rev() {
                    if found.contains(record.step) {
                        found.extend(likely_causes(record));
                    }
                }
                index.report(bytes);
            }
            Ok(found)
        })
    }

    /// What an actor is that was alive at `step`, or not long before. A stand-in gives its dataspace.
    pub fn identity(&self, actor: &ActorPath, step: Step) -> Option<Identity> {
        let actor = Some(actor.shown()).filter(|actor| !actor.is_ground())?;
        self.ask(|index| {
            let last = index.locate(Point::Step(step))?;
            // Most actors are in the snapshot before. Others were spawned since, or died just before it.
            let entry = index.entry_before(Point::Step(step));
            let oldest = index.numbers().start;
            let entry_before_that = (oldest..entry.unwrap_or(0)).rfind(|at| index.is_entry(*at));
            let backwards = (entry_before_that.unwrap_or(oldest)..=last).rev();
            for number in entry.into_iter().chain(backwards) {
                let records = index.records(number)?;
                let mut known = records.iter().rev().filter(|record| record.step <= step);
                if let Some(identity) = known.find_map(|record| introduction(record, actor)) {
                    return Ok(Some(identity.clone()));
                }
            }
            Ok(None)
        })
    }
}

fn just_after(step: Step) -> Point {
    Point::Step(Step::new(step.get().saturating_add(1)))
}

fn find_in(index: &mut Index, number: usize, step: Step) -> Result<Option<Record>, Renumbered> {
    let records = index.records(number)?;
    let candidates = match index.is_sorted_so_far() {
        true => {
            let start = records.partition_point(|record| record.step < step);
            &records[start..records.partition_point(|record| record.step <= step)]
        }
        false => &records[..],
    };
    let is_it = |record: &&Record| record.step == step && !matches!(record.kind, Kind::Gap(_));
    Ok(candidates.iter().find(is_it).cloned())
}

fn introduction<'a>(record: &'a Record, actor: &ActorPath) -> Option<&'a Identity> {
    match &record.kind {
        Kind::Spawn(identity, _) if record.actor == *actor => Some(identity),
        Kind::Snapshot(snapshot) => {
            snapshot.actors.iter().find(|state| state.path == *actor).map(|state| &state.identity)
        }
        _ => None,
    }
}
