//! What is written is what is read.

use std::cell::RefCell;
use std::io::Cursor;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use syndicate_runtime::trace::{
    ActorPath, Contributor, Crash, Delivery, Facet, Gap, Kind, Level, Location, Payload, Record,
    Step, Time,
};
use syndicate_runtime::{
    Action, Actor, AssertionSet, Clock, Event, Ground, Id, Observe, Patch, Sealed, ToValue, Turn,
    Value,
};
use syndicate_tests::Scenario;
use syndicate_tracer::{Encoding, Reader, Recording, State, parse_value};

use crate::reading::file_around;
use crate::tools::{Bench, encode};

const TEXTS: [&str; 9] =
    ["", "a", "two words", "true", "温度计", "\u{1}\n\u{9b}\"'\\", "</text>&", "$x", "1"];

fn value(rng: &mut Rng, depth: u32) -> Value {
    let text = TEXTS[rng.usize(..TEXTS.len())];
    let fields =
        |rng: &mut Rng| (0..rng.usize(..4)).map(|_| value(rng, depth - 1)).collect::<Vec<_>>();
    match rng.u8(..if depth == 0 { 10 } else { 14 }) {
        0 => Value::WILDCARD,
        1 => rng.bool().to_value(),
        2 => (rng.i64(..) >> rng.u32(..64)).to_value(),
        3 => rng
            .choice([i64::MIN.to_value(), u64::MAX.to_value(), (1_i64 << 53).to_value()])
            .unwrap(),
        4 => rng.choice([f64::NAN, f64::NEG_INFINITY, -0.0, 1.0, 1e300, 0.1]).unwrap().to_value(),
        5 => text.to_value(),
        6 => text.as_bytes().to_value(),
        7 => Value::symbol(text),
        8 => Id::new(rng.u64(..) >> rng.u32(..64)).to_value(),
        9 => Sealed::empty(text, rng.u64(..) >> rng.u32(..64)).to_value(),
        10 => Value::sequence(fields(rng)),
        _ => Value::record(text, fields(rng)),
    }
}

fn set(rng: &mut Rng) -> AssertionSet {
    (0..rng.usize(..5)).fold(AssertionSet::new(), |set, _| match AssertionSet::of(value(rng, 2)) {
        other if rng.bool() => set.union(&other),
        other => set.subtract(&other),
    })
}

/// Records of the kinds that scripted programs do not produce, with awkward contents.
pub fn odd_records(seed: u64) -> Vec<Record> {
    let rng = &mut Rng::with_seed(seed);
    let place = Some(Location::new("dir: x/é.rs", 7));
    let kinds = [
        Kind::Produced(Payload::Message(value(rng, 3)), place),
        Kind::Produced(Payload::Spawn(Some(value(rng, 1))), None),
        Kind::Produced(Payload::Batch(3), place),
        Kind::Interpreted(Payload::QuitDataspace),
        Kind::Interpreted(Payload::Patch(Patch::new(set(rng), set(rng)))),
        Kind::Stimulus(value(rng, 3)),
        Kind::Log(Level::Warn, TEXTS[rng.usize(..9)].into()),
        Kind::FacetStart(Facet::new(2, rng.bool().then_some(1), place)),
        Kind::FacetStop(2),
        Kind::Exit(Some(Box::new(Crash::new(TEXTS[rng.usize(..9)].into(), place)))),
        Kind::Gap(Gap::new("paused", rng.bool().then_some(u64::MAX))),
        Kind::End,
    ];
    let record = |(kind, step)| {
        let actor: ActorPath = (0..rng.usize(..4))
            .map(|_| rng.choice([0, 200, 1 << 40, ActorPath::LINK, ActorPath::MAIN]).unwrap())
            .collect();
        let mut record = Record::new(Step::new(step), actor, kind);
        record.time = rng.bool().then(|| Time::from_nanos(rng.u64(..) >> 1));
        (record.cause, record.relay) = (rng.bool().then(|| Step::new(rng.u64(..20))), rng.bool());
        record
    };
    kinds.into_iter().zip(0..).map(record).collect()
}

#[track_caller]
fn assert_round_trip(records: &[Record]) {
    for encoding in [Encoding::Binary, Encoding::Jsonl] {
        let mut reader = Reader::new(Cursor::new(encode(records, encoding)), "test").unwrap();
        assert_eq!(reader.by_ref().collect::<Vec<_>>(), records, "{encoding:?}");
        assert!(reader.is_complete(), "{:?}", reader.take_warnings());
    }
}

#[test]
fn odd_records_round_trip() {
    (0..300).for_each(|seed| assert_round_trip(&odd_records(seed)));
}

#[test]
fn random_programs_round_trip_with_snapshots() {
    for seed in 0..60 {
        let mut records = Scenario::random(seed).records().unwrap();
        let (mut state, middle) = (State::default(), records.len() / 2);
        records[..middle].iter().for_each(|record| state.observe(record));
        records[middle].kind = Kind::Snapshot(Arc::new(state.snapshot()));
        assert_round_trip(&records);
    }
}

/// Stages that refer to each other in any order, or to nothing, with few enough payloads to repeat.
pub fn tangled_stages(seed: u64) -> Vec<Record> {
    let rng = &mut Rng::with_seed(seed);
    let values = [(); 3].map(|()| value(rng, 2));
    let some = |rng: &mut Rng| values.iter().filter(|_| rng.bool()).cloned().collect();
    let event = |rng: &mut Rng| match rng.u8(..3) {
        0 => Event::Message(values[rng.usize(..2)].clone()),
        1 => Event::Patch(Patch::new(some(rng), AssertionSet::new())),
        _ => Event::Patch(Patch::new(AssertionSet::new(), some(rng))),
    };
    let actor = |rng: &mut Rng| ActorPath::from_iter((0..rng.usize(1..3)).map(|_| rng.u64(..2)));
    let record = |step: u64| {
        let earlier = |rng: &mut Rng| Step::new(step.saturating_sub(rng.u64(..4)));
        let kind = match rng.u8(..3) {
            _ if step == 60 => Kind::End,
            0 => Kind::Produced(event(rng).into(), None),
            1 => Kind::Interpreted(event(rng).into()),
            _ => {
                let trigger = earlier(rng);
                let peer = Contributor::new(actor(rng), Some(trigger));
                Kind::Delivered(Delivery::new(event(rng), trigger, peer.into()))
            }
        };
        let mut record = Record::new(Step::new(step), actor(rng), kind);
        (record.time, record.cause) = (Some(Time::from_nanos(step * step)), Some(earlier(rng)));
        record
    };
    (0..=60).map(record).collect()
}

#[test]
fn stages_round_trip_whatever_they_refer_to() {
    (0..300).for_each(|seed| assert_round_trip(&tangled_stages(seed)));
}

#[test]
fn an_event_that_refers_to_no_action_is_damage() {
    // A delivery of the message 1, whose trigger and author are to be those of the last action.
    let file = file_around(&[0x04, 0x10, 0x81]);
    let mut reader = Reader::new(Cursor::new(file), "test").unwrap();
    assert!(reader.by_ref().all(|record| matches!(record.kind, Kind::Gap(_))));
    assert!(reader.take_warnings().concat().contains("an event follows no action"));
}

#[test]
fn diff_takes_a_large_message_to_many_listeners() {
    let bench = Bench::new();
    let recorder = Recording::new().file(bench.path("t.msd")).leave_signals().open().unwrap();
    let listener =
        || Actor::new(|_| Ok(Vec::new())).initially(&AssertionSet::of(Observe(Value::WILDCARD)));
    let sender =
        Actor::new(|_| Ok(Vec::new())).first([Action::Send("x".repeat(1 << 20).to_value())]);
    let actors = (0..300).map(|_| listener()).chain([sender]);
    Ground::new().trace(recorder).run_actors(actors).unwrap();
    assert!(bench.ok("syndicate-trace diff t.msd t.msd").starts_with("the runs agree"));
}

#[test]
fn a_recording_keeps_no_sealed_value_alive() {
    let bench = Bench::new();
    // With a log, the recorder takes whole records.
    for recording in [Recording::new(), Recording::new().log("x")] {
        let recorder = recording.file(bench.path("t.msd")).leave_signals().open().unwrap();
        let (content, holders) = (Arc::new(()), Rc::new(RefCell::new(Vec::new())));
        let counted = holders.clone();
        let program = move |t: &mut Turn<'_>| {
            let count = Arc::downgrade(&content);
            t.send(Value::record("parcel", [Sealed::new(content).to_value()]));
            t.after(Duration::from_secs(1), move |_| {
                counted.borrow_mut().push(count.strong_count())
            });
        };
        Ground::new().clock(Clock::Virtual).trace(recorder).run(program).unwrap();
        assert_eq!(holders.take(), [0]);
    }
}

#[test]
fn printed_values_parse_back() {
    let rng = &mut Rng::with_seed(1);
    for value in (0..3000).map(|_| value(rng, 3)) {
        assert!(!value.to_string().contains(char::is_control));
        assert_eq!(
            parse_value(&value.to_string()).unwrap_or_else(|error| panic!("{value}: {error}")),
            value
        );
    }
}

#[test]
fn both_encodings_record_the_same_run() {
    let bench = Bench::new();
    bench.ok("SYNDICATE_MSD=t.jsonl syndicate-sample cross-layer");
    assert!(bench.text("t.jsonl").starts_with(r#"{"format":"syndicate-trace","version":2,"#));
    let [mut binary, mut json] = [bench.record("cross-layer"), bench.read("t.jsonl")];
    binary.iter_mut().chain(&mut json).for_each(|record| record.time = None);
    assert_eq!(binary, json);
}

#[test]
fn a_message_takes_at_most_thirty_bytes() {
    let bench = Bench::new();
    bench.record("ping-pong --count 20000");
    assert!(bench.path("t.msd").metadata().unwrap().len() <= 30 * 20_000);
    let stats = bench.json("syndicate-trace stats --json t.msd");
    assert_eq!([&stats["messages"], &stats["events"], &stats["gaps"]], [20_000, 20_000, 0]);
    assert_eq!(stats["complete"], true);
}

#[test]
#[ignore = "needs jq"]
fn json_survives_jq() {
    let bench = Bench::new();
    for seed in 0..20 {
        bench.write("t.jsonl", &odd_records(seed));
        bench.ok("jq --sort-keys . t.jsonl > pretty");
        assert_eq!(bench.read("pretty"), odd_records(seed));
    }
}
