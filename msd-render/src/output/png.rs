//! PNG. resvg draws the shapes; each glyph is drawn once, and then copied.

use std::io::{self, Write};

use foldhash::HashMap;
use resvg::tiny_skia::{FillRule, Mask, PathBuilder, Pixmap, Transform};
use resvg::usvg;

use super::markup::{Markup, css};
use crate::layout::{Diagram, Rect};
use crate::scene::{Canvas, Page};
use crate::text::{Glyph, Outline, shape};
use crate::theme::{Ink, Theme};

/// A page is drawn in strips of about this many pixels, which stay in the processor's cache.
const STRIP_PIXELS: u32 = 1 << 19;

/// Glyphs are placed to this fraction of a pixel.
const PHASES: f32 = 4.0;

/// A page's shapes and text, each with the heights that it spans.
#[derive(Default)]
struct Sheet {
    shapes: Vec<([i32; 2], Shape, Ink)>,
    texts: Vec<([i32; 2], String, Ink)>,
}

enum Shape {
    Rect(Rect, i32),
    Path(Vec<[i32; 2]>),
}

impl Canvas for Sheet {
    fn rect(&mut self, rect: Rect, radius: i32, ink: Ink) {
        self.shapes.push(([rect.y, rect.bottom()], Shape::Rect(rect, radius), ink));
    }

    fn path(&mut self, points: &[[i32; 2]], ink: Ink) {
        let span = points
            .iter()
            .fold([i32::MAX, i32::MIN], |[top, bottom], [_, y]| [top.min(*y), bottom.max(*y)]);
        self.shapes.push((span, Shape::Path(points.to_vec()), ink));
    }

    fn text(&mut self, at: [i32; 2], text: &str, ink: Ink) {
        self.texts.push((at, text.to_owned(), ink));
    }
}

/// The coverage of one glyph, and where that lies from the pen.
struct Stamp {
    offset: [i32; 2],
    mask: Mask,
}

impl Stamp {
    /// Blends `colour` into the pixels that it covers, with the pen at this point.
    fn print(&self, pen: [i32; 2], colour: [u8; 3], pixmap: &mut Pixmap) {
        let (width, height) = (pixmap.width() as i32, pixmap.height() as i32);
        let rows =
            self.mask.data().chunks(self.mask.width() as usize).zip(pen[1] + self.offset[1]..);
        for (row, y) in rows.filter(|(_, y)| (0..height).contains(y)) {
            let covers = row.iter().map(|cover| u32::from(*cover)).zip(pen[0] + self.offset[0]..);
            for (cover, x) in covers.filter(|(cover, x)| *cover > 0 && (0..width).contains(x)) {
                let pixel = &mut pixmap.data_mut()[(y * width + x) as usize * 4..][..3];
                for (channel, ink) in pixel.iter_mut().zip(colour) {
                    let mixed = u32::from(*channel) * (255 - cover) + u32::from(ink) * cover;
                    *channel = ((mixed + 127) / 255) as u8;
                }
            }
        }
    }
}

fn stamp(glyph: &Glyph, scale: f32, phase: f32) -> Option<Stamp> {
    let mut path = PathBuilder::new();
    for step in glyph.face.outline(glyph.id) {
        match step {
            Outline::Move([x, y]) => path.move_to(x, y),
            Outline::Line([x, y]) => path.line_to(x, y),
            Outline::Curve([[x1, y1], [x2, y2], [x, y]]) => path.cubic_to(x1, y1, x2, y2, x, y),
            Outline::Close => path.close(),
        }
    }
    let path =
        path.finish()?.transform(Transform::from_scale(scale, scale).post_translate(phase, 0.0))?;
    let bounds = path.bounds().round_out()?;
    let mut mask = Mask::new(bounds.width() + 1, bounds.height() + 1)?;
    mask.fill_path(
        &path,
        FillRule::Winding,
        true,
        Transform::from_translate(-bounds.x() as f32, -bounds.y() as f32),
    );
    Some(Stamp { offset: [bounds.x(), bounds.y()], mask })
}

struct Raster {
    theme: Theme,
    scale: f32,
    styles: Vec<String>,
    stamps: HashMap<(usize, u16, u8), Option<Stamp>>,
}

impl Raster {
    /// Draws the part of `sheet` that starts `top` pixels down.
    fn strip(&mut self, sheet: &Sheet, top: i32, pixmap: &mut Pixmap) -> io::Result<()> {
        let [from, to] =
            [top, top + pixmap.height() as i32].map(|y| (y as f32 / self.scale) as i32);
        let mut svg = Markup::default();
        svg.raw(r#"<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1">"#);
        for (_, shape, ink) in
            sheet.shapes.iter().filter(|([top, bottom], ..)| *top < to + 4 && *bottom > from - 4)
        {
            let straight = match shape {
                Shape::Rect(rect, radius) => {
                    svg.rect(*rect, *radius);
                    *radius == 0
                }
                Shape::Path(points) => {
                    svg.raw("<path").points(points);
                    points
                        .windows(2)
                        .all(|line| line[0][0] == line[1][0] || line[0][1] == line[1][1])
                }
            };
            svg.raw(if straight {
                r#" shape-rendering="crispEdges" style=""#
            } else {
                r#" style=""#
            })
            .raw(&self.styles[*ink as usize])
            .raw("\"/>");
        }
        let tree = usvg::Tree::from_data(&svg.raw("</svg>").0, &usvg::Options::default())
            .map_err(io::Error::other)?;
        // A line of odd width is sharp only if it runs through the middle of pixels.
        let nudge = self.scale.round() % 2.0 / 2.0;
        let place =
            Transform::from_scale(self.scale, self.scale).post_translate(nudge, nudge - top as f32);
        resvg::render(&tree, place, &mut pixmap.as_mut());
        for ([x, y], text, ink) in
            sheet.texts.iter().filter(|([_, y], ..)| *y < to + 32 && *y > from - 32)
        {
            self.text(
                [*x as f32 * self.scale, *y as f32 * self.scale - top as f32],
                text,
                *ink,
                pixmap,
            );
        }
        Ok(())
    }

    fn text(&mut self, [mut pen, baseline]: [f32; 2], text: &str, ink: Ink, pixmap: &mut Pixmap) {
        let (colour, scale) = (self.theme.style(ink).fill.unwrap_or_default(), self.scale);
        for glyph in shape(text) {
            let (x, y) = (pen + glyph.offset[0] * scale, baseline - glyph.offset[1] * scale);
            pen += glyph.advance * scale;
            let phase = ((x - x.floor()) * PHASES) as u8;
            let found = self.stamps.entry((glyph.face.id, glyph.id, phase));
            let found = found.or_insert_with(|| stamp(&glyph, scale, f32::from(phase) / PHASES));
            if let Some(stamp) = found {
                stamp.print([x.floor() as i32, (y + 0.5).floor() as i32], colour, pixmap);
            }
        }
    }
}

pub(super) fn write(
    diagram: &Diagram,
    page: &Page,
    theme: Theme,
    scale: f32,
    out: impl Write,
) -> io::Result<()> {
    let mut sheet = Sheet::default();
    diagram.paint_page(page, &mut sheet);
    let [width, height] =
        [diagram.size()[0], page.height()].map(|side| (side as f32 * scale).ceil() as u32);
    let styles = Ink::all().map(|ink| css(theme.style(ink))).collect();
    let mut raster = Raster { theme, scale, styles, stamps: HashMap::default() };
    let mut encoder = png::Encoder::new(out, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    encoder.set_filter(png::Filter::Up);
    let mut writer = encoder.write_header()?;
    let mut stream = writer.stream_writer_with_size(1 << 16)?;
    let strip_height = (STRIP_PIXELS / width).clamp(64, height.max(64));
    let mut pixmap = Pixmap::new(width, strip_height)
        .ok_or_else(|| io::Error::other("the picture has no area"))?;
    let mut rgb = vec![[0; 3]; width as usize];
    let [red, green, blue] = theme.style(Ink::Page).fill.unwrap_or_default();
    // The page's own background comes first, and is filled in faster below.
    sheet.shapes.remove(0);
    sheet.shapes.retain(|(.., ink)| !matches!(ink, Ink::Clear | Ink::Flow));
    for top in (0..height).step_by(strip_height as usize) {
        pixmap.fill(resvg::tiny_skia::Color::from_rgba8(red, green, blue, 255));
        raster.strip(&sheet, top as i32, &mut pixmap)?;
        for row in
            pixmap.data().as_chunks::<4>().0.chunks(width as usize).take((height - top) as usize)
        {
            rgb.iter_mut().zip(row).for_each(|(out, [r, g, b, _])| *out = [*r, *g, *b]);
            stream.write_all(rgb.as_flattened())?;
        }
    }
    stream.finish()?;
    Ok(writer.finish()?)
}
