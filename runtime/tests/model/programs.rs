//! Random flat programs against the oracle.

use std::collections::HashMap;
use std::sync::mpsc::{Sender, channel};

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;
use syndicate_runtime::trace::{ActorPath, Kind, Payload, Record, Step};
use syndicate_runtime::{Action, Actor, AssertionSet, Event, Ground, Patch, ToValue};

use crate::oracle::{Move, News, Oracle, Script, Told, levels};
use crate::recording::traced;
use crate::universe::{ANY, UNNAMED, Universe, check, observe, one, two};

fn script(generations: u32) -> BoxedStrategy<Script> {
    let [facts, interests, meta] = levels(ANY);
    let broad = vec![observe(one(ANY)), observe(two(ANY, ANY)), observe(observe(ANY))];
    let assertion = prop_oneof![
        4 => select(facts.clone()), 2 => select(interests), 2 => select(broad), 1 => select(meta)
    ];
    let patch = (vec(assertion.clone(), 0..3), vec(assertion.clone(), 0..3))
        .prop_map(|(retract, assert)| Move::Patch { retract, assert });
    let mut step =
        prop_oneof![9 => patch, 4 => select(facts).prop_map(Move::Send), 1 => Just(Move::Quit)]
            .boxed();
    if generations > 0 {
        step = prop_oneof![9 => step, 1 => script(generations - 1).prop_map(Move::Spawn)].boxed();
    }
    let turns = vec(option::weighted(0.93, vec(step.clone(), 0..3)), 0..4);
    (vec(assertion, 1..4), vec(step, 0..3), turns)
        .prop_map(|(initial, boot, turns)| Script { initial, boot, turns })
        .boxed()
}

fn program() -> impl Strategy<Value = Vec<Script>> {
    vec(script(1), 2..6)
}

fn actions(moves: Vec<Move>, seen: &Sender<Event>) -> Vec<Action> {
    let action = |step| match step {
        Move::Patch { retract, assert } => {
            Action::Patch(Patch::new(assert.into_iter().collect(), retract.into_iter().collect()))
        }
        Move::Send(body) => Action::Send(body),
        Move::Spawn(script) => Action::Spawn(actor(script, seen.clone())),
        Move::Quit => Action::Quit,
    };
    moves.into_iter().map(action).collect()
}

fn actor(script: Script, seen: Sender<Event>) -> Actor {
    let (boot, mut turns) = (actions(script.boot, &seen), script.turns.into_iter());
    Actor::new(move |event| {
        seen.send(event.clone())?;
        Ok(actions(turns.next().unwrap_or(Some(Vec::new())).ok_or("scripted crash")?, &seen))
    })
    .initially(&script.initial.into_iter().collect())
    .first(boot)
}

/// What `run` returns, and the events that the behaviour functions were called with.
fn observed<T>(program: &[Script], run: impl FnOnce(Vec<Actor>) -> T) -> (T, Vec<Event>) {
    let (sender, seen) = channel();
    let outcome = run(program.iter().map(|script| actor(script.clone(), sender.clone())).collect());
    (outcome, seen.try_iter().collect())
}

fn id(path: &ActorPath) -> u64 {
    path.id().unwrap()
}

/// The records of the actions that the oracle numbers.
fn numbered(records: &[Record]) -> Vec<&Record> {
    let counts = |record: &&Record| {
        matches!(record.kind, Kind::Interpreted(Payload::Patch(_) | Payload::Message(_)))
            && id(&record.actor) != ActorPath::MAIN
    };
    records.iter().filter(counts).collect()
}

/// Equal sequences of actions and of events give order preservation (theorem 4.23). The oracle
/// defines knowledge as all assertions within one's interests, which gives theorem 4.35.
#[test]
fn actions_events_and_contributors_are_those_of_the_oracle() {
    let universe = Universe(levels(UNNAMED.to_value()).concat());
    check(250, program(), |program| {
        let (oracle, (records, _)) = (Oracle::run(&universe, &program), observed(&program, traced));
        let actions = numbered(&records);
        assert_eq!(Vec::from_iter(actions.iter().map(|action| id(&action.actor))), oracle.authors);
        let number = |step: Step| actions.iter().position(|action| action.step == step).unwrap();
        let mut expected = oracle.told.into_iter();
        for record in &records {
            let Kind::Delivered(delivery) = &record.kind else { continue };
            let news = match &delivery.event {
                Event::Message(body) => News::Message(body.clone()),
                Event::Patch(patch) => News::Patch {
                    added: universe.members(patch.added()),
                    removed: universe.members(patch.removed()),
                },
            };
            let by = delivery.contributors.iter().map(|c| (id(&c.actor), number(c.step.unwrap())));
            let (to, trigger) = (id(&record.actor), number(delivery.trigger));
            assert_eq!(Some(Told { to, news, trigger, by: by.collect() }), expected.next());
        }
        assert_eq!(expected.next(), None);
    });
}

#[test]
fn every_patch_event_is_all_news_and_is_covered_by_its_shares() {
    check(250, program(), |program| {
        let mut knowledge = HashMap::<ActorPath, AssertionSet>::new();
        for record in observed(&program, traced).0 {
            let Kind::Delivered(delivery) = record.kind else { continue };
            let Event::Patch(patch) = &delivery.event else { continue };
            let known = knowledge.entry(record.actor).or_default();
            assert!(!patch.is_empty());
            assert_eq!(&known.remove(patch.removed()), patch.removed());
            assert_eq!(&known.insert(patch.added()), patch.added());
            let shares = delivery.contributors.iter().map(|c| c.share.as_deref().unwrap_or(patch));
            assert_eq!(&shares.fold(Patch::default(), Patch::then), patch);
        }
    });
}

#[test]
fn tracing_changes_nothing_and_records_what_actors_get() {
    check(250, program(), |program| {
        let untraced = |actors| Ground::new().on_crash(|_, _, _| ()).run_actors(actors).unwrap();
        let ((records, events), ((), plain)) =
            (observed(&program, traced), observed(&program, untraced));
        assert_eq!(events, plain);
        let recorded = records.into_iter().filter_map(|record| match record.kind {
            Kind::Delivered(delivery) => Some(delivery.event),
            _ => None,
        });
        assert_eq!(Vec::from_iter(recorded), plain);
    });
}
