//! SVG, for reading, styling and scripting.

use std::hash::{BuildHasher, Hash, Hasher};
use std::io::{self, Write};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::{mem, thread};

use foldhash::HashMap;
use foldhash::quality::FixedState;

use super::markup::{Markup, css};
use crate::layout::{Arrow, Diagram, Lifeline, Node, Rect, View};
use crate::scene::{Canvas, Subject};
use crate::text::{FONT_SIZE, pixels};
use crate::theme::{Ink, Theme};

const PIECE_BYTES: usize = 96 << 10;

struct Svg<'a> {
    diagram: &'a Diagram,
    markup: Markup,
    /// Takes the markup, piece by piece.
    pieces: SyncSender<Vec<u8>>,
    /// Whether nodes and arrows say what they stem from and stand for, for a script.
    linked: bool,
    /// What its ids end in.
    id: &'a str,
    /// For each head, the lanes that share it.
    tenants: HashMap<usize, Vec<&'a Lifeline>>,
    open: Open,
}

#[derive(Clone, Copy, PartialEq)]
enum Open {
    Nothing,
    /// A node whose rectangle comes next, and behind that its tooltip.
    Node(usize),
    /// The rest of a node.
    Group,
    /// An arrow, whose `<path` is written.
    Arrow,
    /// The rest of an arrow, for which markers stand.
    Tips,
}

impl Svg<'_> {
    fn drain(&mut self) {
        // If nobody takes it, writing has failed, and the writer says so.
        let _ = self
            .pieces
            .send(mem::replace(&mut self.markup.0, Vec::with_capacity(PIECE_BYTES + 4096)));
    }

    fn open_node(&mut self, index: usize, node: &Node) {
        let (diagram, markup) = (self.diagram, &mut self.markup);
        let line = &diagram.lifelines[node.lane];
        markup.raw("<g class=\"").raw(node.ink.name());
        if node.ink != Ink::Kind {
            markup.attribute("data-step").number(node.step.get());
        }
        markup.attribute("data-actor").raw(&line.path);
        if let steps @ [_, _, ..] = diagram.steps(node) {
            markup.attribute("data-steps").list(steps, |markup, step| markup.number(step.get()));
        }
        let tenants = self.tenants.get(&index).filter(|tenants| tenants.len() > 1);
        if let Some(tenants) = tenants {
            markup.attribute("data-actors").list(tenants, |markup, line| markup.raw(&line.path));
        }
        let recipient = node.route.map(|route| &diagram.lifelines[diagram.routes[route].to]);
        recipient.into_iter().for_each(|to| _ = markup.attribute("data-recipient").raw(&to.path));
        if self.linked {
            markup.attribute("data-until").number(line.bottom);
            markup
                .attribute("data-causes")
                .list(diagram.causes(node), |markup, cause| markup.number(*cause));
            if matches!(node.ink, Ink::Head | Ink::Kind | Ink::Flow) {
                markup.attribute("data-kind").number(line.kind);
            }
            recipient
                .into_iter()
                .for_each(|to| _ = markup.attribute("data-recipient-kind").number(to.kind));
            if let Some(tenants) = tenants {
                // A name has no control characters, but an attribute keeps only those written as references.
                markup.attribute("data-names");
                tenants
                    .iter()
                    .for_each(|line| _ = markup.escaped_in_quotes(&line.name).raw("&#10;"));
            }
        }
        markup.raw("\">");
    }

    fn open_arrow(&mut self, arrow: &Arrow) {
        let (lifelines, markup) = (&self.diagram.lifelines, &mut self.markup);
        markup.raw("<path class=\"cause").attribute("data-from").number(arrow.from.get());
        markup.attribute("data-to").number(arrow.to.get());
        markup.attribute("data-actor").raw(&lifelines[arrow.lane].path);
        if !matches!(arrow.ink, Ink::Arrow | Ink::Indirect) {
            markup.attribute("data-ink").raw(arrow.ink.name());
        }
        if self.linked {
            markup.attribute("data-recipient").raw(&lifelines[arrow.to_lane].path);
            let ends = [arrow.source.unwrap_or(arrow.target), arrow.target];
            markup.attribute("data-ends").list(&ends, |markup, end| markup.number(*end));
        }
        if arrow.indirect {
            markup.attribute("stroke-dasharray").raw("5");
        }
        if arrow.start.is_some() {
            markup.attribute("marker-start").raw("url(#dot-").raw(self.id).raw(")");
        }
        markup.raw("\"");
    }
}

impl Canvas for Svg<'_> {
    fn rect(&mut self, rect: Rect, radius: i32, ink: Ink) {
        let markup = &mut self.markup;
        match self.open {
            Open::Node(index) => {
                let node = &self.diagram.nodes[index];
                markup.rect(rect, radius);
                if ink != node.ink {
                    markup.raw(" class=\"i-").raw(ink.name()).raw("\"");
                }
                markup.raw("/><title>").escaped(self.diagram.whole_text(node)).raw("</title>");
                self.open = Open::Group;
            }
            // A node has just one rectangle, so its dots are circles.
            Open::Group => {
                markup.raw("<circle class=\"i-").raw(ink.name());
                markup
                    .attribute("cx")
                    .number(rect.x + radius)
                    .attribute("cy")
                    .number(rect.y + radius);
                markup.attribute("r").number(radius).raw("\"/>");
            }
            Open::Nothing => {
                _ = markup.rect(rect, radius).raw(" class=\"i-").raw(ink.name()).raw("\"/>\n")
            }
            Open::Arrow | Open::Tips => {}
        }
    }

    fn path(&mut self, points: &[[i32; 2]], ink: Ink) {
        let markup = &mut self.markup;
        match self.open {
            Open::Tips => {}
            Open::Arrow => {
                markup.points(points).raw("/>\n");
                self.open = Open::Tips;
            }
            open => {
                markup.raw("<path class=\"i-").raw(ink.name()).raw("\"").points(points);
                markup.raw(if open == Open::Nothing { "/>\n" } else { "/>" });
            }
        }
    }

    fn text(&mut self, [x, y]: [i32; 2], text: &str, ink: Ink) {
        self.markup.raw("<text x=\"").number(x).attribute("y").number(y);
        if ink != Ink::Text {
            self.markup.attribute("class").raw(ink.name());
        }
        // The viewer may pick another font for other scripts. This keeps the text in its box.
        if !text.is_ascii() {
            self.markup.attribute("lengthAdjust").raw("spacingAndGlyphs");
            self.markup.attribute("textLength").number(pixels(text));
        }
        self.markup.raw("\">").escaped(text).raw("</text>");
    }

    fn subject(&mut self, subject: Option<Subject<'_>>) {
        self.open = match subject {
            Some(Subject::Node(index, node)) => {
                self.open_node(index, node);
                Open::Node(index)
            }
            Some(Subject::Arrow(arrow)) => {
                self.open_arrow(arrow);
                Open::Arrow
            }
            None => {
                self.markup.raw(if self.open == Open::Group { "</g>\n" } else { "" });
                Open::Nothing
            }
        };
        if self.markup.0.len() > PIECE_BYTES {
            self.drain();
        }
    }
}

/// A class for the whole picture, so that its styles and ids mean nothing to the rest of a page.
pub(super) fn scope(diagram: &Diagram, theme: Theme) -> String {
    let mut hasher = FixedState::default().build_hasher();
    (theme as u8, diagram.view, diagram.size()).hash(&mut hasher);
    diagram.nodes.iter().for_each(|node| diagram.whole_text(node).hash(&mut hasher));
    format!("syndicate-{:08x}", hasher.finish() as u32)
}

fn style_sheet(view: View, theme: Theme, scope: &str, id: &str) -> String {
    let rule = |selectors: &str, declarations: &str| {
        format!(".{scope} {}{{{declarations}}}\n", selectors.replace(',', &format!(",.{scope} ")))
    };
    let font = format!(
        "font:{FONT_SIZE}px 'DejaVu Sans',Verdana,sans-serif;font-kerning:none;\
         font-variant-ligatures:none;white-space:pre;text-rendering:geometricPrecision;direction:ltr"
    );
    let mut sheet = rule("text", &font);
    if view == View::Boxes {
        sheet += &rule("path.cause", &format!("marker-end:url(#tip-{id})"));
    }
    let straight = "path.cause,.i-lifeline,.i-dying,.i-vacant,.i-pause,.i-bar,g>rect:not([rx])";
    sheet += &rule(straight, "shape-rendering:crispEdges");
    sheet += &rule(".i-clear,.flow>rect", "pointer-events:all");
    for ink in Ink::all() {
        let (name, style) = (ink.name(), theme.style(ink));
        let selector = match ink {
            Ink::Head | Ink::Action | Ink::Event | Ink::Note | Ink::Kind | Ink::Flow => {
                format!(".{name}>rect,.i-{name}")
            }
            Ink::Crash => format!(".{name}>rect,.i-{name},g>rect.i-{name}"),
            // These can frame a node of another class.
            Ink::Page | Ink::Band | Ink::Clear => format!(".i-{name},g>rect.i-{name}"),
            Ink::Arrow => format!(".{name},.i-{name}"),
            Ink::Text => name.to_owned(),
            Ink::Asserting | Ink::Asking | Ink::Retracting | Ink::Spawning => {
                format!(".i-{name},[data-ink={name}]")
            }
            _ if style.stroke.is_none() => format!(".{name},.i-{name}"),
            _ => format!(".i-{name}"),
        };
        let no_stroke =
            if style.stroke.is_none() && selector.contains("g>rect") { ";stroke:none" } else { "" };
        sheet += &rule(&selector, &(css(style) + no_stroke));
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
    let dot = if diagram.view == View::Boxes { Ink::Tip } else { Ink::Outline }.name();
    write!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{outer_width}" height="{outer_height}" viewBox="0 0 {width} {height}" xml:space="preserve" class="{scope}">
<style>
{}</style>
<defs>
<marker id="tip-{id}" markerUnits="userSpaceOnUse" markerWidth="7" markerHeight="8" refX="7" refY="4" orient="auto"><path class="i-tip" d="M7 4L0 0V8z"/></marker>
<marker id="dot-{id}" markerUnits="userSpaceOnUse" markerWidth="6" markerHeight="6" refX="3" refY="3" overflow="visible"><circle class="i-{dot}" cx="3" cy="3" r="3"/></marker>
</defs>
"#,
        style_sheet(diagram.view, theme, &scope, id)
    )?;
    let mut tenants = HashMap::<usize, Vec<&Lifeline>>::default();
    if diagram.view == View::Arrows {
        diagram.lifelines.iter().for_each(|line| tenants.entry(line.head).or_default().push(line));
    }
    let (pieces, made) = sync_channel(8);
    let mut svg = Svg {
        tenants,
        diagram,
        markup: Markup::default(),
        pieces,
        linked,
        id,
        open: Open::Nothing,
    };
    // Making the markup and writing it take about equally long, so each gets a core.
    thread::scope(|scope| {
        thread::Builder::new().spawn_scoped(scope, move || {
            svg.rect(Rect { x: 0, y: 0, width, height }, 0, Ink::Page);
            diagram.paint(0..height, &mut svg);
            svg.markup.raw("</svg>\n");
            svg.drain();
        })?;
        made.into_iter().try_for_each(|piece| out.write_all(&piece))
    })
}
