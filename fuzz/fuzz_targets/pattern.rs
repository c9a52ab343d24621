//! The input as a pattern. What parses must print as text that parses to the same.
#![no_main]

use syndicate_runtime::trace::{ActorPath, Kind, Payload, Record, Step};
use syndicate_runtime::{AssertionSet, Patch};
use syndicate_tracer::parse_value;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(value) = parse_value(text) else { return };
    assert_eq!(parse_value(&value.to_string()).ok().as_ref(), Some(&value));
    let patch = Patch::new(AssertionSet::of(value.clone()), AssertionSet::new());
    syndicate_fuzz::analyse([Payload::Patch(patch), Payload::Message(value)].map(|action| {
        Record::new(Step::new(1), ActorPath::GROUND.child(0), Kind::Interpreted(action))
    }));
});
