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

#[test]
fn commands_work_and_transcripts_are_true() {
    let mut blocks_run = 0;
    for page in pages() {
        let (bench, text) = (Bench::new(), fs::read_to_string(&page).unwrap());
        bench.ok(&format!("cp {:?}/* .", repository().join("tests/fixtures/imports")));
        for (kind, body) in
            text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
        {
            match kind {
                "sh" => drop(bench.ok(&format!("set -e\n{body}"))),
                "console" => {
                    for (command, expected) in format!("\n{body}")
                        .split("\n$ ")
                        .skip(1)
                        .map(|entry| entry.split_once('\n').unwrap_or((entry, "")))
                    {
                        let ran = bench.run(&format!("{command} 2>&1"));
                        assert!(
                            matches!(ran.code, Some(0 | 1))
                                && reads_as(ran.out.trim(), expected.trim()),
                            "{page:?}: {command}\n{}",
                            ran.out
                        );
                    }
                }
                _ => continue,
            }
            blocks_run += 1;
        }
    }
    assert!(blocks_run >= 8);
}

#[test]
fn links_lead_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        let links = prose.split("](").skip(1).chain(prose.split("src=\"").skip(1));
        for target in links
            .filter_map(|rest| rest.split([')', '#', '"']).next())
            .filter(|target| !target.contains("://"))
        {
            assert!(page.with_file_name(target).exists(), "{page:?} links to {target}");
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
