//! What a reader cannot tell from the content of its input.

/// How to read a trace. The default serves all but logs in a layout of their own.
///
/// ```
/// let mut options = syndicate_tracer::ReadOptions::default();
/// options.log_format = Some(r"(?<host>\w+) (?<clock>{.*?}) (?<event>.*)".into());
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// For a log with vector clocks: a regular expression as ShiViz takes it, with the groups
    /// `host`, `clock` and `event`.
    pub log_format: Option<String>,
    /// The size of the input, if it is a file.
    pub(crate) length: Option<u64>,
    /// Whether a read waits at the end of the input for more.
    pub(crate) is_growing: bool,
}
