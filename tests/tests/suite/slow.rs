//! `why --slow`, on the virtual clock.

use std::time::Duration;

use serde_json::Value as Json;
use syndicate_runtime::prelude::*;
use syndicate_tracer::testing::{Trace, received};

use crate::tools::Bench;

#[derive(Record)]
struct Bake(i64);
#[derive(Record)]
struct Baked(i64);

const MINUTE: u64 = 60_000_000_000;
/// More than all the handlers together can take of real time.
const SLACK: u64 = 10_000_000_000;

/// Loaf `n` rises for `n` minutes and bakes for 30. The handler for the last also sleeps for 30 ms.
fn bakery() -> (Bench, Trace) {
    let trace = Trace::record(|t| {
        t.spawn("baker", |t| {
            t.on_asserted(pat!(Bake(n)), |t, n| {
                std::thread::sleep(Duration::from_millis(if n == 101 { 30 } else { 0 }));
                t.after(Duration::from_mins(n as u64), move |t| {
                    t.after(Duration::from_mins(30), move |t| t.send(Baked(n)))
                });
            })
        });
        for n in 1..=101 {
            t.spawn(format!("customer-{n}"), move |t| {
                t.assert(Bake(n));
                t.stop_when_message(pat!(Baked(^n)), |_, ()| {});
            });
        }
    });
    let bench = Bench::new();
    bench.write("t.msd", trace.records());
    (bench, trace)
}

fn nanos(json: &Json) -> u64 {
    json.as_u64().unwrap()
}

#[test]
fn the_parts_of_a_path_add_up_to_the_whole() {
    let (bench, trace) = bakery();
    let arrival = trace.matching(&received(Baked(101))).next().unwrap().step;
    let time_of = |step: &Json| trace.records()[nanos(step) as usize].time.unwrap().nanos();
    for question in [arrival.to_string(), "--conversation 'bake(101)'".into()] {
        let path = bench.json(&format!("syndicate-trace why --slow --json {question} t.msd"));
        let whole = time_of(&path["to"]) - time_of(&path["from"]);
        let by_sort: u64 = path["nanos"].as_object().unwrap().values().map(nanos).sum();
        let by_actor: u64 =
            path["parts"].as_array().unwrap().iter().map(|it| nanos(&it["nanos"])).sum();
        assert_eq!([nanos(&path["total_nanos"]), by_sort, by_actor], [whole; 3], "{path:#}");
        assert!(nanos(&path["nanos"]["timers"]).abs_diff(131 * MINUTE) < SLACK, "{path:#}");
        assert_eq!(path["nanos"]["outside"], 0);
        assert!(
            path["parts"][0]["name"] == "baker"
                && path["parts"][0]["location"].as_str().unwrap().contains("slow.rs")
        );
    }
}

#[test]
fn a_slow_handler_on_the_path_is_put_down_to_its_actor() {
    let bench = Bench::new();
    bench.trace("t.msd", |t| {
        t.spawn("baker", |t| {
            t.on_message(pat!(Bake(n)), |t, n| {
                std::thread::sleep(Duration::from_millis(200));
                t.send(Baked(n));
            })
        });
        t.spawn("customer", |t| {
            t.on_message(pat!(Baked(_)), |_, ()| {});
            t.send(Bake(1));
            t.send(Bake(2));
        });
    });
    let path = bench.json("syndicate-trace why --slow --json --conversation 'bake(2)' t.msd");
    assert!(
        nanos(&path["nanos"]["handlers"]) >= 200_000_000
            && nanos(&path["nanos"]["queueing"]) >= 200_000_000,
        "{path:#}"
    );
    assert!(
        bench
            .ok("syndicate-trace why --slow --conversation 'bake(2)' t.msd")
            .contains("behind a turn of baker")
    );
}

#[test]
fn each_kind_of_request_has_its_quantiles_and_its_slowest() {
    let (bench, _) = bakery();
    let kinds = &bench.json("syndicate-trace why --slow --json t.msd")["requests"];
    assert_eq!(
        (kinds.as_array().unwrap().len(), &kinds[0]["count"], &kinds[0]["slowest"]),
        (1, &101.into(), &"bake(101)".into())
    );
    for (key, minutes) in [("median_nanos", 81), ("p99_nanos", 130), ("max_nanos", 131)] {
        assert!(
            nanos(&kinds[0][key]).abs_diff(minutes * MINUTE) < minutes * MINUTE / 100,
            "{kinds:#}"
        );
    }
    assert!(bench.ok(kinds[0]["command"].as_str().unwrap()).contains("100%  timers"));
}
