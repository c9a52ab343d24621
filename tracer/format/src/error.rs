//! What can go wrong in recording or reading a trace.

use std::io;
use std::path::PathBuf;

/// Why a trace could not be recorded or opened.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An environment variable has a value that means nothing.
    #[error("{name}={value:?}: {expected}")]
    Variable {
        /// The variable.
        name: &'static str,
        /// Its value.
        value: String,
        /// What it could be instead.
        expected: String,
    },
    /// The trace file could not be created.
    #[error("cannot record to {path:?}: {cause}; choose another path in SYNDICATE_MSD")]
    Create {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The live stream could not be served.
    #[error(
        "cannot serve the live stream on {address}: {cause}; choose another address in SYNDICATE_LIVE"
    )]
    Serve {
        /// The socket.
        address: String,
        /// What the system said.
        cause: io::Error,
    },
    /// The input could not be read.
    #[error("cannot read {name}: {cause}")]
    Read {
        /// The input.
        name: String,
        /// What the system said.
        cause: io::Error,
    },
    /// The input is something other than a trace.
    #[error(
        "{name} is {what}, not a trace; record one by running a program with SYNDICATE_MSD=FILE"
    )]
    NotATrace {
        /// The input.
        name: String,
        /// What it is instead.
        what: &'static str,
    },
    /// The input is in a format that we know, and do not read as it is.
    #[error("{name} is {what}; {advice}")]
    Unsupported {
        /// The input.
        name: String,
        /// What it is.
        what: &'static str,
        /// How to get it read.
        advice: &'static str,
    },
    /// The trace was written by a later release.
    #[error(
        "{name} has format version {version}, newer than the {} that this tool reads; upgrade the tool",
        crate::header::FORMAT_VERSION
    )]
    NewerVersion {
        /// The input.
        name: String,
        /// Its version.
        version: u64,
    },
    /// A selection or a question does not fit the trace.
    #[error("{0}")]
    Selection(String),
    /// A selection is sound, but leaves nothing.
    #[error(
        "the selection matches nothing in this trace; `syndicate-trace log` shows its steps, and how its values are written"
    )]
    NothingSelected,
    /// The program could not run.
    #[error(transparent)]
    Ground(#[from] syndicate_runtime::Error),
}

/// The message, since that is what a user sees when `main` returns this error.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}
