//! Runs a scenario, and reads its result from the trace.

use std::collections::{BTreeMap, HashMap};
use std::iter;

use serde_json::{Value as Json, json};
use syndicate_runtime::trace::{ActorPath, Kind, Record};
use syndicate_runtime::{AssertionSet, Error, Event, FromValue, Value, View};
use syndicate_tracer::testing::Trace;

use super::{Probes, Scenario, Shape};

impl Scenario {
    /// Runs the scenario and returns its trace. Crashes are not reported on stderr.
    pub fn records(&self) -> Result<Vec<Record>, Error> {
        let (trace, outcome) =
            Trace::of(|ground| ground.on_crash(|_, _, _| ()).run_actors(self.actors()));
        outcome.map(|()| trace.records().to_vec())
    }

    /// Runs the scenario: `{name, deliveries}` for a flat one, `{name, knows}` for a nested one.
    pub fn outcome(&self, probes: &Probes) -> Result<Json, Error> {
        let records = self.records()?;
        Ok(match self.kind {
            Shape::Flat => json!({"name": self.name, "deliveries": deliveries(&records, probes)}),
            Shape::Nested => json!({"name": self.name, "knows": knowledge(&records, probes)}),
        })
    }
}

fn names(records: &[Record]) -> HashMap<&ActorPath, String> {
    let named = records.iter().filter_map(|record| match &record.kind {
        Kind::Spawn(identity, _) => {
            Some((&record.actor, String::from_value(identity.name.as_ref()?)?))
        }
        _ => None,
    });
    named.collect()
}

fn deliveries(records: &[Record], probes: &Probes) -> Vec<Json> {
    let names = names(records);
    let ranges = |set| probes.ranges(Shape::Flat, set);
    let mut all = Vec::new();
    for record in records {
        let Kind::Delivered(delivery) = &record.kind else { continue };
        let to = names.get(&record.actor);
        let mut by: Vec<_> =
            delivery.contributors.iter().filter_map(|peer| names.get(&peer.actor)).collect();
        by.sort();
        by.dedup();
        all.push(match &delivery.event {
            Event::Message(body) => json!({"to": to, "message": to_json(body), "by": by}),
            Event::Patch(patch) => {
                let (added, removed) = (ranges(patch.added()), ranges(patch.removed()));
                json!({"to": to, "added": added, "removed": removed, "by": by})
            }
        });
    }
    all
}

fn knowledge(records: &[Record], probes: &Probes) -> BTreeMap<String, String> {
    let mut leaves = BTreeMap::new();
    for record in records {
        match &record.kind {
            Kind::Spawn(identity, _) if !identity.dataspace => {
                leaves.insert(&record.actor, AssertionSet::new());
            }
            Kind::Delivered(delivery) => {
                if let (Event::Patch(patch), Some(known)) =
                    (&delivery.event, leaves.get_mut(&record.actor))
                {
                    patch.apply_to(known);
                }
            }
            Kind::Exit(_) => drop(leaves.remove(&record.actor)),
            _ => {}
        }
    }
    let mut names = names(records);
    leaves
        .iter()
        .filter_map(|(path, known)| {
            Some((names.remove(path)?, probes.ranges(Shape::Nested, known)))
        })
        .collect()
}

fn to_json(value: &Value) -> Json {
    match value.view() {
        View::Int(n) => json!(n),
        View::String(text) => json!(text),
        View::Record(label, fields) => {
            iter::once(json!(label.as_str())).chain(fields.iter().map(to_json)).collect()
        }
        // A script holds nothing else but the wildcard.
        _ => Json::Null,
    }
}
