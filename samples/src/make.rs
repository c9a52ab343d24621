//! Compiles each C file in a folder whenever its content changes (thesis figure 61).

use std::cell::Cell;
use std::collections::BTreeSet;
use std::process::Command;
use std::rc::Rc;

use anyhow::Context as _;
use syndicate_runtime::drivers::files::{self, FileContent, FileError, FolderEntries};
use syndicate_runtime::prelude::*;

#[derive(Record)]
struct Wanted(String);

#[derive(Record)]
struct Compiling(String);

#[derive(Record)]
struct Attempted {
    program: String,
    built: bool,
}

pub(crate) fn run(ground: Ground, folder: String, once: bool) -> anyhow::Result<()> {
    std::fs::read_dir(&folder).with_context(|| format!("cannot read the folder {folder:?}"))?;
    let failed = Rc::new(Cell::new(false));
    let verdict = failed.clone();
    ground.run(move |t| {
        files::start(t);
        let sources = folder.clone();
        t.spawn("compiler", move |t| {
            t.during_spawn(pat!(Wanted(program)), move |t, name| keep_built(t, &sources, name))
                .named(Compiling);
        });
        t.spawn("scanner", move |t| scan(t, folder, once, verdict));
    })?;
    anyhow::ensure!(!failed.get(), "not everything was built");
    Ok(())
}

fn scan(t: &mut Turn, path: String, once: bool, failed: Rc<Cell<bool>>) {
    // `Some` once the folder has been read.
    let wanted = t.field(None::<BTreeSet<String>>);
    let unreadable = t.field(false);
    let folder = path.clone();
    let complain = move |error: &str| {
        eprintln!("cannot read {folder}: {error}");
        unreadable.set(true);
    };
    let missing = complain.clone();
    t.on_asserted(pat!(FileError { ^path, error }), move |_, error| complain(&error));
    t.on_asserted(pat!(FolderEntries { ^path, names }), move |t, names| {
        if names.is_none() {
            missing("no such folder");
        }
        let programs: BTreeSet<_> =
            names.iter().flatten().filter_map(|name| program_of(name)).collect();
        let before = wanted.get().unwrap_or_default();
        before.difference(&programs).for_each(|gone| t.retract_ad_hoc(Wanted(gone.clone())));
        programs.difference(&before).for_each(|new| t.assert_ad_hoc(Wanted(new.clone())));
        wanted.set(Some(programs));
    });
    if once {
        let attempts = t.query_map(pat!(Attempted { program, built }));
        let all_tried = move |names: BTreeSet<String>| {
            attempts.with(|tried| names.iter().all(|name| tried.contains_key(name)))
        };
        t.dataflow(move |t| {
            if unreadable.get() || wanted.get().is_some_and(all_tried) {
                failed.set(unreadable.get() || attempts.get().values().any(|built| !built));
                t.stop();
            }
        });
    }
}

/// `x.c.c` has no program, since that would overwrite the source `x.c`.
fn program_of(file: &str) -> Option<String> {
    file.strip_suffix(".c").filter(|stem| !stem.is_empty() && !stem.ends_with(".c")).map(Into::into)
}

fn keep_built(t: &mut Turn, folder: &str, program: String) {
    let (folder, path) = (folder.to_owned(), format!("{folder}/{program}.c"));
    let name = program.clone();
    t.during(pat!(FileError { ^path, error }), move |t, error| {
        eprintln!("cannot read {name}.c: {error}");
        t.assert(Attempted { program: name.clone(), built: false });
    });
    t.during(pat!(FileContent { ^path, content }), move |t, content| {
        if content.is_none() {
            println!("{program}.c does not exist");
        }
        let built = content.is_some() && compile(&folder, &program);
        t.assert(Attempted { program: program.clone(), built });
    });
}

fn compile(folder: &str, program: &str) -> bool {
    // The `./` keeps a name from being taken for an option.
    let arguments = ["-o", &format!("./{program}"), &format!("./{program}.c")];
    let status = Command::new("cc").args(arguments).current_dir(folder).status();
    let built = status.inspect_err(|e| eprintln!("cannot run cc: {e}")).is_ok_and(|s| s.success());
    println!("{} {program}.c", if built { "compiled" } else { "failed to compile" });
    built
}
