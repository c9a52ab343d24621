//! The commands in the README and the manual work, and print what they are shown to.

use std::fs;
use std::path::PathBuf;

use crate::tools::{Bench, repository};

fn pages() -> Vec<PathBuf> {
    let manual =
        fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    manual
        .chain([repository().join("README.md")])
        .filter(|path| path.extension() == Some("md".as_ref()))
        .collect()
}

/// `...` in `expected` stands for anything.
fn reads_as(actual: &str, expected: &str) -> bool {
    match expected.split_once("...") {
        None => actual == expected,
        Some((start, rest)) => actual.strip_prefix(start).is_some_and(|tail| {
            (0..=tail.len())
                .filter(|at| tail.is_char_boundary(*at))
                .any(|at| reads_as(&tail[at..], rest))
        }),
    }
}

/// Returns the first command that does not print what is shown, with what it printed.
fn replay(bench: &Bench, transcript: &str) -> Result<(), String> {
    for entry in format!("\n{transcript}").split("\n$ ").skip(1) {
        let (command, expected) = entry.split_once('\n').unwrap_or((entry, ""));
        let ran = bench.run(&format!("exec 2>&1; {command}"));
        if !matches!(ran.code, Some(0 | 1)) || !reads_as(ran.out.trim(), expected.trim()) {
            return Err(format!("{command}\n{}", ran.out));
        }
    }
    Ok(())
}

/// Runs a page's commands in one folder, and says how many blocks there were.
fn run_page(text: &str) -> Result<usize, String> {
    let bench = Bench::new();
    let root = repository().display();
    bench.ok(&format!("cp '{root}'/tests/fixtures/imports/* . && ln -s '{root}/samples' ."));
    let blocks = text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    let mut count = 0;
    for (kind, body) in blocks {
        match kind {
            "sh" => drop(bench.ok(&format!("set -e\n{body}"))),
            "console" => replay(&bench, body)?,
            _ => continue,
        }
        count += 1;
    }
    Ok(count)
}

#[test]
fn commands_work_and_transcripts_are_true() {
    // On a busy machine any turn can be slow, and `check` is right to say so.
    let was_stalled = |outcome: &Result<usize, String>| matches!(outcome, Err(told) if told.contains("slow-turn at") || told.contains("blocking-handler at"));
    let mut blocks_run = 0;
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let outcome = (0..5).map(|_| run_page(&text)).find(|outcome| !was_stalled(outcome));
        blocks_run +=
            outcome.expect("a turn is always slow").unwrap_or_else(|it| panic!("{page:?}: {it}"));
    }
    assert!(blocks_run >= 20);
}

/// The anchors that a forge makes of a page's headings.
fn anchors(text: &str) -> Vec<String> {
    let headings = text.lines().filter(|line| line.starts_with('#'));
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|c| c.is_alphanumeric() || *c == '-').collect()
    };
    headings.map(anchor).collect()
}

#[test]
fn links_lead_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        let links = prose.split("](").skip(1).chain(prose.split("src=\"").skip(1));
        for target in links
            .filter_map(|rest| rest.split([')', '"']).next())
            .filter(|target| !target.contains("://"))
        {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_anchor =
                || anchors(&fs::read_to_string(&file).unwrap()).iter().any(|it| it == anchor);
            assert!(
                file.exists() && (anchor.is_empty() || has_anchor()),
                "{page:?} links to {target}"
            );
        }
    }
}

#[test]
fn every_command_has_examples_a_version_completions_and_suggestions() {
    let bench = Bench::new();
    for tool in ["syndicate-trace", "syndicate-render-msd", "syndicate-live", "syndicate-sample"] {
        assert!(bench.ok(&format!("{tool} --help")).contains("Examples:"), "{tool}");
        assert_eq!(
            bench.ok(&format!("{tool} --version")),
            format!("{tool} {}\n", env!("CARGO_PKG_VERSION"))
        );
        assert!(bench.ok(&format!("{tool} --completions bash")).contains("complete -F"), "{tool}");
    }
    for command in ["stats", "log", "why", "state", "graph", "check", "diff", "export", "convert"] {
        let help = bench.ok(&format!("syndicate-trace {command} --help"));
        assert!(help.contains("Examples:") && help.contains("--collapse"), "{command}");
    }
    bench.refused("syndicate-sample ping-pnog", "'ping-pong'");
}
