//! A live dashboard for Syndicate programs. All but [`App`] is plain data, and needs no window.
//!
//! ```
//! use syndicate_live_view::{Graph, Model, Scope};
//! use syndicate_tracer::Reader;
//!
//! let trace = r#"(#f #s(spacetime (0) 1) spawn "greeter")"#;
//! let mut model = Model::default();
//! Reader::new(trace.as_bytes(), "example")?.for_each(|record| model.observe(&record));
//!
//! let mut graph = Graph::default();
//! graph.update(&model, &Scope::default());
//! assert_eq!(graph.circles().len(), 2, "the ground and the greeter");
//! # Ok::<(), syndicate_tracer::Error>(())
//! ```

// Each uses only those above it.
mod model;

mod session;

mod feed;

mod playback;

mod graph;

mod ui;

#[doc(hidden)]
pub mod command;

pub use feed::{Feed, Source};
pub use graph::{Circle, Graph, Point, Scope, Spring};
pub use model::Model;
pub use session::Session;
pub use ui::{App, Choice, Focus, Settings};
