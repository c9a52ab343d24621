//! The recorder's own messages.

use std::io::Write;

/// Tells the user something on stderr. Unlike `eprintln!` it survives a closed pipe.
pub(crate) fn notice(text: std::fmt::Arguments<'_>) {
    let _ = std::io::stderr().write_all(format!("syndicate: {text}\n").as_bytes());
}
