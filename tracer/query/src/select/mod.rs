//! Choosing a part of a trace. Every tool does it the same way.

mod actors;
mod audience;
mod conversation;
mod filter;
mod selected;

use syndicate_runtime::Value;
#[cfg(feature = "options")]
use syndicate_tracer_format::pattern::parse_value;
use syndicate_tracer_store::point::Point;

#[doc(hidden)]
pub use actors::ActorPattern;
pub use audience::Audience;
#[doc(hidden)]
pub use filter::mentions;
pub(crate) use filter::{no_such_step, timeless};
pub use selected::{Selected, Verdict};

/// Which records to show. All the conditions must hold; the default shows everything.
///
/// ```
/// use syndicate_tracer::{Selection, parse_value};
///
/// let mut selection = Selection::default();
/// selection.hide.push("driver*".into());
/// selection.patterns.push(parse_value("job(4, _)")?);
/// assert!(!selection.is_window());
/// # Ok::<(), syndicate_tracer::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "options", derive(clap::Args), command(next_help_heading = "Selection", about = None, long_about = None))]
#[non_exhaustive]
pub struct Selection {
    /// Start at this step, or at a time such as 1.5s
    #[cfg_attr(feature = "options", arg(long, value_name = "STEP|TIME"))]
    pub from: Option<Point>,
    /// Stop after this step or time
    #[cfg_attr(feature = "options", arg(long, value_name = "STEP|TIME"))]
    pub to: Option<Point>,
    /// Only this actor: a name, a glob or a path such as /2/0 (repeatable)
    #[cfg_attr(feature = "options", arg(long = "actor", value_name = "ACTOR"))]
    pub actors: Vec<String>,
    /// Leave this actor out (repeatable)
    #[cfg_attr(feature = "options", arg(long, value_name = "ACTOR"))]
    pub hide: Vec<String>,
    /// Only what mentions a value such as 'one-plus(3, _)' (repeatable)
    #[cfg_attr(feature = "options", arg(long = "match", value_name = "PATTERN", value_parser = parse_value))]
    pub patterns: Vec<Value>,
    /// Only one request, start to end, such as 'job(431, _)' or a trace id
    #[cfg_attr(feature = "options", arg(long, value_name = "PATTERN", value_parser = parse_request))]
    pub conversation: Option<Value>,
    /// Only what led to this step
    #[cfg_attr(feature = "options", arg(long, value_name = "STEP"))]
    pub why: Option<u64>,
    /// Only what this step led to
    #[cfg_attr(feature = "options", arg(long, value_name = "STEP"))]
    pub effects: Option<u64>,
    /// Show this dataspace as one actor (repeatable)
    #[cfg_attr(feature = "options", arg(long, value_name = "DATASPACE"))]
    pub collapse: Vec<String>,
}

impl Selection {
    /// Whether this leaves out nothing but what lies before `from` and after `to`.
    pub fn is_window(&self) -> bool {
        *self == Selection { from: self.from, to: self.to, ..Selection::default() }
    }
}

/// A trace id, or its first digits, becomes a string, unless it is a value as it stands.
#[cfg(feature = "options")]
fn parse_request(text: &str) -> Result<Value, syndicate_tracer_format::error::Error> {
    use syndicate_runtime::ToValue;
    let value = parse_value(text);
    if value.as_ref().is_ok_and(|value| value.to_string() == text) {
        return value;
    }
    let is_hex = text.len() >= 4 && text.bytes().all(|it| it.is_ascii_hexdigit());
    let id = syndicate_tracer_store::read::trace_id_in(text).map(|id| id.to_value());
    id.or(is_hex.then(|| text.to_value())).map_or(value, Ok)
}
