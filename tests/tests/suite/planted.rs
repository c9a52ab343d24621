//! `check`, `diff` and `why` on the bugs that are planted in the job queue.

use serde_json::Value as Json;

use crate::tools::{ANY_SPEED, Bench, jobq, shared};

fn record(bench: &Bench, bug: &str, jobs: u32) -> String {
    let trace = format!("{bug}{jobs}.msd");
    bench.ok(&format!("BUG={bug} SYNDICATE_MSD={trace} {:?} {jobs}", jobq()));
    trace
}

fn list<'a>(report: &'a Json, key: &str) -> &'a [Json] {
    report[key].as_array().unwrap()
}

#[test]
#[ignore = "needs the reference data"]
fn each_bug_has_its_culprit_as_a_finding_near_its_line() {
    let (bench, programs) = (Bench::new(), shared("programs"));
    let cases = std::fs::read_to_string(programs.join("jobq.cases.json")).unwrap();
    let cases: Vec<Json> = serde_json::from_str(&cases).unwrap();
    for case in cases.iter().filter(|case| case["bug"] != "wrong-value") {
        let trace = record(&bench, case["bug"].as_str().unwrap(), 6);
        let report =
            bench.json(&format!("syndicate-trace check --json --source {programs:?} {trace}"));
        let is_culprit = |finding: &&Json| {
            let name = finding["name"].as_str().unwrap();
            list(case, "actors").iter().any(|actor| name.starts_with(actor.as_str().unwrap()))
        };
        let finding = list(&report, "findings").iter().take(3).find(is_culprit);
        let finding = finding.unwrap_or_else(|| panic!("{case:#}\n{report:#}"));
        let distances = list(finding, "lines").iter().map(|line| {
            assert!(line["source"].is_string(), "{line}");
            let number: u64 =
                line["location"].as_str().unwrap().rsplit(':').next().unwrap().parse().unwrap();
            number.abs_diff(case["line"].as_u64().unwrap())
        });
        let is_near = distances.min().is_some_and(|least| least < 15);
        // No trace has the line that fails to spawn an actor.
        assert!(is_near || case["bug"] == "unanswered", "{case:#}\n{finding:#}");
        bench.ok(finding["command"].as_str().unwrap());
    }
}

#[test]
#[ignore = "needs the reference data"]
fn correct_runs_have_no_finding_wherever_they_are_cut() {
    let bench = Bench::new();
    for (jobs, stride) in [(6, 53), (600, 9973)] {
        let trace = record(&bench, "", jobs);
        let steps = bench.read(&trace).len();
        for end in (1..steps).rev().step_by(stride) {
            let report =
                bench.json(&format!("syndicate-trace check --json {ANY_SPEED} --to {end} {trace}"));
            assert!(
                list(&report, "findings").is_empty() && list(&report, "hints").len() <= 3,
                "{end}: {report:#}"
            );
        }
    }
}

#[test]
#[ignore = "needs the reference data"]
fn a_wrong_value_leads_diff_and_why_to_the_worker() {
    let bench = Bench::new();
    // The third job waits for the checksum service. Without it, that can miss the shutdown and never end.
    let (good, bad) = (record(&bench, "", 3), record(&bench, "wrong-value", 3));
    let difference =
        bench.json(&format!("syndicate-trace diff --json --match 'report(1, _, _)' {good} {bad}"));
    let first = difference["b"]["causes"][0]["text"].as_str().unwrap();
    assert!(
        first.starts_with("worker(1) produces") && first.contains("done(22)"),
        "{difference:#}"
    );
    let why =
        bench.ok(&format!("syndicate-trace why --match 'tcp-out-line(_, \"1 done 22\")' {bad}"));
    assert!(why.contains("worker(1) patches + outbound(report(1, 1, done(22)))"), "{why}");
}
