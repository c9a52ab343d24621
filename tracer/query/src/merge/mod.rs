//! Joins the traces of processes that spoke through brokers, each as a dataspace of one run.
//!
//! The inputs are read twice. The first time finds how far their clocks are apart.

// Each uses only those above it.
mod spill;

mod order;

mod origins;

mod renaming;

mod joiner;

mod live;

use std::path::PathBuf;

use anyhow::{Result, bail};
use syndicate_runtime::trace::Record;
use syndicate_tracer_format::header::Header;

use joiner::Joiner;
pub use live::Gathering;
use order::{Order, Run, as_joint};

/// The inputs, once they are known to fit together.
pub struct Merge {
    order: Order,
    header: Header,
    corrections: Vec<String>,
}

impl Merge {
    pub fn of(paths: &[PathBuf]) -> Result<Merge> {
        let mut runs = paths.iter().map(|path| Run::open(path)).collect::<Result<Vec<_>>>()?;
        runs.sort_by_key(|run| (run.started, run.id));
        if let Some([a, b]) = runs.array_windows().find(|[a, b]| a.id == b.id) {
            bail!("{} and {} are of the same run; give each run once", a.name, b.name);
        }
        let names = Vec::from_iter(runs.iter().map(|run| run.name.clone()));
        for run in
            runs.iter_mut().filter(|run| names.iter().filter(|it| **it == run.name).count() > 1)
        {
            run.name = run.path.display().to_string();
        }
        let mut header = as_joint(runs[0].header().clone());
        header.run = Some(runs.iter().fold(0, |all, run| all ^ run.id.rotate_left(1)));
        header.dense = runs.iter().all(|run| run.header().dense);
        let (order, corrections) = Order::with_clocks_corrected(runs)?;
        header.started = Some(order.started());
        Ok(Merge { order, header, corrections })
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Gives the records to `write`, and returns the warnings.
    pub fn run(mut self, write: impl FnMut(&Record) -> std::io::Result<()>) -> Result<Vec<String>> {
        let mut joiner = Joiner::new(write, false);
        self.order.runs.iter().for_each(|run| joiner.add_process(run.id, run.name.clone()));
        self.order.for_each(|entry| joiner.take(entry))?;
        let mut warnings = self.corrections;
        warnings.extend(self.order.runs.iter_mut().flat_map(Run::take_warnings));
        warnings.extend(joiner.finish()?);
        Ok(warnings)
    }
}
