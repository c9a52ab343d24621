//! Draws traces of Syndicate programs as sequence diagrams and maps.
//!
//! ```
//! use syndicate_msd_render::{Diagram, Format, MAX_BOXES, Options, Picture, Theme};
//! use syndicate_tracer::story::{Detail, Story};
//! use syndicate_tracer::{Reader, Selected, Selection};
//!
//! let trace = r#"(#f #s(spacetime (0) 1) spawn "greeter")"#;
//! let mut selected = Selected::new(Reader::new(trace.as_bytes(), "example")?, &Selection::default())?;
//! let story = Story::read(&mut selected, Detail::default(), MAX_BOXES)?;
//! let diagram = Diagram::new(&story, &Options::default());
//!
//! let mut svg = Vec::new();
//! Picture::new(&diagram, Format::Svg, Theme::Light, 1.0)?.write(0, &mut svg)?;
//! assert!(String::from_utf8(svg)?.contains(">greeter</text>"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![cfg_attr(not(feature = "files"), allow(dead_code, reason = "only the file formats draw glyphs"))]

// In the order that data flows.
mod text;

mod theme;

mod layout;

mod scene;

#[cfg(feature = "options")]
#[doc(hidden)]
pub mod view;

#[cfg(feature = "files")]
mod output;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;

pub use layout::{Arrow, Diagram, DiagramStyle, Lifeline, Node, Options, Rect};
#[cfg(feature = "files")]
pub use output::{Error, Format, Paper, Picture};
pub use scene::{Canvas, Page, Subject};
pub use text::{FONT_SIZE, fallback_font, font_data, visual_pieces, width as text_width};
pub use theme::{Ink, Style, Theme};

/// The most boxes that the tools draw in one diagram.
pub const MAX_BOXES: usize = 250_000;
