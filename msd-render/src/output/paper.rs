//! Fits a diagram to the pages of a PDF.

use crate::layout::{Diagram, View};
use crate::scene::Page;
use crate::text::FONT_SIZE;

/// CSS has 96 pixels to the inch, and PDF 72 points.
pub(super) const POINTS_PER_PIXEL: f32 = 0.75;
/// The longest side of a PDF page.
const LONGEST_SIDE: f32 = 14_400.0;
/// Printers cannot reach the edge of a sheet. The picture has a margin of its own too.
const MARGIN: f32 = 12.0;
/// Smaller text than this, in points, is hard to read in print.
pub(crate) const LEAST_TEXT: f32 = 7.0;

const A4: [f32; 2] = [595.28, 841.89];
const A3: [f32; 2] = [841.89, 1190.55];
const LETTER: [f32; 2] = [612.0, 792.0];
const A_SERIES: [[f32; 2]; 5] =
    [A4, A3, [1190.55, 1683.78], [1683.78, 2383.94], [2383.94, 3370.39]];

/// What a PDF is printed on. A sheet lies on its side if upright the text would be too small.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Paper {
    /// 210 by 297 mm
    A4,
    /// 8.5 by 11 inches
    Letter,
    /// 297 by 420 mm
    A3,
    /// Pages as large as the picture needs
    Fit,
}

/// Lengths are in points.
#[derive(Clone, Copy)]
pub(super) struct Sheet {
    /// `None` if each page is as large as what is on it.
    pub(super) size: Option<[f32; 2]>,
    pub(super) margin: f32,
    /// Points to the pixel.
    pub(super) scale: f32,
}

/// Without a `paper`, boxes get pages that fit, and the rest the smallest sheet on which they can be read.
pub(super) fn paginate(diagram: &Diagram, paper: Option<Paper>, zoom: f32) -> (Sheet, Vec<Page>) {
    let both_ways = |[short, long]: [f32; 2]| [[short, long], [long, short]];
    let sheets: Vec<[f32; 2]> = match paper {
        Some(Paper::A4) => both_ways(A4).into(),
        Some(Paper::Letter) => both_ways(LETTER).into(),
        Some(Paper::A3) => both_ways(A3).into(),
        None if diagram.view != View::Boxes => A_SERIES.into_iter().flat_map(both_ways).collect(),
        _ => Vec::new(),
    };
    let scale_on = |size: &[f32; 2]| scale_on(diagram, *size, zoom * POINTS_PER_PIXEL);
    let readable = sheets.iter().find(|size| scale_on(size) * FONT_SIZE >= LEAST_TEXT * zoom);
    let best = || sheets.iter().max_by(|a, b| scale_on(a).total_cmp(&scale_on(b)));
    match readable.or_else(|| paper.and_then(|_| best())) {
        Some(size) => on_sheets(diagram, *size, scale_on(size)),
        None => fitted(diagram, zoom * POINTS_PER_PIXEL),
    }
}

/// A map is never cut, so its height counts too.
fn scale_on(diagram: &Diagram, sheet: [f32; 2], most: f32) -> f32 {
    let [across, down] =
        [0, 1].map(|axis| (sheet[axis] - 2.0 * MARGIN) / diagram.size()[axis] as f32);
    most.min(across).min(if diagram.view == View::Map { down } else { most })
}

fn on_sheets(diagram: &Diagram, size: [f32; 2], scale: f32) -> (Sheet, Vec<Page>) {
    let room = size[1] - 2.0 * MARGIN;
    let pages = diagram.pages((room / scale) as i32);
    let tallest = pages.iter().map(Page::height).fold(1, i32::max);
    (Sheet { size: Some(size), margin: MARGIN, scale: scale.min(room / tallest as f32) }, pages)
}

/// Pages have the shape of A4. A short diagram stays in one piece.
fn fitted(diagram: &Diagram, scale: f32) -> (Sheet, Vec<Page>) {
    let height = (diagram.size()[0] as f32 * 2_f32.sqrt()).clamp(1120.0, 19_000.0) as i32;
    let pages = diagram.pages(if diagram.size()[1] < height * 5 / 4 { i32::MAX } else { height });
    let longest = pages.iter().map(Page::height).fold(diagram.size()[0], i32::max);
    (
        Sheet { size: None, margin: 0.0, scale: scale.min((LONGEST_SIDE - 1.0) / longest as f32) },
        pages,
    )
}
