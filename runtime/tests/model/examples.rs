//! Crashes and nested dataspaces, by example.

use std::collections::BTreeSet;

use syndicate_runtime::trace::{ActorPath, Delivery, Kind, Record};
use syndicate_runtime::{
    Action, Actor, AssertionSet, Event, Failure, Inbound, Outbound, Patch, ToValue, Value,
};

use crate::recording::traced;
use crate::universe::{ANY, observe, one};

fn holding(assertion: impl ToValue) -> Actor {
    Actor::new(|_| Ok(Vec::new())).initially(&AssertionSet::of(assertion))
}

fn deliveries<'a>(records: &'a [Record], path: &str) -> Vec<&'a Delivery> {
    let path: ActorPath = path.parse().unwrap();
    let to_path = records.iter().filter_map(|record| match &record.kind {
        Kind::Delivered(delivery) if record.actor == path => Some(delivery),
        _ => None,
    });
    to_path.collect()
}

fn events(records: &[Record], path: &str) -> Vec<Event> {
    deliveries(records, path).into_iter().map(|delivery| delivery.event.clone()).collect()
}

fn comes_and_goes(value: Value) -> [Event; 2] {
    [Patch::assert(&value), Patch::retract(&value)].map(Event::Patch)
}

#[test]
fn a_crash_retracts_the_actors_assertions_and_ends_it_alone() {
    type Behaviour = fn(&Event) -> Result<Vec<Action>, Failure>;
    let failures: [Behaviour; 2] = [|_| Err("broken".into()), |_| panic!("broken")];
    for failure in failures {
        let doomed = Actor::new(failure).initially(&[one(1), observe(0)].into_iter().collect());
        let poker = holding(1).first([0, 0].map(|n| Action::Send(n.to_value())));
        let records = traced([holding(observe(one(ANY))), doomed, poker]);
        assert_eq!(events(&records, "/0"), comes_and_goes(one(1)));
        assert_eq!(events(&records, "/1"), [Event::Message(0.to_value())]);
        let crashes = records.iter().filter_map(|record| match &record.kind {
            Kind::Exit(Some(crash)) => Some((record.actor.id(), crash.error.contains("broken"))),
            _ => None,
        });
        assert_eq!(Vec::from_iter(crashes), [(Some(1), true)]);
    }
}

#[test]
fn quitting_a_dataspace_ends_its_members_and_retracts_what_they_relayed() {
    let quitter =
        holding(0).first([Action::QuitDataspace, Action::Send(Outbound(one(2)).to_value())]);
    let inner = Actor::dataspace([holding(Outbound(one(1))), quitter]);
    let records = traced([holding(observe(one(ANY))), inner]);
    assert_eq!(events(&records, "/0"), comes_and_goes(one(1)));
    let removed = records.iter().filter(|r| r.kind == Kind::Removed && r.actor.shown() == &r.actor);
    let removed: BTreeSet<String> = removed.map(|record| record.actor.to_string()).collect();
    assert_eq!(Vec::from_iter(removed), ["/1", "/1/0", "/1/1"]);
}

#[test]
fn quitting_the_ground_drops_the_queued_actions() {
    let sends = |n| Action::Send(one(n));
    let quitter = holding(0).first([sends(1), Action::QuitDataspace, sends(2)]);
    let records = traced([holding(observe(one(ANY))), quitter]);
    assert_eq!(events(&records, "/0"), [Event::Message(one(1))]);
}

#[test]
fn assertions_cross_two_hundred_dataspaces_both_ways() {
    let outward = (0..200).fold(one(1), |value, _| Outbound(value).to_value());
    let inward = (0..200).fold(0.to_value(), |value, _| Inbound(value).to_value());
    let leaf = holding(outward).initially(&AssertionSet::of(observe(&inward)));
    let nest = (0..200).fold(leaf, |inner, _| Actor::dataspace([inner]));
    let records = traced([holding(observe(one(ANY))), nest, holding(0)]);
    let leaf = format!("/1{}", "/0".repeat(200));
    assert_eq!(events(&records, "/0"), [Event::Patch(Patch::assert(one(1)))]);
    assert_eq!(events(&records, &leaf), [Event::Patch(Patch::assert(inward))]);
    assert_eq!(deliveries(&records, "/0")[0].contributors[0].leaf().0.to_string(), leaf);
    assert_eq!(deliveries(&records, &leaf)[0].contributors[0].leaf().0.to_string(), "/2");
}

#[test]
fn an_interest_relayed_in_two_ways_lasts_until_both_are_gone() {
    let ways = [Outbound(observe(1)).to_value(), observe(Inbound(1))];
    for (first, second) in [(&ways[0], &ways[1]), (&ways[1], &ways[0])] {
        let inner = holding(first).initially(&AssertionSet::of(second)).first([
            Action::Patch(Patch::retract(first)),
            Action::Send(Outbound(observe(1)).to_value()),
            Action::Patch(Patch::retract(second)),
        ]);
        let records = traced([holding(observe(observe(1))), Actor::dataspace([inner])]);
        let [comes, goes] = comes_and_goes(observe(1));
        assert_eq!(events(&records, "/0"), [comes, Event::Message(observe(1)), goes]);
    }
}

#[test]
fn each_greeting_of_figure_54_is_traced_to_its_leaf() {
    let greeting = |text: Value| Value::record("greeting", [text]);
    let (outer, inner) = (greeting("outer".to_value()), greeting("inner".to_value()));
    let records = traced([
        holding(&outer),
        holding(observe(greeting(ANY))),
        Actor::dataspace([holding(Outbound(&inner)), holding(observe(Inbound(greeting(ANY))))]),
    ]);
    let sources = |path| {
        let mut found = BTreeSet::new();
        for delivery in deliveries(&records, path) {
            let Event::Patch(whole) = &delivery.event else { panic!("nobody sends a message") };
            for contributor in delivery.contributors.iter() {
                let (leaf, step) = contributor.leaf();
                let asserting = records.iter().find(|record| Some(record.step) == step).unwrap();
                assert_eq!((&asserting.actor, asserting.kind.name()), (leaf, "interpreted"));
                let share = contributor.share.as_deref().unwrap_or(whole);
                found.insert(format!("{share} by {} from {leaf}", contributor.actor));
            }
        }
        Vec::from_iter(found)
    };
    assert_eq!(
        sources("/1"),
        [format!("+ {inner} by /2 from /2/0"), format!("+ {outer} by /0 from /0")]
    );
    let (outer, inner) = (Inbound(outer).to_value(), Inbound(inner).to_value());
    assert_eq!(
        sources("/2/1"),
        [format!("+ {inner} by /2/link from /2/0"), format!("+ {outer} by /2/link from /0")]
    );
}
