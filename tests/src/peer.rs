//! Builds `tests/peer`, the programs that use other people's crates.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};

/// Where what is measured or tested beside ours is built.
pub fn cache_folder() -> Result<PathBuf> {
    let cache = env::var_os("XDG_CACHE_HOME")
        .filter(|folder| !folder.is_empty())
        .map(PathBuf::from)
        .or_else(|| Some(env::home_dir()?.join(".cache")))
        .context("no cache folder to build in: set XDG_CACHE_HOME")?;
    Ok(cache.join("syndicate"))
}

/// Returns the folder with their binaries.
pub fn build_peers(is_optimised: bool) -> Result<PathBuf> {
    let target = cache_folder()?.join("peer");
    let status = Command::new("cargo")
        .args(["build", "--quiet", "--locked", "--target-dir"])
        .arg(&target)
        .args(is_optimised.then_some("--release"))
        .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/peer"))
        .env("RUSTC_BOOTSTRAP", "1")
        .status()
        .context("cannot start cargo in tests/peer")?;
    ensure!(status.success(), "the peer did not build");
    Ok(target.join(if is_optimised { "release" } else { "debug" }))
}
