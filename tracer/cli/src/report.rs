//! Messages on stderr.

use std::io::{self, Write};
use std::sync::OnceLock;

/// The running tool's name.
pub(crate) static NAME: OnceLock<String> = OnceLock::new();

/// Writes a line to stderr, whether or not anyone reads it.
pub fn note(line: std::fmt::Arguments<'_>) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Prints what was wrong with a trace.
pub fn warn_about(warnings: &[String]) {
    warnings.iter().for_each(|warning| note(format_args!("warning: {warning}")));
}
