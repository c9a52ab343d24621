//! A small file gets an answer or a clear refusal, from every command, under a cap on memory.

use std::fs;

use serde_json::{Value as Json, json};

use crate::reading::{HEADER, file_around, gzip};
use crate::reading_limits::json_trace;
use crate::tools::{Bench, EVERY_COMMAND};

const REFUSAL: &str = "SYNDICATE_BUDGET=off";
/// 500 MB of data, and more processor time than an unoptimised build needs to spend the budget.
const CAPPED: &str = "ulimit -d 500000; ulimit -t 120;";

/// The `i`th of `count` patterns, which cross in 2 to the power of `count` ways.
fn crossing(i: usize, count: usize) -> Json {
    let fields: Json = (0..2 * count).map(|at| (at % count == i).then_some(1)).collect();
    json!({"record": "r", "fields": fields})
}

fn asserting(patches: impl IntoIterator<Item = (Vec<Json>, Vec<Json>)>) -> String {
    let spawn = json!({"step": 0, "actor": "/0", "kind": "spawn", "name": "a", "initial": []});
    let patches = patches.into_iter().zip(1..).map(|((added, removed), step)| {
        let patch = json!({"added": added, "removed": removed});
        json!({"step": step, "actor": "/0", "kind": "interpreted", "patch": patch})
    });
    json_trace([spawn].into_iter().chain(patches))
}

fn in_one_patch(count: usize) -> String {
    asserting([((0..count).map(|i| crossing(i, count)).collect(), vec![])])
}

pub fn spread_out(count: usize) -> String {
    asserting((0..count).map(|i| (vec![crossing(i, count)], vec![])))
}

/// Returns how many of the commands refused.
fn refusals(file: impl AsRef<[u8]>, commands: &[&str]) -> usize {
    let bench = Bench::new();
    fs::write(bench.path("t"), file).unwrap();
    let refuses = |command: &&&str| {
        let ran = bench.run(&format!("{CAPPED} {command} > /dev/null"));
        let refused = ran.code == Some(2) && ran.err.contains(REFUSAL);
        assert!(refused || matches!(ran.code, Some(0 | 1)), "{command}: {ran:?}");
        assert!(bench.names("").iter().all(|name| !name.starts_with(".tmp")), "{command}");
        refused
    };
    commands.iter().filter(refuses).count()
}

#[test]
fn wildcards_that_cross_across_patches_are_refused_wherever_they_add_up() {
    assert!(refusals(spread_out(30), &EVERY_COMMAND) >= 1, "`state` cannot answer");
}

#[test]
fn wildcards_that_cross_in_one_patch_are_refused_where_they_are_written_out() {
    assert_eq!(
        refusals(in_one_patch(12), &["syndicate-trace state t", "syndicate-render-msd -t svg t"]),
        2
    );
}

#[test]
fn wildcards_that_never_stand_together_cost_nothing() {
    let in_turn =
        (0..30).flat_map(|i| [(vec![crossing(i, 30)], vec![]), (vec![], vec![crossing(i, 30)])]);
    assert_eq!(refusals(asserting(in_turn), &EVERY_COMMAND), 0);
}

#[test]
fn a_line_of_eight_million_values_fits_the_cap_or_is_refused() {
    let values = format!("[{}0]", "0,".repeat(8_000_000));
    let line = |body: String| {
        format!("{HEADER}{{\"step\":0,\"actor\":\"/0\",\"kind\":\"interpreted\",{body}}}\n")
    };
    refusals(line(format!("\"message\":{values}")), &["syndicate-trace log t"]);
    let asserted = line(format!("\"patch\":{{\"added\":[{values},1],\"removed\":[]}}"));
    assert_eq!(refusals(asserted, &["syndicate-trace state t"]), 1);
}

#[test]
fn a_long_symbol_that_the_dictionary_repeats_is_refused() {
    // A stimulus: a sequence of 16,384 symbols, of which the first has 2 << 20 letters.
    let first =
        [&[12, 12, 0x80, 0x80, 1, 8, 0, 0x80, 0x80, 0x80, 1][..], &vec![b'a'; 2 << 20]].concat();
    let file = gzip(&file_around(&[first, [8, 1].repeat(16_383)].concat()));
    assert_eq!(refusals(file, &["syndicate-trace log t"]), 1);
}

#[test]
fn the_budget_can_be_lifted() {
    let bench = Bench::new();
    fs::write(bench.path("t"), spread_out(17)).unwrap();
    bench.refused("syndicate-trace convert --from 17 -o out t", REFUSAL);
    bench.refused("SYNDICATE_BUDGET=no syndicate-trace stats t", "expected on or off");
    bench.refused(
        &format!("ulimit -d 60000; {REFUSAL} syndicate-trace convert --from 17 -o out t"),
        "the system has no more memory",
    );
    assert_eq!(bench.names(""), ["t"]);
}
