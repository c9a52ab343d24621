//! The agreement of facets with Syndicate/rkt, on 300 random programs.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value as Json, json};

use crate::tools::{repository, shared};

/// Builds the reference data's interpreter against this runtime, as a user's crate.
fn interpreter() -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("facet-programs");
    let (source, runtime) = (shared("facet-programs/run_facets.rs"), repository().join("runtime"));
    let manifest = format!(
        "[package]\nname = 'run-facets'\nedition = '2024'\n[workspace]\n\
         [[bin]]\nname = 'run-facets'\npath = {source:?}\n\
         [dependencies]\nserde_json = '1'\nsyndicate-runtime.path = {runtime:?}\n"
    );
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    fs::copy(repository().join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
    let mut build = Command::new(env!("CARGO"));
    build.args(["build", "--quiet", "--target-dir", "target"]).current_dir(&folder);
    assert!(build.status().unwrap().success());
    folder.join("target/debug/run-facets")
}

/// Syndicate/rkt's result, less what follows from any continuation but a facet's first.
/// Each change was worked out from the program's text.
fn with_first_continuations_only(id: u64, result: &mut Json) {
    let watcher = result["watcher"].as_array_mut().unwrap();
    let place = |log: &[Json], turn: &str| log.iter().position(|entry| entry == turn).unwrap();
    match id {
        1030 => {
            watcher.dedup();
            result["p3"] = json!(["2: L5(0) L6(0)"]);
        }
        1310 => {
            watcher.remove(place(watcher, "1: +b(2)"));
            result["p2"] = json!(["0: L4(9,0) L5(0,9)"]);
        }
        1367 => {
            // The dropped continuation would have asserted a(1) for good. Now only the steps do.
            watcher.remove(place(watcher, "2: +a(1)"));
            let step_6 = place(watcher, "6: !m(0)");
            watcher.splice(step_6..step_6, [json!("4: +a(1)"), json!("6: -a(1)")]);
            watcher.push(json!("7: +a(1)"));
            result["p3"] = json!(["2: L9(1)"]);
            result["p4"] = json!(["0: L17(0,9)"]);
        }
        1400 => result["p2"][1] = json!("1: L4(0) L6(0,0,0)"),
        _ => {}
    }
}

#[test]
#[ignore = "needs the reference data, in the folder that SYNDICATE_SHARED names"]
fn every_program_does_what_it_did_in_racket_but_for_second_continuations() {
    let programs = shared("facet-programs/programs.jsonl");
    let output = Command::new(interpreter()).stdin(fs::File::open(&programs).unwrap()).output();
    let parse = |text: &str| -> Vec<Json> {
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    };
    let results = parse(&String::from_utf8(output.unwrap().stdout).unwrap());
    let cases = parse(&fs::read_to_string(programs).unwrap());
    assert_eq!((cases.len(), results.len()), (300, 300));
    let mut agreeing = 0;
    for (mut case, result) in cases.into_iter().zip(results) {
        let id = case["id"].as_u64().unwrap();
        agreeing += usize::from(result == case["expected"]);
        if case["expected"].get("watcher").is_some() {
            with_first_continuations_only(id, &mut case["expected"]);
        }
        assert_eq!(result, case["expected"], "program {id}");
    }
    assert_eq!(agreeing, 296);
}
