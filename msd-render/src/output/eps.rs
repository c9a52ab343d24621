//! Encapsulated PostScript. Each glyph's outline is defined once, so the file needs no font.

use std::fmt::Write as _;
use std::io::{self, Write};

use foldhash::HashSet;

use super::outline::{rounded, through};
use crate::layout::{Diagram, Rect};
use crate::scene::{Canvas, Page};
use crate::text::{Outline, shape};
use crate::theme::{Ink, Theme};

struct Eps<W> {
    out: W,
    outcome: io::Result<()>,
    theme: Theme,
    defined: HashSet<(usize, u16)>,
}

fn path(steps: impl IntoIterator<Item = Outline>) -> String {
    let number = |n: f32| (n * 1000.0).round() / 1000.0;
    steps.into_iter().fold(String::new(), |mut text, step| {
        let (points, operator) = match &step {
            Outline::Move(point) => (std::slice::from_ref(point), "m"),
            Outline::Line(point) => (std::slice::from_ref(point), "l"),
            Outline::Curve(points) => (&points[..], "c"),
            Outline::Close => (&[][..], "closepath"),
        };
        points.iter().for_each(|[x, y]| _ = write!(text, "{} {} ", number(*x), number(*y)));
        text + operator + "\n"
    })
}

fn colour(rgb: [u8; 3]) -> String {
    let [r, g, b] = rgb.map(|channel| f32::from(channel) / 255.0);
    format!("{r:.3} {g:.3} {b:.3} setrgbcolor")
}

impl<W: Write> Eps<W> {
    fn emit(&mut self, text: &str) {
        if self.outcome.is_ok() {
            self.outcome = self.out.write_all(text.as_bytes());
        }
    }

    fn draw(&mut self, steps: impl IntoIterator<Item = Outline>, ink: Ink) {
        self.emit(&format!("{}ink-{}\n", path(steps), ink.name()));
    }
}

impl<W: Write> Canvas for Eps<W> {
    fn rect(&mut self, rect: Rect, radius: i32, ink: Ink) {
        self.draw(rounded(rect, radius), ink);
    }

    fn path(&mut self, points: &[[i32; 2]], ink: Ink) {
        self.draw(through(points), ink);
    }

    fn text(&mut self, [x, y]: [i32; 2], text: &str, ink: Ink) {
        let (mut code, mut pen) =
            (colour(self.theme.style(ink).fill.unwrap_or_default()) + "\n", x as f32);
        for glyph in shape(text) {
            let name = format!("g{}-{}", glyph.face.id, glyph.id);
            if self.defined.insert((glyph.face.id, glyph.id)) {
                let _ = writeln!(
                    code,
                    "/{name} {{gsave translate\n{}fill grestore}} bind def",
                    path(glyph.face.outline(glyph.id))
                );
            }
            let _ = writeln!(
                code,
                "{:.2} {} {name}",
                pen + glyph.offset[0],
                y as f32 - glyph.offset[1]
            );
            pen += glyph.advance;
        }
        self.emit(&code);
    }
}

/// `scale` is in points to the pixel.
pub(super) fn write(
    diagram: &Diagram,
    page: &Page,
    theme: Theme,
    scale: f32,
    mut out: impl Write,
) -> io::Result<()> {
    let [width, height] = diagram.size().map(|side| (side as f32 * scale).ceil());
    writeln!(
        out,
        "%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 {width} {height}\n%%LanguageLevel: 2\n%%EndComments"
    )?;
    writeln!(
        out,
        "gsave 200 dict begin\n/m /moveto load def /l /lineto load def /c /curveto load def"
    )?;
    for (name, style) in Ink::all().map(|ink| (ink.name(), theme.style(ink))) {
        let dash = style.dash.map(|dash| dash.to_string()).unwrap_or_default();
        let fill = style.fill.map(|rgb| format!("gsave {} fill grestore", colour(rgb)));
        let stroke = style.stroke.map(|rgb| {
            format!("{} {} setlinewidth [{dash}] 0 setdash stroke", colour(rgb), style.width)
        });
        writeln!(
            out,
            "/ink-{name} {{{} {} newpath}} bind def",
            fill.unwrap_or_default(),
            stroke.unwrap_or_default()
        )?;
    }
    writeln!(out, "0 {height} translate {scale} -{scale} scale")?;
    let mut eps = Eps { out, outcome: Ok(()), theme, defined: HashSet::default() };
    diagram.paint_page(page, &mut eps);
    eps.emit("end grestore showpage\n%%EOF\n");
    eps.outcome
}
