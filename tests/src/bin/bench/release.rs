//! The last release, and realistic programs built on its runtime and on ours.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use syndicate_tests::cache_folder;

use crate::measure::run;

const COMMIT: &str = "0d77461";

fn repository() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

/// The release's source, which is taken from the repository's history once.
fn source() -> Result<PathBuf> {
    let folder = cache_folder()?.join(format!("release-{COMMIT}"));
    if !folder.join("Cargo.toml").exists() {
        fs::create_dir_all(&folder)?;
        let archive = folder.join("source.tar");
        run(Command::new("git")
            .args(["archive", COMMIT, "-o"])
            .arg(&archive)
            .current_dir(repository()))?;
        run(Command::new("tar").arg("-xf").arg(&archive).current_dir(&folder))?;
    }
    Ok(folder)
}

/// One of the release's commands.
pub(crate) fn binary(name: &str) -> Result<PathBuf> {
    let (folder, mut build) = (source()?, Command::new("cargo"));
    build.args([
        "build",
        "--release",
        "--locked",
        "-p",
        "syndicate-samples",
        "-p",
        "syndicate-tracer",
    ]);
    run(build.current_dir(&folder).env_remove("CARGO_TARGET_DIR"))?;
    Ok(folder.join("target/release").join(name))
}

fn reference_programs() -> Result<PathBuf> {
    let shared =
        std::env::var_os("SYNDICATE_SHARED").map_or(repository().join("../shared"), PathBuf::from);
    let programs = shared.join("programs").canonicalize();
    programs.context("the reference data is not there: set SYNDICATE_SHARED")
}

/// A program of one file, built as a user's crate would be: on our runtime, and on the release's.
fn build_on_both(file: &Path) -> Result<[PathBuf; 2]> {
    let build = |project: &Path| -> Result<PathBuf> {
        let mut build = Command::new(reference_programs()?.join("build"));
        build.arg(file).current_dir(project).env_remove("CARGO_TARGET_DIR");
        Ok(Path::new(run(&mut build)?.stdout.trim()).join(file.file_stem().unwrap_or_default()))
    };
    Ok([build(repository())?, build(&source()?)?])
}

pub(crate) fn job_queues() -> Result<[PathBuf; 2]> {
    build_on_both(&reference_programs()?.join("jobq.rs"))
}

/// A sample that takes its size as an argument. The release lacks it, but can build its source.
pub(crate) fn samples(name: &str) -> Result<[PathBuf; 2]> {
    let module = repository().join("samples/src").join(name).join("mod.rs");
    let file = cache_folder()?.join(format!("sample-{name}.rs"));
    let main = format!(
        r#"#[path = {module:?}]
mod sample;

fn main() -> Result<(), Box<dyn std::error::Error>> {{
    let size = std::env::args().nth(1).unwrap_or_default().parse()?;
    let ground = syndicate_runtime::Ground::new().clock(syndicate_runtime::Clock::Virtual);
    Ok(ground.trace(syndicate_tracer::from_env()?).run(move |t| sample::main(t, size))?)
}}
"#
    );
    source()?;
    fs::write(&file, main)?;
    build_on_both(&file)
}
