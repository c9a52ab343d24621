//! From the arguments to the exit status.

use std::env;
use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Args, CommandFactory, Parser};
use syndicate_runtime::Escaped;
use syndicate_tracer_query::select::Selection;
use syndicate_tracer_query::story::Detail;
use syndicate_tracer_store::point::Point;

use crate::guard::{self, within_budget};
use crate::report::{NAME, note};
use crate::{ending, help};

/// The option that every command has.
#[derive(Args, Debug)]
#[command(about = None, long_about = None)]
pub struct Completions {
    /// Print the completion script for a shell, and exit
    #[arg(long, value_name = "SHELL", exclusive = true, help_heading = None)]
    completions: Option<clap_complete::Shell>,
}

/// Parses the arguments, runs `command`, and turns its outcome into an exit status.
pub fn main<A: Parser + CommandFactory, E: Into<Failure>>(
    command: impl FnOnce(A) -> Result<ExitCode, E>,
) -> ExitCode {
    let mut definition = A::command();
    let name = NAME.get_or_init(|| definition.get_name().to_owned());
    let matches = definition.try_get_matches_from_mut(env::args_os()).unwrap_or_else(|error| {
        let words = env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
        help::with_tip(error, &definition, &Vec::from_iter(words)).exit()
    });
    let outcome = match matches.get_one::<clap_complete::Shell>("completions") {
        Some(shell) => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut definition, name, &mut script);
            io::stdout().write_all(&script).map(|()| ExitCode::SUCCESS).map_err(Into::into)
        }
        None => {
            let arguments = A::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
            guarded(|| command(arguments).map_err(Into::into))
        }
    };
    outcome.unwrap_or_else(|error| report_failure(name, &*error))
}

/// Prints the error with its causes, unless all that went wrong is that our reader has gone.
fn report_failure(tool: &str, error: &(dyn Error + 'static)) -> ExitCode {
    let chain = || std::iter::successors(Some(error), |error| (*error).source());
    let reader_has_gone = chain().any(|cause| {
        cause.downcast_ref().is_some_and(is_closed_pipe)
            || cause.to_string().starts_with("Broken pipe")
    });
    if reader_has_gone {
        return ExitCode::SUCCESS;
    }
    let text = Vec::from_iter(chain().map(ToString::to_string)).join(": ");
    note(format_args!("{tool}: {}", Escaped(&text)));
    ExitCode::from(2)
}

type Failure = Box<dyn Error + Send + Sync>;

fn guarded(command: impl FnOnce() -> Result<ExitCode, Failure>) -> Result<ExitCode, Failure> {
    guard::enforce()?;
    ending::clean_up_on_signals();
    within_budget(command)?
}

/// Whether the reader of our output has gone.
pub fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}

/// The options that ask another tool for the same selection and detail.
pub fn selection_words(selection: &Selection, detail: Detail) -> Vec<String> {
    let point = |point: &Point| match point {
        Point::Step(step) => step.to_string(),
        Point::Time(time) => format!("{}ns", time.nanos()),
    };
    let options: [(&str, Vec<String>); 9] = [
        ("from", selection.from.iter().map(point).collect()),
        ("to", selection.to.iter().map(point).collect()),
        ("actor", selection.actors.clone()),
        ("hide", selection.hide.clone()),
        ("match", selection.patterns.iter().map(ToString::to_string).collect()),
        ("conversation", selection.conversation.iter().map(ToString::to_string).collect()),
        ("why", selection.why.iter().map(ToString::to_string).collect()),
        ("effects", selection.effects.iter().map(ToString::to_string).collect()),
        ("collapse", selection.collapse.clone()),
    ];
    let Detail { internals, stages, fold, empty_patches, omit_empty_patches, .. } = detail;
    let flags =
        ["--internals", "--stages", "--fold", "--no-omit-empty-patches", "--omit-empty-patches"];
    let flags = flags.into_iter().zip([internals, stages, fold, empty_patches, omit_empty_patches]);
    let options = options
        .iter()
        .flat_map(|(name, values)| values.iter().map(move |value| format!("--{name}={value}")));
    options.chain(flags.filter(|(_, set)| *set).map(|(flag, _)| flag.to_owned())).collect()
}
