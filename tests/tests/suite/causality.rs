//! Our own traces say where things came from.

use syndicate_runtime::Event;
use syndicate_runtime::trace::Kind;
use syndicate_tracer::{Cast, parse_value};

use crate::tools::Bench;

#[test]
fn each_greeting_is_traced_to_the_leaf_that_asserted_it() {
    let (mut cast, mut found) = (Cast::default(), Vec::new());
    for record in Bench::new().record("cross-layer") {
        cast.observe(&record);
        let Kind::Delivered(delivery) = &record.kind else { continue };
        let Event::Patch(patch) = &delivery.event else { continue };
        for peer in delivery.contributors.iter().filter(|_| !record.relay) {
            for value in peer.share.as_deref().unwrap_or(patch).added().members().unwrap() {
                found.push((
                    cast.label(&record.actor),
                    value,
                    cast.label(&peer.actor),
                    cast.label(peer.leaf().0),
                ));
            }
        }
    }
    found.sort();
    let expected = [
        ("B", r#"greeting("Hi from inner!")"#, "C", "D"),
        ("B", r#"greeting("Hi from outer space!")"#, "A", "A"),
        ("E", r#"inbound(greeting("Hi from inner!"))"#, "C", "D"),
        ("E", r#"inbound(greeting("Hi from outer space!"))"#, "C", "A"),
    ];
    assert_eq!(
        found,
        expected.map(|(to, value, peer, leaf)| (
            to.into(),
            parse_value(value).unwrap(),
            peer.into(),
            leaf.into()
        ))
    );
}

#[test]
fn a_message_passes_through_five_stages_each_the_cause_of_the_next() {
    let records = Bench::new().record("ping-pong --count 3");
    let last = records.iter().rfind(|record| matches!(record.kind, Kind::Delivered(_)));
    let chain = std::iter::successors(last, |record| {
        records.iter().find(|earlier| Some(earlier.step) == record.cause)
    });
    let kinds: Vec<_> = chain.take(8).map(|record| record.kind.name()).collect();
    assert_eq!(
        kinds,
        [
            "delivered",
            "event-enqueued",
            "interpreted",
            "enqueued",
            "produced",
            "turn-end",
            "turn-begin",
            "delivered"
        ]
    );
}

#[test]
fn the_log_shows_what_its_letters_ask_for() {
    let bench = Bench::new();
    let log =
        |letters: &str| bench.run(&format!("SYNDICATE_TRACE={letters} syndicate-sample add1")).err;
    assert!(log("p").contains("client-process exits") && !log("p").contains("learns"));
    assert!(
        log("e").contains("client-process learns + one-plus(3, 4)") && !log("e").contains("exits")
    );
    assert!(log("a").contains("client-process patches + ?one-plus(3, _)"));
    assert!(log("T").contains("turn begins") && !log("A").contains('\x1b'));
    assert_eq!(log("x"), "");
    bench.refused("SYNDICATE_TRACE=q syndicate-sample add1", "SYNDICATE_TRACE");
    bench.refused("SYNDICATE_LIVE=yes syndicate-sample add1", "SYNDICATE_LIVE");
}
