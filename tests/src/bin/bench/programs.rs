//! The command lines of our programs and of the peer.

use std::cell::OnceCell;
use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use syndicate_tests::build_peers;
use tempfile::TempDir;

use crate::measure::{cost, run};

/// A workload and its size.
#[derive(Clone, Copy)]
pub(crate) struct Work {
    pub(crate) name: &'static str,
    pub(crate) actors: u64,
    pub(crate) count: u64,
}

impl Work {
    pub(crate) fn with_count(self, count: u64) -> Self {
        Self { count, ..self }
    }

    fn add_to(self, command: &mut Command) {
        command.args([self.name, "--actors", &self.actors.to_string()]);
        if self.name != "presence" {
            command.args(["--count", &self.count.to_string()]);
        }
    }
}

pub(crate) struct Programs {
    folder: PathBuf,
    scratch: TempDir,
    peers: OnceCell<PathBuf>,
    pub(crate) rounds: usize,
}

impl Programs {
    pub(crate) fn new(folder: PathBuf, rounds: usize) -> Result<Self> {
        ensure!(
            folder.join("syndicate-sample").with_extension(env::consts::EXE_EXTENSION).exists(),
            "no syndicate-sample in {}: run `cargo build --release`, or give --bin-dir",
            folder.display()
        );
        Ok(Self { folder, scratch: TempDir::new()?, peers: OnceCell::new(), rounds })
    }

    /// A path in a folder that is removed at the end.
    pub(crate) fn file(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// One of our binaries, or one with a whole path, without any tracing that the caller's
    /// environment asks for.
    pub(crate) fn ours(&self, binary: impl AsRef<Path>) -> Command {
        let mut command = Command::new(self.folder.join(binary));
        for (name, _) in env::vars_os() {
            if name.to_string_lossy().starts_with("SYNDICATE_") {
                command.env_remove(name);
            }
        }
        command
    }

    pub(crate) fn sample(&self, work: Work) -> Command {
        let mut command = self.ours("syndicate-sample");
        work.add_to(&mut command);
        command
    }

    pub(crate) fn recording(&self, work: Work, trace: &Path) -> Command {
        let mut command = self.sample(work);
        command.env("SYNDICATE_MSD", trace);
        command
    }

    pub(crate) fn stats(&self, trace: &Path) -> Command {
        let mut command = self.ours("syndicate-trace");
        command.args(["stats", "--json"]).arg(trace);
        command
    }

    /// One of the counts that `stats` gives.
    pub(crate) fn count(&self, trace: &Path, what: &str) -> Result<u64> {
        let stats: serde_json::Value = serde_json::from_str(&run(&mut self.stats(trace))?.stdout)?;
        stats[what].as_u64().with_context(|| format!("stats gave no `{what}`"))
    }

    pub(crate) fn check(&self, trace: &Path) -> Command {
        let mut command = self.ours("syndicate-trace");
        command.args(["check", "--json"]).arg(trace);
        command
    }

    pub(crate) fn render(&self, trace: &Path, format: &str) -> Command {
        let mut command = self.ours("syndicate-render-msd");
        command.arg("-o").arg(self.file("ours").with_extension(format)).arg(trace);
        command
    }

    fn peers(&self) -> Result<&Path> {
        match self.peers.get() {
            Some(folder) => Ok(folder),
            None => build_peers(true).map(|folder| self.peers.get_or_init(|| folder).as_path()),
        }
    }

    /// One of the programs of `tests/peer`.
    pub(crate) fn beside(&self, binary: &str) -> Result<Command> {
        Ok(Command::new(self.peers()?.join(binary)))
    }

    /// The peer on whichever tokio runtime does this work faster in a trial, and a name for it.
    pub(crate) fn peer(&self, work: Work, trace: Option<&Path>) -> Result<(Command, String)> {
        let binary = &self.peers()?.join("syndicate-peer");
        let on = |runtime: &str, work: Work| {
            let mut command = Command::new(binary);
            work.add_to(&mut command);
            command.args(["--runtime", runtime]);
            if let Some(trace) = trace {
                command.arg("--trace").arg(trace);
            }
            command
        };
        let trial = |runtime| cost(&mut on(runtime, work.with_count(work.count / 2)));
        let runtime = if trial("current")? <= trial("multi")? { "current" } else { "multi" };
        Ok((on(runtime, work), format!("`syndicate` crate, {runtime}-thread")))
    }
}
