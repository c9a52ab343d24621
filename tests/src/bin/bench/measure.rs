//! Running a command once, and taking medians of several.

use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};

/// What a command printed, and how long it ran.
pub(crate) struct Finished {
    pub(crate) stdout: String,
    stderr: String,
    pub(crate) seconds: f64,
}

pub(crate) fn run(command: &mut Command) -> Result<Finished> {
    let start = Instant::now();
    let output = command.stdin(Stdio::null()).output();
    let seconds = start.elapsed().as_secs_f64();
    let output = output.with_context(|| format!("cannot start {command:?}"))?;
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    ensure!(output.status.success(), "{command:?} failed: {}", stderr.trim());
    Ok(Finished { stdout: String::from_utf8_lossy(&output.stdout).into_owned(), stderr, seconds })
}

/// Runs a command under GNU `time`, and returns the sum of the figures that `format` asks for.
fn run_timed(command: &Command, format: &str) -> Result<(Finished, f64)> {
    let mut timed = Command::new("time");
    timed.args(["-f", &format!("\n{format}")]).arg(command.get_program()).args(command.get_args());
    for (name, value) in command.get_envs() {
        timed.env(name, value.unwrap_or_default());
    }
    let finished = run(&mut timed)?;
    let figures = finished.stderr.lines().last().unwrap_or_default().split(' ');
    let sum =
        figures.map(str::parse::<f64>).sum::<Result<_, _>>().context("`time` gave no figure")?;
    Ok((finished, sum))
}

/// Also gives the command's peak memory, in kibibytes.
pub(crate) fn run_with_peak(command: &Command) -> Result<(Finished, f64)> {
    run_timed(command, "%M")
}

/// A command's seconds by the clock, and those that its threads spent on a processor.
pub(crate) fn wall_and_cpu(command: &Command) -> Result<[f64; 2]> {
    run_timed(command, "%U %S").map(|(finished, cpu)| [finished.seconds, cpu])
}

impl Finished {
    /// The two numbers of a workload's closing `N events in S s`.
    pub(crate) fn reported(&self) -> Result<(f64, f64)> {
        let line = self.stdout.lines().last().unwrap_or_default();
        let (events, seconds) = line
            .strip_suffix(" s")
            .and_then(|line| line.split_once(" events in "))
            .with_context(|| format!("expected `N events in S s`, found `{line}`"))?;
        let (events, seconds) = (events.parse()?, seconds.parse()?);
        ensure!(events > 0.0 && seconds > 0.0, "too short a run to measure: {line}");
        Ok((events, seconds))
    }
}

/// A workload's seconds an event, by its own report.
pub(crate) fn cost(command: &mut Command) -> Result<f64> {
    let (events, seconds) = run(command)?.reported()?;
    Ok(seconds / events)
}

/// The median of each figure. A round runs every contender, so that drift touches them alike.
pub(crate) fn medians<const N: usize>(
    rounds: usize,
    mut round: impl FnMut() -> Result<[f64; N]>,
) -> Result<[f64; N]> {
    let mut results = (0..rounds).map(|_| round()).collect::<Result<Vec<_>>>()?;
    Ok(std::array::from_fn(|figure| {
        results.sort_by(|a, b| a[figure].total_cmp(&b[figure]));
        (results[(rounds - 1) / 2][figure] + results[rounds / 2][figure]) / 2.0
    }))
}
