//! Choosing what a diagram shows. The answers follow from the programs.

use syndicate_runtime::prelude::*;
use syndicate_runtime::trace::Kind;

use crate::drawing::Drawing;
use crate::tools::Bench;
use crate::tools::times::{retime, traced};

#[derive(Record)]
struct Baton(i64);

#[derive(Record)]
struct Noise(i64);

/// A baton goes from `starter` by way of `runner-1` and `runner-2` to `judge`. Two others chat.
fn relay_race() -> Bench {
    traced(|t| {
        for leg in [1_i64, 2] {
            t.spawn(format!("runner-{leg}"), move |t| {
                t.on_message(pat!(Baton(^leg)), move |t, ()| t.send(Baton(leg + 1)))
            });
        }
        t.spawn("judge", |t| t.on_message(pat!(Baton(3)), |_, ()| {}));
        t.spawn("listener", |t| t.on_message(pat!(Noise(_)), |_, ()| {}));
        t.spawn("talker", |t| t.send(Noise(0)));
        t.spawn("starter", |t| t.send(Baton(1)));
    })
}

const CHAT: &str = "talker -> listener: noise(0)";
const LEGS: [&str; 3] = [
    "starter -> runner-1: baton(1)",
    "runner-1 -> runner-2: baton(2)",
    "runner-2 -> judge: baton(3)",
];

fn draw(bench: &Bench, options: &str) -> Drawing {
    Drawing::of(bench, &format!("{options} t.msd"))
}

fn sample(arguments: &str) -> Bench {
    let bench = Bench::new();
    bench.record(arguments);
    bench
}

fn step(bench: &Bench, class: &str, text: &str) -> u64 {
    draw(bench, "").class(class).find(|label| label.lines == [text]).unwrap().step
}

#[test]
fn a_window_includes_both_its_ends_by_step_or_by_time() {
    let bench = relay_race();
    assert_eq!(draw(&bench, "").influences(), [CHAT, LEGS[0], LEGS[1], LEGS[2]]);
    let [from, to] = ["action", "event"].map(|class| step(&bench, class, "baton(2)"));
    let mut records = bench.read("t.msd");
    retime(&mut records, |record| record.step.get() * 1_000_000);
    bench.write("t.msd", &records);
    for unit in ["", "ms"] {
        let window = draw(&bench, &format!("--from {from}{unit} --to {to}{unit}"));
        assert_eq!(window.told("action"), ["runner-1: baton(2)"]);
        assert_eq!(window.influences(), [LEGS[1]]);
        assert_eq!(draw(&bench, &format!("--from {}{unit}", to + 1)).influences(), [LEGS[2]]);
        assert_eq!(draw(&bench, &format!("--to {}{unit}", to - 1)).influences(), [CHAT, LEGS[0]]);
    }
}

#[test]
fn actors_are_chosen_by_name_glob_or_path() {
    let bench = relay_race();
    let judge =
        draw(&bench, "").class("head").find(|h| h.lines == ["judge"]).unwrap().actor.clone();
    let lanes = |options: &str| draw(&bench, options).lanes();
    assert_eq!(lanes("--actor judge --actor talker"), ["judge", "talker"]);
    assert_eq!(lanes("--actor 'runner-*'"), ["runner-1", "runner-2"]);
    assert_eq!(lanes(&format!("--actor {judge}")), ["judge"]);
    assert_eq!(lanes("--actor 'runner-*' --hide runner-1"), ["runner-2"]);
    assert_eq!(lanes(&format!("--hide {judge} --hide '*er'")), ["runner-1", "runner-2"]);
    for option in ["--actor", "--hide", "--collapse"] {
        let line = format!("syndicate-render-msd -t svg {option} jugde t.msd");
        bench.refused(&line, r#"did you mean "judge"?"#);
    }
}

#[test]
fn influence_through_hidden_actors_is_dashed() {
    let bench = relay_race();
    assert_eq!(
        draw(&bench, "--hide runner-2").influences(),
        [CHAT, LEGS[0], "runner-1 ..> judge: baton(3)"]
    );
    assert_eq!(
        draw(&bench, "--actor starter --actor judge").influences(),
        ["starter ..> judge: baton(3)"]
    );
}

#[test]
fn a_pattern_keeps_the_values_and_the_interests_that_match() {
    let bench = relay_race();
    let drawing = draw(&bench, "--match 'baton(2)'");
    assert_eq!(drawing.told("action"), ["runner-2: + ?baton(2)", "runner-1: baton(2)"]);
    assert_eq!(drawing.influences(), [LEGS[1]]);
    assert_eq!(draw(&bench, "--match 'baton(_)'").influences(), LEGS);
    assert_eq!(draw(&bench, "--match 'baton(3)' --match 'noise(_)'").influences(), [CHAT, LEGS[2]]);
}

#[test]
fn why_looks_back_and_effects_looks_ahead() {
    let bench = relay_race();
    let why = step(&bench, "event", "baton(2)");
    assert_eq!(draw(&bench, &format!("--why {why}")).influences(), LEGS[..2]);
    assert_eq!(Drawing::of(&bench, &format!("--why {why} - < t.msd")).influences(), LEGS[..2]);
    let effects = |text| draw(&bench, &format!("--effects {}", step(&bench, "action", text)));
    assert_eq!(effects("baton(2)").influences(), LEGS[1..]);
    assert_eq!(effects("noise(0)").influences(), [CHAT]);
}

fn sorted(mut lines: Vec<String>) -> Vec<String> {
    lines.sort();
    lines
}

#[test]
fn arrows_cross_a_boundary_to_the_leaf_or_stop_at_a_collapsed_dataspace() {
    let bench = sample("cross-layer");
    let pairs = |drawing: &Drawing| {
        let greetings = drawing.influences().into_iter().filter(|line| line.contains("Hi from"));
        sorted(greetings.map(|line| line.split(':').next().unwrap().to_owned()).collect())
    };
    assert_eq!(pairs(&draw(&bench, "")), ["A -> B", "A -> E", "D -> B", "D -> E"]);
    let collapsed = draw(&bench, "--collapse C");
    assert_eq!(collapsed.lanes(), ["A", "B", "C"]);
    assert_eq!(pairs(&collapsed), ["A -> B", "A -> C", "C -> B", "C -> C"]);
    assert_eq!(draw(&bench, "--hide C").lanes(), ["A", "B"]);
}

#[test]
fn a_fold_counts_every_time_round() {
    for count in [20, 41] {
        let bench = sample(&format!("ping-pong --actors 0 --count {count}"));
        let folded = draw(&bench, "--fold");
        let [note] = &Vec::from_iter(folded.class("note"))[..] else { panic!("{folded:?}") };
        let times: usize = note.lines[0].strip_suffix(" times,").unwrap().parse().unwrap();
        // Each time round is a ping and a pong. The last message goes unanswered.
        assert!(times >= count / 2 - 1, "{times}");
        assert_eq!(folded.class("event").count() + 2 * (times - 1), count);
    }
}

#[test]
fn the_bookkeeping_of_during_spawn_is_hidden_and_the_chain_holds() {
    let bench = sample("add1");
    let plain = draw(&bench, "");
    assert_eq!(
        plain.influences()[..2],
        [
            "client-process -> add1-server: + ?one-plus(3, _)",
            "solving(3) -> client-process: + one-plus(3, 4)"
        ]
    );
    let birth = plain.class("head").find(|head| head.lines == ["solving(3)"]).unwrap().step;
    let spawn = plain.arrows.iter().find(|arrow| arrow.to == birth).unwrap();
    assert_eq!((&*plain.name(&spawn.actor), spawn.dashed), ("add1-server", false));
    let only_own = |drawing: &Drawing| {
        let boxes = drawing.class("action").chain(drawing.class("event"));
        boxes.flat_map(|label| &label.lines).all(|line| line.contains("one-plus("))
    };
    assert!(only_own(&plain) && !only_own(&draw(&bench, "--internals")));
    let why = draw(&bench, &format!("--why {}", step(&bench, "event", "+ one-plus(3, 4)")));
    assert_eq!(why.influences(), plain.influences()[..2]);
}

#[test]
fn the_dead_make_room_for_the_new() {
    fn hand_over(t: &mut Turn, left: i64) {
        t.spawn(Baton(left), move |t| {
            t.send(Noise(left));
            if left > 1 {
                hand_over(t, left - 1);
            }
        });
    }
    let drawing = draw(&traced(|t| hand_over(t, 30)), "");
    let mut columns: Vec<_> =
        drawing.class("head").map(|head| (head.area.0[0] + head.area.0[2]) as i32).collect();
    columns.sort();
    columns.dedup();
    assert_eq!(drawing.lanes().len(), 30);
    assert!(columns.len() <= 5, "{columns:?}");
}

#[test]
fn a_selection_of_nothing_is_refused() {
    let bench = relay_race();
    for options in [
        "--from 99999",
        "--from 1h",
        "--from 30 --to 20",
        "--actor nobody",
        "--actor /99",
        "--actor judge --hide judge",
        "--match 'absent(_)'",
        "--why 99999",
        "--effects 99999",
    ] {
        bench.refused(&format!("syndicate-render-msd -o x.svg {options} t.msd"), "matches nothing");
        assert!(!bench.path("x.svg").exists());
    }
}

#[test]
fn seeking_changes_nothing() {
    let bench = Bench::new();
    // A size limit makes snapshots frequent.
    bench.ok(
        "SYNDICATE_MSD=t.msd SYNDICATE_MSD_KEEP=100000 syndicate-sample box-and-client --count 600",
    );
    let records = bench.read("t.msd");
    bench.write("twin.jsonl", &records);
    // Where they fall varies with the run, and the last may have no window behind it.
    let early = &records[..records.len() - 150];
    let snapshot = early.iter().rposition(|record| matches!(record.kind, Kind::Snapshot(_)));
    let snapshot = snapshot.filter(|at| *at > 100).expect("a snapshot to seek to");
    let (step, time) = (records[snapshot].step.get(), records[snapshot].time.unwrap().nanos());
    let end = step + 150;
    for window in [
        format!("--from {} --to {end}", step - 1),
        format!("--from {step} --to {end} --stages"),
        format!("--from {} --to {end} --actor box", step + 1),
        format!("--from {}ns --to {end}", time + 1),
    ] {
        let sought = draw(&bench, &window);
        assert!(sought.lanes().contains(&"box".to_owned()));
        assert_eq!(sought, Drawing::of(&bench, &format!("{window} twin.jsonl")), "{window}");
    }
}
