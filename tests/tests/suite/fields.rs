//! Named fields in a trace, and the names of the fields of records.

use std::collections::{BTreeMap, VecDeque};

use syndicate_runtime::prelude::*;
use syndicate_runtime::trace::Kind;
use syndicate_tracer::State;

use crate::sheet::Sheet;
use crate::tools::Bench;

#[derive(Record, Clone)]
struct Parcel {
    number: i64,
    town: String,
}
#[derive(Record)]
struct Van;
#[derive(Record)]
struct Loaded(i64);
#[derive(Record)]
struct Track(i64);
#[derive(Record)]
struct Bound(i64, String);

fn depot(t: &mut Turn) {
    t.spawn("depot", |t| {
        let shelf = t.field(VecDeque::new()).named("shelf");
        let towns = t.field(BTreeMap::new()).named("towns");
        t.on_message(pat!(Parcel { number, town }), move |_, (number, town)| {
            shelf.update(|shelf| shelf.push_back(number));
            towns.update(|towns| _ = towns.insert(number, town));
        });
        t.on_message(pat!(Van), move |t, ()| {
            t.send(Loaded(shelf.update(VecDeque::pop_front).unwrap()))
        });
        t.on_message(pat!(Track(number)), move |t, number| {
            t.send(Bound(number, towns.get()[&number].clone()))
        });
    });
    for (number, town) in [(71, "Ely"), (72, "Rye"), (73, "Looe")] {
        t.spawn(format!("sender-{number}"), move |t| t.send(Parcel { number, town: town.into() }));
    }
    t.spawn("driver", |t| {
        t.send(Van);
        t.send(Van);
        t.send(Track(71));
    });
}

#[test]
fn why_leads_to_the_write_that_added_the_item() {
    let bench = Bench::new();
    bench.trace("t.msd", depot);
    let taken = bench.ok("syndicate-trace why --match 'loaded(72)' t.msd");
    assert!(
        taken.contains("depot adds 72 to shelf") && taken.contains("sender-72 sends"),
        "{taken}"
    );
    assert!(taken.contains("driver sends van()"), "{taken}");
    assert!(["guess", "sender-71", "sender-73"].iter().all(|it| !taken.contains(it)), "{taken}");
    let looked_up = bench.ok("syndicate-trace why --match 'bound(_, _)' t.msd");
    let branch = looked_up.lines().nth(2).unwrap();
    assert!(branch.contains(r#"adds [71, "Ely"] to towns (guess)"#), "{looked_up}");
}

#[test]
fn why_takes_a_pattern_and_counts_the_other_actions() {
    let bench = Bench::new();
    bench.trace("t.msd", depot);
    let answer = bench.json("syndicate-trace why --json --match 'loaded(_)' t.msd");
    assert_eq!(
        (&answer["others"], &answer["causes"][0]["text"]),
        (&1.into(), &"depot sends loaded(72)".into())
    );
    assert!(
        bench
            .ok("cat t.msd | syndicate-trace why --match 'loaded(_)' -")
            .contains("(1 other does)")
    );
    bench.refused("syndicate-trace why --match 'loaded(9)' t.msd", "no action mentions loaded(9)");
}

#[test]
fn state_and_pictures_show_fields_and_their_names_also_from_a_window() {
    let bench = Bench::new();
    let records = bench.trace("t.msd", depot);
    let last_write =
        records.iter().rfind(|it| matches!(it.kind, Kind::FieldWrite(_))).unwrap().step;
    bench.ok(&format!(
        "syndicate-trace convert --from {} -o late.jsonl t.msd",
        last_write.get() - 1
    ));
    for trace in ["t.msd", "late.jsonl"] {
        let state = bench.ok(&format!("syndicate-trace state {trace}"));
        assert!(state.contains(&format!("shelf = [73]  since step {last_write}")), "{state}");
    }
    assert!(bench.text("late.jsonl").contains(r#""names":["number","town"]"#));
    Sheet::of(&bench, "t.msd").saying("note", "takes 71 from shelf");
    bench.ok("syndicate-render-msd -o t.svg t.msd");
    assert!(bench.text("t.svg").contains("parcel(number: 71, town: "));
    assert_eq!(records.iter().filter(|it| matches!(it.kind, Kind::FieldNames(_))).count(), 1);
}

#[test]
fn the_writes_of_a_collection_rebuild_it_at_every_step() {
    let (sender, contents) = std::sync::mpsc::channel();
    let records = Bench::new().trace("t.msd", move |t| {
        t.spawn("shuffler", move |t| {
            let (list, mut random) =
                (t.field(Vec::<i64>::new()).named("list"), fastrand::Rng::with_seed(3));
            for _ in 0..500 {
                list.update(|list| match random.u8(..8) {
                    0 => random.shuffle(list),
                    1 => list.retain(|_| random.bool()),
                    2 | 3 if !list.is_empty() => _ = list.remove(random.usize(..list.len())),
                    _ => list.insert(random.usize(..=list.len()), random.i64(0..5)),
                });
                t.log("changed");
                sender.send(list.get().to_value()).unwrap();
            }
        });
    });
    let (mut state, mut rebuilt) = (State::default(), Vec::new());
    for record in &records {
        state.observe(record);
        if let Kind::Log(..) = record.kind {
            rebuilt.push(state.actor(&record.actor).unwrap().fields().remove(0).value);
        }
    }
    assert_eq!((rebuilt.len(), rebuilt), (500, Vec::from_iter(contents.try_iter())));
}

#[derive(Record, Clone, PartialEq)]
struct Account(String, #[record(secret)] String);

#[test]
fn fields_keep_their_secrets_and_end_with_their_facet() {
    let bench = Bench::new();
    bench.trace("t.msd", |t| {
        t.spawn("vault", |t| {
            t.field(String::from("hunter1")).named_secret("key").set("hunter2".into());
            t.field(vec![])
                .named("accounts")
                .update(|all| all.push(Account("ann".into(), "hunter3".into())));
            t.on_message(pat!(Account(_, password as i64)), |_, _| {});
            t.react(|t| {
                let brief = t.field(1).named("brief");
                t.on_stop(move |_| brief.set(2));
                t.stop_when_message(pat!(Van), |_, ()| {});
            });
            t.send(Van);
            t.send(Account("bob".into(), "hunter4".into()));
        });
    });
    let all = bench.ok("syndicate-trace convert --encoding jsonl -o - t.msd");
    assert!(all.contains("wrong-type") && !all.contains("hunter"), "{all}");
    let state = bench.ok("syndicate-trace state t.msd");
    assert!(
        state.contains("key = <")
            && state.contains("account(\"ann\", <")
            && !state.contains("brief"),
        "{state}"
    );
}

#[test]
fn a_query_that_captures_a_secret_is_secret() {
    let bench = Bench::new();
    bench.trace("t.msd", |t| {
        t.query_map(pat!(Account(user, password))).named("passwords");
        t.query_set(pat!(Account(user, _))).named("users");
        t.assert(Account("ann".into(), "hunter2".into()));
    });
    let log = bench.ok("syndicate-trace log t.msd");
    assert!(
        log.contains("adds \"ann\" to users")
            && log.contains("passwords")
            && !log.contains("hunter"),
        "{log}"
    );
}

#[test]
fn of_equal_items_the_oldest_is_guessed_and_many_writes_leave_room_for_the_trigger() {
    let bench = Bench::new();
    bench.trace("t.msd", |t| {
        t.spawn("depot", |t| {
            let shelf = t.field(VecDeque::new()).named("shelf");
            t.on_message(pat!(Track(n)), move |_, n| shelf.update(|shelf| shelf.push_back(n)));
            t.on_message(pat!(Van), move |t, ()| {
                t.send(Loaded(shelf.update(VecDeque::pop_front).unwrap()))
            });
            t.on_message(pat!("clear"), move |t, ()| {
                t.send(Bound(0, shelf.update(std::mem::take).len().to_string()))
            });
        });
        (0..300).for_each(|n| t.spawn(format!("sender-{n}"), move |t| t.send(Track(7.max(n)))));
        t.spawn("driver", |t| {
            t.send(Van);
            t.send("clear");
        });
    });
    let one = bench.ok("syndicate-trace why --match 'loaded(7)' t.msd");
    assert!(one.contains("adds 7 to shelf (guess)") && one.contains("sender-0 sends"), "{one}");
    assert!(
        bench
            .ok("syndicate-trace why --match 'bound(_, _)' t.msd")
            .contains("driver sends \"clear\"")
    );
}
