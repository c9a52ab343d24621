//! Measuring, shaping and wrapping text.

mod font;
mod wrap;

pub use font::{FONT_SIZE, font_data, width};
#[cfg(feature = "files")]
pub(crate) use font::{Face, Glyph, Outline, shape};
pub(crate) use wrap::wrap;
