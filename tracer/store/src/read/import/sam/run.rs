//! All the entries of a trace, and an order for them.

use foldhash::{HashMap, HashSet};
use syndicate_runtime::Value;

use super::entry::{Action, Cause, Entry, Item, Parser};
use super::values::Values;
use crate::read::collector::{Collector, Place, excerpt};
use crate::read::import::causal_order::causes_first;
use crate::read::import::warnings::warn_of;

#[derive(Default)]
pub(super) struct Run {
    pub(super) entries: Vec<Entry>,
    started: HashSet<Value>,
    /// The labels that have been warned of.
    unknown: HashSet<&'static str>,
    is_over: bool,
}

impl Run {
    pub(super) fn add(
        &mut self,
        value: &Value,
        values: &mut Values,
        place: Place,
        collector: &mut Collector,
    ) {
        if self.is_over {
            return;
        }
        let mut parser = Parser { values, unknown: None };
        let entry = parser.entry(value);
        if let Some(label) = parser.unknown.filter(|label| self.unknown.insert(label)) {
            let label = excerpt(label);
            collector
                .warn(format_args!("{place}: a <{label} …> is not understood, and is skipped"));
        }
        match entry {
            // Each process counts its ids from the start.
            Some(Entry { actor, item: Item::Start(_), .. })
                if !self.started.insert(actor.clone()) =>
            {
                self.is_over = true;
                collector
                    .warn(format_args!("{place}: another run begins here; only the first is read"));
            }
            entry => self.entries.extend(entry),
        }
    }

    /// The entries, each with its time, in an order that has every turn after its cause.
    ///
    /// A turn is written when it ends, which can be after a turn that it caused. It then takes that
    /// turn's time, at which it was under way.
    pub(super) fn in_order(self, collector: &mut Collector) -> Vec<Entry> {
        let entries = self.entries;
        let (mut turns, mut repeats) = (HashMap::default(), 0);
        let (mut latest, mut previous) = (HashMap::default(), Vec::new());
        for (at, entry) in entries.iter().enumerate() {
            previous.push(latest.insert(&entry.actor, at));
            if let Item::Turn(turn) = &entry.item {
                repeats += usize::from(*turns.entry(&turn.id).or_insert(at) != at);
            }
        }
        let named = |at: usize| match &entries[at].item {
            Item::Turn(turn) if let Cause::Turn(id) | Cause::Delay(id, _) = &turn.cause => {
                Some(turns.get(id).copied())
            }
            _ => None,
        };
        let orphans = (0..entries.len()).filter(|at| named(*at) == Some(None)).count();
        let causes = |at: usize| previous[at].into_iter().chain(named(at).flatten());
        let found = causes_first(entries.len(), 0..entries.len(), causes);
        let faults = [
            (orphans, "a cause that is not in the file"),
            (repeats, "the id of an earlier one"),
            (found.circles, "a cause that leads round in a circle"),
        ];
        warn_of(collector, ["turn has", "turns have"], &faults);
        let mut entries = Vec::from_iter(entries.into_iter().map(Some));
        let mut ordered = Vec::from_iter(found.order.iter().filter_map(|at| entries[*at].take()));
        for at in (1..ordered.len()).rev().filter(|at| found.order[at - 1] > found.order[*at]) {
            ordered[at - 1].nanos = ordered[at - 1].nanos.min(ordered[at].nanos);
        }
        ordered
    }
}

/// The actions of all the turns.
pub(super) fn actions(entries: &[Entry]) -> impl Iterator<Item = &Action> {
    entries.iter().flat_map(|entry| match &entry.item {
        Item::Turn(turn) => &turn.actions[..],
        _ => &[],
    })
}
