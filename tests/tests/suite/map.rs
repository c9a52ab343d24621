//! The map, and `graph --group`.

use fastrand::Rng;
use serde_json::json;
use syndicate_runtime::Value;
use syndicate_runtime::prelude::*;

use crate::sheet::Sheet;
use crate::tools::times::traced;
use crate::tools::{Bench, shared};

#[derive(Record)]
struct Task(i64);
#[derive(Record)]
struct Done(i64);
#[derive(Record)]
struct Open;
#[derive(Record)]
struct Team(i64);

/// Two teams of three hands each get five tasks. One hand of each crashes on the last.
fn workshop() -> Bench {
    traced(|t| {
        for team in 0..2 {
            t.spawn_dataspace(Team(team), |t| {
                for hand in 0..3 {
                    t.spawn(format!("hand-{hand}"), move |t| {
                        t.on_asserted(pat!(Inbound(Open)), |_, ()| {});
                        t.on_message(pat!(Inbound(Task(n))), move |t, n| {
                            t.send(Outbound(Done(n)));
                            if (hand, n) == (0, 4) {
                                Err(Failure::from("worn out"))
                            } else {
                                Ok(())
                            }
                        });
                    });
                }
            });
        }
        t.spawn("boss", |t| {
            t.on_message(pat!(Done(_)), |_, ()| {});
            t.assert(Open);
            t.after(std::time::Duration::from_secs(1), |t| (0..5).for_each(|n| t.send(Task(n))));
        });
    })
}

#[test]
fn the_graph_counts_kinds_crashes_and_what_flowed() {
    let bench = workshop();
    let graph = bench.json("syndicate-trace graph --group --json t.msd");
    let nodes = graph["nodes"].as_array().unwrap();
    let summary = nodes
        .iter()
        .map(|node| json!([node["name"], node["count"], node["crashes"], node["parent"]]));
    assert_eq!(
        json!(Vec::from_iter(summary)),
        json!([["team", 2, 0, "/"], ["boss", 1, 0, "/"], ["hand", 6, 2, "/0"]])
    );
    let (boss, hand) = (&nodes[1]["actor"], &nodes[2]["actor"]);
    let flow = |sort, label, count| json!({"sort": sort, "label": label, "count": count});
    let down = [flow("message", "task", 30), flow("assertion", "open", 6)];
    assert_eq!(
        graph["edges"][0],
        json!({"from": boss, "to": hand, "cross": true, "events": 36, "flows": down})
    );
    // What a turn sends is lost if it crashes.
    assert_eq!(graph["edges"][1]["flows"], json!([flow("message", "done", 28)]));
    let dot = bench.ok("syndicate-trace graph --group t.msd");
    assert!(
        dot.contains(r#"label="hand ×6\n2 crashed""#)
            && dot.contains(r#"label="task ×30\n+ open ×6""#),
        "{dot}"
    );
}

#[test]
fn the_map_shows_the_same_inside_the_dataspace() {
    let sheet = Sheet::of(&workshop(), "--map t.msd");
    assert_eq!(sheet.texts("kind"), ["team ×2", "boss", "hand ×6 2 crashed"]);
    assert_eq!(sheet.texts("flow"), ["task ×30 + open ×6", "done ×28"]);
    let [band] = sheet.bands[..] else { panic!("{sheet:?}") };
    assert!(
        band.holds(sheet.saying("kind", "hand").area)
            && !band.meets(sheet.saying("kind", "boss").area)
    );
}

#[test]
fn names_that_are_data_do_not_make_kinds_without_end() {
    let name =
        |n: u32| String::from_iter([n / 26, n % 26].map(|letter| char::from(b'a' + letter as u8)));
    let bench = traced(move |t| (0..100).for_each(|n| t.spawn(name(n), |_| {})));
    let [only] = &Sheet::of(&bench, "--map t.msd").texts("kind")[..] else { panic!() };
    assert!(only.starts_with("from map.rs:") && only.ends_with(" ×100"), "{only}");
}

/// Each of 25 kinds, 10 of them in two nested dataspaces, sends to `fan_out` others.
fn tangle(seed: u64, fan_out: usize) -> Bench {
    fn member(t: &mut Turn, kind: u8, depth: usize, targets: Vec<u8>) {
        let topic = |kind: u8, from: u8, n: u8| {
            Value::record(
                format!("a-rather-long-label-for-a-value-{from}-{n}").as_str(),
                [i64::from(kind).to_value()],
            )
        };
        let wrapped = move |label: &str, value: Value| {
            (0..depth).fold(value, |inner, _| Value::record(label, [inner]))
        };
        let name = format!("the-long-name-of-service-{}", char::from(b'a' + kind));
        t.spawn(name, move |t| {
            for (from, n) in (0..25).flat_map(|from| (0..3).map(move |n| (from, n))) {
                t.assert(Observe(wrapped("inbound", topic(kind, from, n))));
            }
            let sent =
                targets.into_iter().flat_map(move |to| (0..3).map(move |n| topic(to, kind, n)));
            t.after(std::time::Duration::ZERO, move |t| {
                sent.for_each(|it| t.send(wrapped("outbound", it)))
            });
        });
    }
    let mut rng = Rng::with_seed(seed);
    let targets: Vec<Vec<u8>> = (0..25).map(|_| rng.choose_multiple(0..25, fan_out)).collect();
    let members = move |t: &mut Turn, kinds: std::ops::Range<u8>, depth| {
        kinds.for_each(|kind| member(t, kind, depth, targets[usize::from(kind)].clone()));
    };
    traced(move |t| {
        members(t, 0..15, 0);
        t.spawn_dataspace("outer", move |t| {
            members(t, 15..20, 1);
            t.spawn_dataspace("inner", move |t| members(t, 20..25, 2));
        });
    })
}

#[test]
fn a_map_of_25_kinds_fits_its_page_however_tangled() {
    for (seed, fan_out) in [(1, 2), (2, 4), (3, 24)] {
        let bench = tangle(seed, fan_out);
        let sheet = Sheet::of(&bench, "--map t.msd");
        assert!(sheet.size[0] <= 2400.0 && sheet.size[1] <= 1800.0, "{:?}", sheet.size);
        let services = || sheet.class("kind").filter(|kind| kind.title.contains("service"));
        let within = |band| services().filter(|kind| kind.area.meets(band)).count();
        assert_eq!(
            (services().count(), within(sheet.bands[0]), within(sheet.bands[1])),
            (25, 10, 5)
        );
        let graph = bench.json("syndicate-trace graph --group --json t.msd");
        let edges =
            graph["edges"].as_array().unwrap().iter().filter(|edge| edge["from"] != edge["to"]);
        let left_out = edges.count() - sheet.class("flow").count();
        assert_eq!(sheet.has_margin(&format!("{left_out} edges are left out")), left_out > 0);
        assert!(left_out == 0 || fan_out > 2);
        if fan_out == 2 {
            assert_eq!(Sheet::of(&bench, "--map - < t.msd"), sheet);
        }
    }
}

#[test]
fn what_is_only_partly_retracted_is_not_passed_off_as_gone() {
    let bench = traced(|t| {
        t.spawn("keeper", |t| t.on_asserted(pat!(Task(_)), |_, ()| {}));
        t.spawn("leaker", |t| {
            (0..4).for_each(|n| t.assert(Task(n)));
            t.react(|t| {
                t.assert(Task(4));
                t.after(std::time::Duration::ZERO, |t| t.stop());
            });
        });
    });
    assert_eq!(Sheet::of(&bench, "--map t.msd").texts("flow"), ["+ task ×5, -1"]);
}

#[test]
#[ignore = "needs the reference data"]
fn a_dataspace_of_syndicate_rkt_is_one_kind_though_it_is_named_late() {
    let bench = Bench::new();
    for name in ["simple-cross-layer", "layer", "meta-echo", "query-set"] {
        let sheet =
            Sheet::of(&bench, &format!("--map {:?}", shared(&format!("racket-traces/{name}.msd"))));
        assert!(
            !sheet.bands.is_empty() && sheet.class("kind").all(|kind| !kind.text.is_empty()),
            "{name}"
        );
    }
}

#[test]
fn full_cuts_no_name() {
    const LONG: &str =
        "the-keeper-of-the-very-long-name-that-would-not-fit-on-any-lane-of-any-picture";
    let bench = traced(|t| {
        t.spawn_dataspace(format!("{LONG}-space"), |t| {
            t.spawn(LONG, |t| {
                t.on_message(pat!(Task(n)), |t, n| t.spawn("hand", move |t| t.send(Done(n))));
                t.on_message(pat!(Done(_)), |_, ()| {});
                t.after(std::time::Duration::from_secs(1), |t| t.send(Task(1)));
            });
        });
    });
    for view in ["", "--map", "--style boxes"] {
        let picture =
            |options| bench.ok(&format!("syndicate-render-msd -t svg {view} {options} t.msd"));
        assert!(!picture("--full").contains('…'), "{view}");
        assert!(view.contains("boxes") || picture("").contains('…'), "{view}");
    }
    Sheet::of(&bench, "--full t.msd");
}
