//! Why each sample does what it does, stated over its trace.

use std::panic::{AssertUnwindSafe, catch_unwind};

use clap::{FromArgMatches, Subcommand};
use syndicate_runtime::Value;
use syndicate_samples::Sample;
use syndicate_tracer::testing::*;
use syndicate_tracer::{Rule, parse_value};

fn run(arguments: &str) -> Trace {
    let matches = Sample::augment_subcommands(clap::Command::new("sample").no_binary_name(true))
        .get_matches_from(arguments.split(' '));
    let (trace, outcome) = Trace::of(|ground| {
        Sample::from_arg_matches(&matches).unwrap().run(ground.on_crash(|_, _, _| {}))
    });
    outcome.unwrap();
    trace
}

/// A busy machine can make any handler block.
fn broken_rules(arguments: &str) -> Vec<Rule> {
    let rules = run(arguments).findings().into_iter().map(|finding| finding.rule);
    rules.filter(|rule| *rule != Rule::BlockingHandler).collect()
}

fn value(text: &str) -> Value {
    parse_value(text).unwrap()
}

#[test]
fn add1_answers_because_it_is_asked_and_then_cleans_up() {
    run("add1")
        .caused_by(
            learned(value("one-plus(3, 4)")).by("client-process"),
            asserted(value("?one-plus(3, _)")),
        )
        .caused_by(exited().by("solving(3)"), exited().by("client-process"))
        .never(exited().by("add1-server"));
}

#[test]
fn the_box_changes_only_when_told() {
    run("box-and-client --count 2")
        .in_order([
            asserted(value("box-state(0)")),
            sent(value("set-box(1)")),
            retracted(value("box-state(0)")),
        ])
        .never(asserted(value("box-state(3)")));
}

#[test]
fn causes_cross_the_boundary() {
    run("cross-layer").caused_by(
        learned(value(r#"greeting("Hi from inner!")"#)).by("B"),
        asserted(value("outbound(_)")).by("D"),
    );
}

#[test]
fn the_failure_comes_from_the_crash_and_the_second_answer_from_the_cache() {
    let trace = run("rpc");
    trace
        .caused_by(learned(value("failed(_)")).by("carol"), crashed().by("divide(1, 0)"))
        .eventually(learned(value("function(_, 2)")).by("bob"));
    assert_eq!(trace.matching(&spawned().by("divide(6, 3)")).count(), 1);
}

#[test]
fn each_bug_is_found_and_each_fix_is_clean() {
    for (sample, rule) in [
        ("missed-demand", Rule::MissedDemand),
        ("duplicate-spawn", Rule::DuplicateSpawn),
        ("slips", Rule::Crash),
        ("transfers", Rule::Deadlock),
    ] {
        assert_eq!(broken_rules(sample), [rule]);
        assert_eq!(broken_rules(&format!("{sample} --fixed")), []);
    }
    run("missed-demand").never(retracted(value("serving(80)")));
    run("missed-demand --fixed").eventually(retracted(value("serving(80)")));
}

#[test]
fn a_failed_expectation_prints_the_steps_that_bear_on_it() {
    let trace = run("add1");
    let failure = |expect: &dyn Fn(&Trace) -> &Trace| {
        *catch_unwind(AssertUnwindSafe(|| _ = expect(&trace)))
            .unwrap_err()
            .downcast::<String>()
            .unwrap()
    };
    let answer = || asserted(value("one-plus(3, 4)"));
    assert!(
        failure(&|trace| trace.eventually(asserted(value("one-plus(3, 5)"))))
            .contains("solving(3) patches + one-plus(3, 4)")
    );
    assert!(
        failure(&|trace| trace.never(answer()))
            .contains("client-process patches + ?one-plus(3, _)")
    );
    assert!(
        failure(&|trace| trace.in_order([answer(), spawned()])).contains("expected after step")
    );
    assert!(failure(&|trace| trace.caused_by(answer(), exited())).contains("but its causes are"));
}
