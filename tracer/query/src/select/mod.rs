//! Choosing a part of a trace. Every tool does it the same way.

mod actors;
mod audience;
mod conversation;
mod filter;
mod pattern;
mod selected;

use syndicate_runtime::Value;
use syndicate_tracer_store::point::Point;

#[doc(hidden)]
pub use actors::ActorPattern;
pub use audience::Audience;
#[doc(hidden)]
pub use filter::mentions;
pub(crate) use filter::{no_such_step, timeless};
pub use pattern::parse_value;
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
    /// Only one request, start to end, such as 'job(431, _)'
    #[cfg_attr(feature = "options", arg(long, value_name = "PATTERN", value_parser = parse_value))]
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
