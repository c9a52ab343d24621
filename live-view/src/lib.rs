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
//! graph.update(&model, &Scope::default(), [900.0, 500.0].into());
//! assert_eq!(graph.nodes()[1].title(), "greeter");
//! # Ok::<(), syndicate_tracer::Error>(())
//! ```

// Each uses only those above it.
mod model;

mod words;

mod session;

mod opener;

mod several;

mod feed;

mod graph;

mod scene;

mod questions;

mod files;

mod ui;

#[doc(hidden)]
pub mod command;

pub use feed::{Feed, Source};
pub use graph::Graph;
pub use graph::parts::{Edge, Node, Party, Scope, Shape, WaitEdge};
pub use model::Model;
pub use model::clock::Span;
pub use model::problems::Incident;
pub use opener::Opener;
pub use session::Session;
pub use ui::{App, Choice, Focus, Place, Settings, Tab};
