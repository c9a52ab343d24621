//! Fixed lists of values through which infinite sets are compared.

use std::fs;
use std::path::Path;

use anyhow::Context;
use serde::Deserialize;
use syndicate_runtime::AssertionSet;

use super::Shape;
use super::script::Pattern;

/// The values whose membership stands for a set in a scenario's result.
#[derive(Clone, Debug, Deserialize)]
pub struct Probes {
    flat: Vec<Pattern>,
    nested: Vec<Pattern>,
}

impl Probes {
    /// Reads a JSON file with the lists `flat` and `nested`.
    pub fn read(path: &Path) -> anyhow::Result<Probes> {
        let text = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        serde_json::from_slice(&text)
            .with_context(|| format!("{} does not hold the lists of probes", path.display()))
    }

    /// The indices of the probes in `set`, written like `4,64-191`.
    pub(super) fn ranges(&self, shape: Shape, set: &AssertionSet) -> String {
        let probes = match shape {
            Shape::Flat => &self.flat,
            Shape::Nested => &self.nested,
        };
        let members: Vec<usize> =
            (0..probes.len()).filter(|&i| set.contains(&probes[i].0)).collect();
        let runs = members.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        });
        runs.collect::<Vec<_>>().join(",")
    }
}
