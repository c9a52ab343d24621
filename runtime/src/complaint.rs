//! The runtime's own lines on stderr.

use std::io;

/// Writes a line to stderr. Unlike `eprintln!` it survives a closed pipe.
pub(crate) fn complain(line: std::fmt::Arguments<'_>) {
    let _ = io::Write::write_all(&mut io::stderr(), format!("syndicate: {line}\n").as_bytes());
}
