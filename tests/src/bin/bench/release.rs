//! The last release, and the job queue of the reference data, built to run in turn with ours.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::measure::run;
use crate::programs::cache_folder;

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

/// The job queue, built on our runtime and on the release's.
pub(crate) fn job_queues() -> Result<[PathBuf; 2]> {
    let shared =
        std::env::var_os("SYNDICATE_SHARED").map_or(repository().join("../shared"), PathBuf::from);
    let programs = shared
        .join("programs")
        .canonicalize()
        .context("the reference data is not there: set SYNDICATE_SHARED")?;
    let build = |project: &Path| -> Result<PathBuf> {
        let mut build = Command::new(programs.join("build"));
        build.arg(programs.join("jobq.rs")).current_dir(project).env_remove("CARGO_TARGET_DIR");
        Ok(Path::new(run(&mut build)?.stdout.trim()).join("jobq"))
    };
    Ok([build(repository())?, build(&source()?)?])
}
