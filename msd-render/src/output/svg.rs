//! SVG, for reading, styling and scripting.

use std::hash::{BuildHasher, Hash, Hasher};
use std::io::{self, Write};

use foldhash::quality::FixedState;

use crate::layout::{Diagram, Rect};
use crate::scene::{Canvas, Subject};
use crate::text::{FONT_SIZE, width};
use crate::theme::{Ink, Style, Theme};

/// Bytes of markup, built without the formatting machinery, which is too slow for large diagrams.
#[derive(Default)]
pub(super) struct Markup(pub(super) Vec<u8>);

impl Markup {
    #[inline]
    pub(super) fn raw(&mut self, text: &str) -> &mut Markup {
        self.0.extend_from_slice(text.as_bytes());
        self
    }

    #[inline]
    fn number(&mut self, n: impl itoa::Integer) -> &mut Markup {
        self.raw(itoa::Buffer::new().format(n))
    }

    /// Text from a trace has no control characters left by now, so these three are all there is.
    fn escaped(&mut self, text: &str) -> &mut Markup {
        for byte in text.bytes() {
            match byte {
                b'<' => _ = self.raw("&lt;"),
                b'>' => _ = self.raw("&gt;"),
                b'&' => _ = self.raw("&amp;"),
                _ => self.0.push(byte),
            }
        }
        self
    }

    /// Leaves the element open for more attributes.
    pub(super) fn rect(&mut self, rect: Rect, radius: i32) -> &mut Markup {
        self.raw("<rect x=\"").number(rect.x).raw("\" y=\"").number(rect.y);
        self.raw("\" width=\"")
            .number(rect.width)
            .raw("\" height=\"")
            .number(rect.height)
            .raw("\"");
        if radius > 0 { self.raw(" rx=\"").number(radius).raw("\"") } else { self }
    }

    /// The `d` attribute of a path.
    pub(super) fn points(&mut self, points: &[[i32; 2]]) -> &mut Markup {
        for (index, [x, y]) in points.iter().enumerate() {
            self.raw(if index == 0 { " d=\"M" } else { "L" }).number(*x).raw(" ").number(*y);
        }
        self.raw("\"")
    }
}

pub(super) fn hex(rgb: Option<[u8; 3]>) -> String {
    rgb.map_or("none".into(), |[r, g, b]| format!("#{r:02x}{g:02x}{b:02x}"))
}

pub(super) fn css(style: Style) -> String {
    let stroke =
        style.stroke.map(|_| format!(";stroke:{};stroke-width:{}", hex(style.stroke), style.width));
    let dash = style.dash.map(|dash| format!(";stroke-dasharray:{dash}"));
    format!("fill:{}{}{}", hex(style.fill), stroke.unwrap_or_default(), dash.unwrap_or_default())
}

struct Svg<'a, W> {
    diagram: &'a Diagram,
    markup: Markup,
    out: W,
    outcome: io::Result<()>,
    /// Whether boxes and arrows say which boxes they stem from, for a script.
    linked: bool,
    /// What its ids end in.
    id: &'a str,
    open: Open,
}

enum Open {
    Nothing,
    /// A box, whose tooltip goes behind its rectangle.
    Node(usize),
    /// An arrow, whose `<path` is written. Its tips are markers.
    Arrow,
}

impl<W: Write> Svg<'_, W> {
    fn drain(&mut self) {
        if self.outcome.is_ok() {
            self.outcome = self.out.write_all(&self.markup.0);
        }
        self.markup.0.clear();
    }
}

impl<W: Write> Canvas for Svg<'_, W> {
    fn rect(&mut self, rect: Rect, radius: i32, ink: Ink) {
        match self.open {
            Open::Node(index) => {
                let whole = self.diagram.whole_text(&self.diagram.nodes[index]);
                self.markup.rect(rect, radius).raw("/><title>").escaped(whole).raw("</title>");
            }
            Open::Nothing => {
                _ = self.markup.rect(rect, radius).raw(" class=\"i-").raw(ink.name()).raw("\"/>\n")
            }
            Open::Arrow => {}
        }
    }

    fn path(&mut self, points: &[[i32; 2]], ink: Ink) {
        match self.open {
            Open::Arrow if ink == Ink::Tip => {}
            Open::Arrow => _ = self.markup.points(points).raw("/>\n"),
            _ => {
                _ = self
                    .markup
                    .raw("<path class=\"i-")
                    .raw(ink.name())
                    .raw("\"")
                    .points(points)
                    .raw("/>\n")
            }
        }
    }

    fn text(&mut self, [x, y]: [i32; 2], text: &str, ink: Ink) {
        self.markup.raw("<text x=\"").number(x).raw("\" y=\"").number(y);
        if ink != Ink::Text {
            self.markup.raw("\" class=\"").raw(ink.name());
        }
        // The viewer may pick another font for other scripts. This keeps the text in its box.
        if !text.is_ascii() {
            self.markup
                .raw("\" lengthAdjust=\"spacingAndGlyphs\" textLength=\"")
                .number(width(text).ceil() as i32);
        }
        self.markup.raw("\">").escaped(text).raw("</text>");
    }

    fn subject(&mut self, subject: Option<Subject<'_>>) {
        let markup = &mut self.markup;
        self.open = match subject {
            Some(Subject::Node(index, node)) => {
                markup
                    .raw("<g class=\"")
                    .raw(node.ink.name())
                    .raw("\" data-step=\"")
                    .number(node.step.get());
                markup.raw("\" data-actor=\"").raw(&self.diagram.lifelines[node.lane].path);
                if self.linked {
                    markup
                        .raw("\" data-until=\"")
                        .number(self.diagram.lifelines[node.lane].bottom)
                        .raw("\" data-causes=\"");
                    self.diagram
                        .causes(node)
                        .iter()
                        .for_each(|cause| _ = markup.number(*cause).raw(" "));
                }
                markup.raw("\">");
                Open::Node(index)
            }
            Some(Subject::Arrow(arrow)) => {
                markup.raw("<path class=\"cause\" data-from=\"").number(arrow.from.get());
                markup.raw("\" data-to=\"").number(self.diagram.nodes[arrow.target].step.get());
                markup.raw("\" data-actor=\"").raw(&self.diagram.lifelines[arrow.lane].path);
                if self.linked {
                    markup
                        .raw("\" data-ends=\"")
                        .number(arrow.source.unwrap_or(arrow.target))
                        .raw(" ")
                        .number(arrow.target);
                }
                markup.raw(if arrow.indirect { "\" stroke-dasharray=\"5" } else { "" });
                if arrow.from_lifeline {
                    markup.raw("\" marker-start=\"url(#dot-").raw(self.id).raw(")");
                }
                markup.raw("\"");
                Open::Arrow
            }
            None => {
                markup.raw(if matches!(self.open, Open::Node(_)) { "</g>\n" } else { "" });
                Open::Nothing
            }
        };
        if self.markup.0.len() > 64 << 10 {
            self.drain();
        }
    }
}

/// A class for the whole picture, so that its styles and ids mean nothing to the rest of a page.
pub(super) fn scope(diagram: &Diagram, theme: Theme) -> String {
    let mut hasher = FixedState::default().build_hasher();
    (theme as u8, diagram.size()).hash(&mut hasher);
    diagram.nodes.iter().for_each(|node| diagram.whole_text(node).hash(&mut hasher));
    format!("syndicate-{:08x}", hasher.finish() as u32)
}

fn style_sheet(theme: Theme, scope: &str, id: &str) -> String {
    let rule = |selectors: &str, declarations: &str| {
        format!(".{scope} {}{{{declarations}}}\n", selectors.replace(',', &format!(",.{scope} ")))
    };
    let font = format!(
        "font:{FONT_SIZE}px 'DejaVu Sans',Verdana,sans-serif;font-kerning:none;\
         font-variant-ligatures:none;white-space:pre;text-rendering:geometricPrecision;direction:ltr"
    );
    let mut sheet = rule("text", &font);
    sheet += &rule("path.cause", &format!("marker-end:url(#tip-{id})"));
    sheet += &rule(
        "path.cause,.i-lifeline,.i-dying,.i-bar,g>rect:not([rx])",
        "shape-rendering:crispEdges",
    );
    for ink in Ink::all() {
        let name = ink.name();
        let selector = match ink {
            Ink::Head | Ink::Action | Ink::Event | Ink::Crash | Ink::Note => {
                format!(".{name}>rect,.i-{name}")
            }
            Ink::Arrow => format!(".{name},.i-{name}"),
            Ink::Text => name.to_owned(),
            Ink::Added | Ink::Removed | Ink::Muted => format!(".{name}"),
            _ => format!(".i-{name}"),
        };
        sheet += &rule(&selector, &css(theme.style(ink)));
    }
    sheet
}

pub(super) fn write(
    diagram: &Diagram,
    theme: Theme,
    scale: f32,
    linked: bool,
    mut out: impl Write,
) -> io::Result<()> {
    let ([width, height], scope) = (diagram.size(), scope(diagram, theme));
    let id = scope.trim_start_matches("syndicate-");
    let [outer_width, outer_height] =
        [width, height].map(|side| (f64::from(side) * f64::from(scale)).ceil());
    write!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{outer_width}" height="{outer_height}" viewBox="0 0 {width} {height}" xml:space="preserve" class="{scope}">
<style>
{}</style>
<defs>
<marker id="tip-{id}" markerUnits="userSpaceOnUse" markerWidth="7" markerHeight="8" refX="7" refY="4" orient="auto"><path class="i-tip" d="M7 4L0 0V8z"/></marker>
<marker id="dot-{id}" markerUnits="userSpaceOnUse" markerWidth="6" markerHeight="6" refX="3" refY="3"><circle class="i-tip" cx="3" cy="3" r="3"/></marker>
</defs>
"#,
        style_sheet(theme, &scope, id)
    )?;
    let mut svg = Svg {
        diagram,
        markup: Markup::default(),
        out,
        outcome: Ok(()),
        linked,
        id,
        open: Open::Nothing,
    };
    svg.rect(Rect { x: 0, y: 0, width, height }, 0, Ink::Page);
    diagram.paint(0..height, &mut svg);
    svg.markup.raw("</svg>\n");
    svg.drain();
    svg.outcome
}
