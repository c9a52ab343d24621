//! The TRACE argument, or the program that stands in its place.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use syndicate_runtime::Escaped;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_query::select::{Selected, Selection};
use syndicate_tracer_store::read::ReadOptions;
use syndicate_tracer_store::store::Store;

use crate::program::Recorded;

/// Where a command gets its trace.
#[derive(clap::Args, Debug)]
#[command(about = None, long_about = None)]
pub struct Input {
    /// A trace file, or - for stdin
    #[arg(value_name = "TRACE", conflicts_with = "program", help_heading = None)]
    pub trace: Option<PathBuf>,
    /// Run this program with tracing on, and use its trace. Ctrl-C stops a program that hangs
    #[arg(last = true, value_name = "PROGRAM", help_heading = None)]
    pub program: Vec<OsString>,
    /// How to read it.
    #[command(flatten)]
    pub reading: Reading,
    #[arg(skip)]
    recorded: Option<Recorded>,
}

/// What the content of a trace does not tell.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(about = None, long_about = None)]
pub struct Reading {
    /// For a log with vector clocks: ShiViz's expression, with the groups host, clock and event
    #[arg(long, value_name = "REGEX", help_heading = None)]
    pub log_format: Option<String>,
}

impl Reading {
    /// The same for the library.
    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.log_format.clone_from(&self.log_format);
        options
    }

    /// Opens the trace at `path`, with a progress bar if a question takes long.
    pub fn open(&self, path: &Path) -> Result<Store, Error> {
        let store = Store::open_with(path, &self.options())?;
        store.on_progress(progress_bar("searching", size_of(path)));
        Ok(store)
    }

    /// The option that has another tool read the same way.
    pub fn word(&self) -> Option<String> {
        self.log_format.as_ref().map(|format| format!("--log-format={format}"))
    }
}

impl Input {
    /// The trace's path. If a program was given, this runs it first.
    pub fn path(&mut self) -> Result<&Path, Error> {
        if self.trace.is_none() && !self.program.is_empty() {
            let recorded = Recorded::run(&self.program).map_err(|cause| {
                Error::Selection(format!("cannot record {:?}: {cause}", self.program[0]))
            })?;
            self.trace = Some(self.recorded.insert(recorded).trace.clone());
        }
        self.trace.as_deref().ok_or_else(|| {
            Error::Selection("give a TRACE file, - for stdin, or -- PROGRAM; see --help".into())
        })
    }

    /// The trace, with a progress bar if a question takes long.
    pub fn store(&mut self) -> Result<Store, Error> {
        self.reading.clone().open(self.path()?)
    }

    /// Opens the trace, with a progress bar if reading it takes long.
    pub fn open(&mut self, selection: &Selection) -> Result<Selected, Error> {
        let store = self.store()?;
        select(store, self.path()?, selection)
    }

    /// Fails if `output` is the trace itself.
    pub fn refuse_to_overwrite(&self, output: Option<&Path>) -> Result<(), Error> {
        self.trace
            .as_deref()
            .zip(output)
            .map_or(Ok(()), |(it, output)| refuse_to_overwrite(it, output))
    }

    /// How to name the trace in a command that the user can paste. A program's trace is then kept.
    pub fn keep_for_commands(&mut self) -> String {
        self.recorded.iter_mut().for_each(Recorded::keep);
        let Some(path) = self.trace.as_ref().filter(|path| *path != Path::new("-")) else {
            return "TRACE".to_owned();
        };
        let words = self.reading.word().into_iter().chain([path.to_string_lossy().into_owned()]);
        Vec::from_iter(words.map(|word| shell_quoted(&Escaped(&word).to_string()))).join(" ")
    }
}

/// `text` as one word of a shell's command.
pub fn shell_quoted(text: &str) -> String {
    let plain = text.chars().all(|c| c.is_alphanumeric() || "/._-+".contains(c));
    if plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

fn size_of(path: &Path) -> Option<u64> {
    path.metadata().ok().filter(|found| found.is_file()).map(|found| found.len())
}

/// Selects from the store of the trace at `path`, with a progress bar if reading takes long.
pub fn select(store: Store, path: &Path, selection: &Selection) -> Result<Selected, Error> {
    let mut selected = Selected::of(store, selection)?;
    selected.on_progress(progress_bar("reading", size_of(path)));
    Ok(selected)
}

/// Returns a function that takes the amount done. The bar appears on a terminal once the work has
/// taken half a second, and goes when the work is done or the function is dropped.
pub fn progress_bar(doing: &'static str, total: Option<u64>) -> impl FnMut(u64) + Send + use<> {
    let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden())
        .with_finish(ProgressFinish::AndClear);
    let template = if total.is_some() { "{msg} {wide_bar} {percent}%" } else { "{msg} {bytes}" };
    bar.set_style(
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    bar.set_message(doing);
    let mut began = Some(Instant::now());
    move |done| {
        if began.take_if(|began| began.elapsed() > Duration::from_millis(500)).is_some() {
            bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        bar.set_position(done);
    }
}

/// Fails if `output` is the file `trace`.
pub fn refuse_to_overwrite(trace: &Path, output: &Path) -> Result<(), Error> {
    let real = |path: &Path| path.canonicalize().ok().filter(|path| path.is_file());
    match real(output) {
        Some(path) if real(trace).as_ref() == Some(&path) => Err(Error::Selection(format!(
            "{path:?} is the trace being read; write to another file"
        ))),
        _ => Ok(()),
    }
}
