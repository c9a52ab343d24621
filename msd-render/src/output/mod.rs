//! The file formats.

mod eps;
mod html;
mod markup;
mod outline;
mod paper;
mod pdf;
mod png;
mod svg;

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use syndicate_tracer::story::Story;

use crate::layout::Diagram;
use crate::scene::Page;
use crate::text::{FONT_SIZE, shape};
use crate::theme::Theme;
#[cfg(feature = "cli")]
pub(crate) use paper::LEAST_TEXT;
pub use paper::Paper;
use paper::{POINTS_PER_PIXEL, Sheet};

/// The longest side of a PNG.
const PNG_SIDE: f32 = 16_384.0;
/// The most pixels of all the PNG files of one diagram.
const PNG_PIXELS: f64 = 2e9;

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the format that it names")]
pub enum Format {
    Svg,
    Png,
    Pdf,
    Eps,
    /// One page that needs no other file.
    Html,
}

impl Format {
    const EXTENSIONS: &[(&str, Format)] = &[
        ("svg", Format::Svg),
        ("png", Format::Png),
        ("pdf", Format::Pdf),
        ("eps", Format::Eps),
        ("html", Format::Html),
        ("htm", Format::Html),
    ];

    /// The format that a file's extension names.
    pub fn for_path(path: &Path) -> Option<Format> {
        let extension = path.extension()?;
        Format::EXTENSIONS
            .iter()
            .find(|(known, _)| extension.eq_ignore_ascii_case(known))
            .map(|(_, format)| *format)
    }
}

/// Why a diagram could not be drawn.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The picture would be over a limit of its format.
    #[error("{0}; use SVG or a smaller --scale, or {advice}", advice = Story::SELECT_LESS)]
    TooLarge(String),
    /// Writing failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// A diagram that is known to fit a format, cut into that format's pages.
///
/// ```
/// use syndicate_msd_render::{Diagram, Format, Options, Picture, Theme};
/// use syndicate_tracer::story::{Detail, Teller};
///
/// let diagram = Diagram::new(&Teller::new(Detail::default()).finish(true), &Options::default());
/// let mut png = Vec::new();
/// Picture::new(&diagram, Format::Png, Theme::Dark, 2.0)?.write(0, &mut png)?;
/// assert!(png.starts_with(b"\x89PNG"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Picture<'a> {
    diagram: &'a Diagram,
    format: Format,
    theme: Theme,
    /// For a PDF, its scale is in points to the pixel.
    sheet: Sheet,
    pages: Vec<Page>,
    pages_done: AtomicUsize,
}

impl<'a> Picture<'a> {
    /// Checks the limits. Nothing is drawn yet.
    pub fn new(
        diagram: &'a Diagram,
        format: Format,
        theme: Theme,
        scale: f32,
    ) -> Result<Picture<'a>, Error> {
        let [width, height] = diagram.size().map(|side| side as f32 * scale);
        let pages = match format {
            Format::Png if width > PNG_SIDE => {
                return Err(Error::TooLarge(format!(
                    "the PNG would be {width:.0} px wide, over the limit of {PNG_SIDE}"
                )));
            }
            Format::Png if f64::from(width) * f64::from(height) > PNG_PIXELS => {
                return Err(Error::TooLarge(format!(
                    "the PNG would be {width:.0} by {height:.0} px, over the limit of {PNG_PIXELS} pixels"
                )));
            }
            Format::Png => diagram.pages((PNG_SIDE / scale) as i32),
            Format::Pdf => return Ok(Picture::pdf(diagram, theme, scale, None)),
            _ => diagram.pages(i32::MAX),
        };
        if format == Format::Png && pages.iter().any(|page| page.height() as f32 * scale > PNG_SIDE)
        {
            return Err(Error::TooLarge(format!(
                "one row of the PNG would be over the limit of {PNG_SIDE} px"
            )));
        }
        let sheet = Sheet { size: None, margin: 0.0, scale };
        Ok(Picture { diagram, format, theme, sheet, pages, pages_done: AtomicUsize::new(0) })
    }

    /// A PDF on this paper. Without one, boxes get pages that fit them, and arrows and maps the
    /// smallest sheet from A4 up that keeps the text at 7 pt or more.
    pub fn pdf(
        diagram: &'a Diagram,
        theme: Theme,
        scale: f32,
        paper: Option<Paper>,
    ) -> Picture<'a> {
        let (sheet, pages) = paper::paginate(diagram, paper, scale);
        Picture {
            diagram,
            format: Format::Pdf,
            theme,
            sheet,
            pages,
            pages_done: AtomicUsize::new(0),
        }
    }

    /// The size of the text, in points for a PDF and otherwise in pixels.
    pub fn text_size(&self) -> f32 {
        FONT_SIZE * self.sheet.scale
    }

    /// How many files the picture takes. Only a tall PNG takes more than one.
    pub fn files(&self) -> usize {
        if self.format == Format::Png { self.pages.len() } else { 1 }
    }

    /// The characters that will be empty boxes, since no font on this machine has them. SVG and
    /// HTML have none: they leave the fonts to their viewer.
    pub fn missing_characters(&self) -> BTreeSet<char> {
        let mut missing = BTreeSet::new();
        if matches!(self.format, Format::Svg | Format::Html) {
            return missing;
        }
        let lines = self.diagram.nodes.iter().flat_map(|node| self.diagram.lines(node));
        let unusual: BTreeSet<&str> =
            lines.map(|line| line.1).filter(|it| !it.is_ascii()).collect();
        for line in unusual {
            let empty = shape(line).into_iter().filter(|glyph| glyph.id == 0);
            missing.extend(empty.flat_map(|glyph| line[glyph.text].chars()));
        }
        missing
    }

    /// How many pages have been written, and how many there are.
    pub fn progress(&self) -> (usize, usize) {
        (self.pages_done.load(Relaxed), self.pages.len())
    }

    /// Writes one of the files. Several can be written at once.
    pub fn write(&self, file: usize, out: impl Write) -> Result<(), Error> {
        let Picture { diagram, theme, sheet: sheet @ Sheet { scale, .. }, .. } = *self;
        let done = || _ = self.pages_done.fetch_add(1, Relaxed);
        match self.format {
            Format::Pdf => return Ok(pdf::write(diagram, &self.pages, theme, sheet, done, out)?),
            Format::Png => png::write(diagram, &self.pages[file], theme, scale, out)?,
            Format::Eps => {
                eps::write(diagram, &self.pages[0], theme, scale * POINTS_PER_PIXEL, out)?
            }
            Format::Html => html::write(diagram, theme, scale, out)?,
            Format::Svg => svg::write(diagram, theme, scale, false, out)?,
        }
        done();
        Ok(())
    }
}
