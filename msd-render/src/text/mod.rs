//! Measuring, shaping and wrapping text.

mod bidi;
mod font;
mod shorten;
mod wrap;

pub(crate) use bidi::Isolates;
pub use bidi::visual_pieces;
pub(crate) use font::pixels;
pub use font::{FONT_SIZE, fallback_font, font_data, width};
#[cfg(feature = "files")]
pub(crate) use font::{Face, Glyph, Outline, shape};
pub(crate) use shorten::{clipped, fitted};
pub(crate) use wrap::{wrap, wrapped};
