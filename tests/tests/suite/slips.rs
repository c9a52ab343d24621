//! What the commands say when they are used nearly right.

use crate::tools::{Bench, eventually};

const HANG: &str = "syndicate-sample transfers";

#[test]
fn a_program_that_replaces_a_fresh_trace_says_so() {
    let bench = Bench::new();
    let script = "sh -c 'syndicate-sample add1; syndicate-sample ancestors'";
    let ran = bench.run(&format!("SYNDICATE_MSD=t.msd {script}"));
    assert_eq!(ran.err.matches("replacing the trace").count(), 1, "{ran:?}");
    assert!(ran.err.contains("%p"), "{ran:?}");
    assert_eq!(bench.run(&format!("SYNDICATE_MSD=each-%p.msd {script}")).err, "");
    assert_eq!(bench.names("").len(), 3);
    bench.ok("touch -d '1 hour ago' t.msd");
    assert_eq!(bench.run("SYNDICATE_MSD=t.msd syndicate-sample add1").err, "");
}

#[test]
fn the_commands_in_an_answer_about_a_program_can_be_run() {
    for (setting, question) in [
        ("TMPDIR=$PWD", format!("check -- {HANG}")),
        ("SYNDICATE_MSD=own.msd", format!("check -- {HANG}")),
        ("SYNDICATE_MSD=own-%p.jsonl", format!("check -- {HANG}")),
        ("TMPDIR=$PWD", "why --slow -- syndicate-sample rpc".to_owned()),
    ] {
        let bench = Bench::new();
        let ran = bench.run(&format!("{setting} syndicate-trace {question}"));
        let command = ran.out.lines().find(|line| line.starts_with("  syndicate-")).unwrap();
        bench.ok(command);
        let is_own = setting.contains("own");
        assert_eq!(bench.names("").iter().any(|it| it.starts_with("own")), is_own, "{setting}");
        assert_eq!(ran.err.contains("the trace is kept"), !is_own, "{ran:?}");
    }
}

#[test]
fn a_trace_that_no_command_needs_is_not_kept() {
    let bench = Bench::new();
    bench.ok("TMPDIR=$PWD syndicate-trace check --rule crash -- syndicate-sample add1");
    assert_eq!(bench.names(""), [""; 0]);
}

#[test]
fn an_old_trace_is_not_taken_for_that_of_a_program_which_wrote_none() {
    let bench = Bench::new();
    bench.record("add1");
    bench.refused("SYNDICATE_MSD=t.msd syndicate-trace check -- true", "it wrote no trace");
    bench.refused("SYNDICATE_MSD=/dev/null syndicate-trace check -- true", "no regular file");
}

#[test]
fn a_trace_that_another_program_is_writing_is_not_taken_for_ours() {
    let bench = Bench::new();
    let _other = bench.start("SYNDICATE_MSD=t.msd exec subject idle");
    eventually("it records", || bench.path("t.msd").metadata().ok().filter(|it| it.len() > 0));
    let command = format!("SYNDICATE_MSD=t.msd syndicate-trace check -- {HANG}");
    bench.refused(&command, "another program is recording");
}

#[test]
fn a_rule_that_is_both_asked_for_and_left_out_gets_a_warning() {
    let bench = Bench::new();
    bench.record("add1");
    for (options, warns) in [
        ("--rule deadlock --allow deadlock", true),
        ("--rule restart-loop --allow crash", true),
        ("--rule deadlock --allow deadlock=poller", false),
        ("--rule deadlock --allow crash", false),
    ] {
        let ran = bench.run(&format!("syndicate-trace check {options} t.msd"));
        assert_eq!((ran.code, ran.err.contains("is not run")), (Some(0), warns), "{options}");
    }
}

#[test]
fn a_word_too_many_gets_a_tip() {
    let bench = Bench::new();
    bench.record("add1");
    for (command, tip) in [
        ("syndicate-render-msd t.msd out.svg", "'-o FILE'"),
        ("syndicate-render-msd t.msd out", "'-o FILE'"),
        ("syndicate-trace convert t.msd out.jsonl", "'-o FILE'"),
        ("syndicate-trace export --format chrome t.msd out.json", "'-o FILE'"),
        ("syndicate-trace log t.msd out.txt", "'> FILE'"),
        ("syndicate-live t.msd out.png", "'--screenshot FILE'"),
        ("syndicate-trace check cargo run", "put '--' before it"),
        ("syndicate-trace t.msd", "'stats t.msd'"),
    ] {
        bench.refused(command, tip);
    }
}

#[test]
fn a_format_that_contradicts_the_files_name_gets_a_warning() {
    let bench = Bench::new();
    bench.record("add1");
    for (command, usual) in [
        ("syndicate-render-msd -t png -o out.svg", Some(".png")),
        ("syndicate-trace convert --encoding binary -o out.jsonl", Some(".msd")),
        ("syndicate-trace convert -o out.svg", Some(".msd")),
        ("syndicate-trace export --format plantuml -o out.PNG", Some(".puml")),
        ("syndicate-render-msd -t png@2x -o out.PNG", None),
        ("syndicate-render-msd -t svg -o out.tmp", None),
        ("syndicate-trace export --format otlp -o out.jsonl", None),
    ] {
        let ran = bench.run(&format!("{command} t.msd"));
        let warned = ran.err.trim().split_once("usual extension is ").map(|(_, it)| it);
        assert_eq!((ran.code, warned), (Some(0), usual), "{command}");
    }
}

#[test]
fn help_leads_with_examples_and_a_few_options() {
    let bench = Bench::new();
    for (command, first) in [
        ("syndicate-render-msd", "--output"),
        ("syndicate-live", "--source"),
        ("syndicate-trace check", "--allow"),
        ("syndicate-trace why", "--match"),
    ] {
        let help = bench.ok(&format!("{command} --help"));
        let (opening, options) = help.split_once("\nOptions:\n").unwrap();
        let leading = options.split("\n\n").next().unwrap();
        let names = Vec::from_iter(leading.lines().filter(|it| it.trim().starts_with('-')));
        assert!(opening.contains("Examples:") && names[0].contains(first), "{help}");
        assert!(names.len() <= 9, "{help}");
    }
}

#[test]
fn make_refuses_a_folder_that_does_not_exist() {
    Bench::new().refused("syndicate-sample make missing", "cannot read the folder \"missing\"");
}
