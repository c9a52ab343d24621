//! What the window asks of the store. Each may take long, and so runs beside the window.

// Each uses only those above it.
pub(crate) mod source;

pub(crate) mod replay;

pub(crate) mod step;

pub(crate) mod state;

pub(crate) mod search;

pub(crate) mod diagram;
