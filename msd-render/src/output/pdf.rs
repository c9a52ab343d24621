//! PDF, with text that can be searched.

use std::io::{self, Write};

use foldhash::HashMap;
use krilla::color::rgb;
use krilla::geom::{PathBuilder, Point, Transform};
use krilla::page::PageSettings;
use krilla::paint::{Fill, Stroke, StrokeDash};
use krilla::surface::Surface;
use krilla::text::{Font, GlyphId, KrillaGlyph};

use super::outline::rounded;
use super::paper::Sheet;
use crate::layout::{Diagram, Rect};
use crate::scene::{Canvas, Page};
use crate::text::{FONT_SIZE, Face, Outline, shape};
use crate::theme::{Ink, Style, Theme};

struct Pdf<'a, 'b> {
    surface: &'a mut Surface<'b>,
    fonts: &'a mut HashMap<usize, Option<Font>>,
    theme: Theme,
}

impl Pdf<'_, '_> {
    fn set_ink(&mut self, ink: Ink) {
        let style = self.theme.style(ink);
        let paint = |[r, g, b]: [u8; 3]| rgb::Color::new(r, g, b).into();
        let dash = style.dash.map(|dash| StrokeDash { array: vec![dash], offset: 0.0 });
        self.surface
            .set_fill(style.fill.map(|colour| Fill { paint: paint(colour), ..Fill::default() }));
        self.surface.set_stroke(style.stroke.map(|colour| Stroke {
            paint: paint(colour),
            width: style.width,
            dash,
            ..Stroke::default()
        }));
    }

    fn draw(&mut self, steps: impl IntoIterator<Item = Outline>, ink: Ink) {
        // With neither a fill nor a stroke, krilla would fill in black.
        if matches!(self.theme.style(ink), Style { fill: None, stroke: None, .. }) {
            return;
        }
        let mut path = PathBuilder::new();
        for step in steps {
            match step {
                Outline::Move([x, y]) => path.move_to(x, y),
                Outline::Line([x, y]) => path.line_to(x, y),
                Outline::Curve([[x1, y1], [x2, y2], [x, y]]) => path.cubic_to(x1, y1, x2, y2, x, y),
                Outline::Close => path.close(),
            }
        }
        self.set_ink(ink);
        path.finish().inspect(|path| self.surface.draw_path(path));
    }

    fn font(&mut self, face: &Face) -> Option<Font> {
        self.fonts.entry(face.id).or_insert_with(|| Font::new(face.data.into(), face.index)).clone()
    }
}

impl Canvas for Pdf<'_, '_> {
    fn rect(&mut self, rect: Rect, radius: i32, ink: Ink) {
        self.draw(rounded(rect, radius), ink);
    }

    fn path(&mut self, points: &[[i32; 2]], ink: Ink) {
        self.draw(super::outline::through(points), ink);
    }

    fn text(&mut self, [x, y]: [i32; 2], text: &str, ink: Ink) {
        self.set_ink(ink);
        let mut pen = x as f32;
        for run in shape(text).chunk_by(|a, b| a.face.id == b.face.id) {
            let convert = |glyph: &crate::text::Glyph| {
                let ([dx, dy], advance) =
                    (glyph.offset.map(|offset| offset / FONT_SIZE), glyph.advance / FONT_SIZE);
                KrillaGlyph::new(
                    GlyphId::new(glyph.id.into()),
                    advance,
                    dx,
                    dy,
                    0.0,
                    glyph.text.clone(),
                    None,
                )
            };
            if let Some(font) = self.font(run[0].face) {
                let glyphs: Vec<_> = run.iter().map(convert).collect();
                self.surface.draw_glyphs(
                    Point::from_xy(pen, y as f32),
                    &glyphs,
                    font,
                    text,
                    FONT_SIZE,
                    false,
                );
            }
            pen += run.iter().map(|glyph| glyph.advance).sum::<f32>();
        }
    }
}

pub(super) fn write(
    diagram: &Diagram,
    pages: &[Page],
    theme: Theme,
    sheet: Sheet,
    mut done: impl FnMut(),
    mut out: impl Write,
) -> io::Result<()> {
    let (mut document, mut fonts) = (krilla::Document::new(), HashMap::default());
    for page in pages {
        let Sheet { scale, .. } = sheet;
        let content = [diagram.size()[0], page.height()].map(|side| side as f32 * scale);
        let [width, height] = sheet.size.unwrap_or(content);
        let settings = PageSettings::from_wh(width, height);
        let mut leaf = document
            .start_page_with(settings.ok_or_else(|| io::Error::other("a page has no area"))?);
        let mut surface = leaf.surface();
        let mut pdf = Pdf { surface: &mut surface, fonts: &mut fonts, theme };
        pdf.rect(
            Rect { x: 0, y: 0, width: width as i32 + 1, height: height as i32 + 1 },
            0,
            Ink::Page,
        );
        let [left, top] = [(width - content[0]) / 2.0, sheet.margin];
        pdf.surface.push_transform(&Transform::from_row(scale, 0.0, 0.0, scale, left, top));
        diagram.paint_page(page, &mut pdf);
        surface.pop();
        surface.finish();
        leaf.finish();
        done();
    }
    out.write_all(
        &document
            .finish()
            .map_err(|error| io::Error::other(format!("cannot build the PDF: {error:?}")))?,
    )
}
