//! Scripted programs whose results can be compared with those of Syndicate/rkt.

mod outcome;
mod probes;
mod random;
mod script;

use std::io::{BufRead, Write};

use anyhow::Context;
use serde::Deserialize;
use syndicate_runtime::Actor;

pub use probes::Probes;
use script::Script;

/// A program in which every actor answers its events from a fixed list.
#[derive(Clone, Debug, Deserialize)]
pub struct Scenario {
    name: String,
    kind: Shape,
    actors: Vec<Script>,
}

/// Decides which result is reported, and against which probes.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Shape {
    Flat,
    Nested,
}

impl Scenario {
    /// The scenario's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Fresh actors for one run.
    pub fn actors(&self) -> Vec<Actor> {
        self.actors.iter().map(Script::actor).collect()
    }
}

/// Runs the scenario on each line of `input`, and writes a line with its result.
pub fn run_scenarios(
    probes: &Probes,
    input: impl BufRead,
    mut output: impl Write,
) -> anyhow::Result<()> {
    for (line, number) in input.lines().zip(1_u64..) {
        let line = line.with_context(|| format!("cannot read line {number} of the input"))?;
        if line.trim().is_empty() {
            continue;
        }
        let scenario: Scenario = serde_json::from_str(&line)
            .with_context(|| format!("line {number} of the input is not a scenario"))?;
        writeln!(output, "{}", scenario.outcome(probes)?).context("cannot write the result")?;
    }
    output.flush().context("cannot write the result")
}
