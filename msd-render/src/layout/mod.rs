//! Gives everything in a story its place. This knows no output format.
//!
//! Each box has a row to itself and stays within its column. Arrows run across in the row of the
//! box that they end at, and down only in the gutters between columns. So nothing can overlap.

mod arrows;
mod columns;
mod label;
mod legend;
mod rows;

use std::ops::Range;

use syndicate_runtime::trace::{Step, Time};
use syndicate_tracer::story::Story;

pub(crate) use legend::{Key, precise};

use crate::theme::Ink;

pub(crate) const MARGIN: i32 = 16;
pub(crate) const LINE_HEIGHT: i32 = 16;
/// From the top of a line of text to its baseline.
pub(crate) const BASELINE: i32 = 12;
pub(crate) const PADDING: [i32; 2] = [8, 3];
const GUTTER: i32 = 28;

/// How a diagram is laid out. Lengths are in pixels.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The width at which a box's text wraps.
    pub width: u16,
    /// The least height of a box.
    pub height: u16,
    /// The room between rows.
    pub gap: u16,
    /// Whether step numbers stand on the right.
    pub numbers: bool,
    /// The room between the last lane and the step numbers.
    pub number_gap: u16,
    /// Whether times stand beside the step numbers.
    pub times: bool,
    /// Whether long values are shown whole.
    pub full: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            width: 260,
            height: 22,
            gap: 8,
            numbers: true,
            number_gap: 0,
            times: false,
            full: false,
        }
    }
}

/// A rectangle on the page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs, reason = "the usual four")]
pub struct Rect {
    pub x: i32,
    pub y: i32,
    pub width: i32,
    pub height: i32,
}

impl Rect {
    /// The right edge.
    pub fn right(self) -> i32 {
        self.x + self.width
    }

    /// The lower edge.
    pub fn bottom(self) -> i32 {
        self.y + self.height
    }

    pub(crate) fn middle(self) -> i32 {
        self.y + self.height / 2
    }
}

/// A box with text in it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Node {
    /// Where it is.
    pub rect: Rect,
    /// Its step. A head that stands for an earlier spawn has the story's first step.
    pub step: Step,
    /// Its time.
    pub time: Option<Time>,
    /// An index into [`Diagram::lifelines`].
    pub lane: usize,
    /// What kind of box it is.
    pub ink: Ink,
    /// Whether it is a message, and so has round ends.
    pub round: bool,
    /// Whether its step number is shown.
    pub(crate) numbered: bool,
    lines: Range<usize>,
    whole: Range<usize>,
    causes: Range<usize>,
}

#[derive(Clone, Debug)]
struct TextLine {
    text: Range<usize>,
    indent: i32,
    ink: Ink,
}

/// One actor's place.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Lifeline {
    /// The actor's path, as text.
    pub path: String,
    /// Its head, an index into [`Diagram::nodes`].
    pub head: usize,
    /// Where its line runs.
    pub x: i32,
    /// Where its line ends.
    pub bottom: i32,
    /// Where the dashed part begins.
    pub(crate) exit: Option<i32>,
    pub(crate) removed: bool,
    /// The sides of its column.
    pub(crate) sides: [i32; 2],
}

/// A causal arrow.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Arrow {
    /// The triggering step.
    pub from: Step,
    /// The lane on which it starts.
    pub lane: usize,
    /// The node that it stems from, if that is shown.
    pub source: Option<usize>,
    /// The node that it ends at.
    pub target: usize,
    /// Whether it runs through something hidden, and so is dashed.
    pub indirect: bool,
    /// Across from the first point, down or not at all, and across to the last.
    pub points: [[i32; 2]; 4],
    /// Whether it starts on a lifeline and not at a box.
    pub(crate) from_lifeline: bool,
}

/// A story, laid out.
///
/// ```
/// use syndicate_msd_render::{Diagram, Options};
/// use syndicate_tracer::story::{Detail, Teller};
///
/// let diagram = Diagram::new(&Teller::new(Detail::default()).finish(true), &Options::default());
/// assert_eq!(diagram.whole_text(&diagram.nodes()[0]), "ground\n/");
/// ```
#[derive(Clone, Debug, Default)]
pub struct Diagram {
    pub(crate) size: [i32; 2],
    pub(crate) nodes: Vec<Node>,
    pub(crate) lifelines: Vec<Lifeline>,
    pub(crate) arrows: Vec<Arrow>,
    /// Dataspaces, then folds, then turns.
    pub(crate) panels: Vec<(Rect, Ink)>,
    pub(crate) legend: Vec<Key>,
    /// Where the lanes end on the right, and where step numbers begin.
    pub(crate) lanes_right: i32,
    pub(crate) numbers_left: Option<i32>,
    pub(crate) times_left: Option<i32>,
    /// Whether a box was shortened.
    shortened: bool,
    text: String,
    lines: Vec<TextLine>,
    causes: Vec<usize>,
}

impl Diagram {
    /// Lays a story out, in time linear in its length.
    pub fn new(story: &Story, options: &Options) -> Diagram {
        let mut diagram = Diagram::default();
        let placed = rows::stack(&mut diagram, story, options);
        columns::spread(&mut diagram, story);
        rows::add_panels(&mut diagram, &placed);
        arrows::route(&mut diagram, story, &placed);
        legend::finish(&mut diagram, options);
        diagram
    }

    /// Width and height.
    pub fn size(&self) -> [i32; 2] {
        self.size
    }

    /// The boxes, from top to bottom.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The lanes, in the story's order.
    pub fn lifelines(&self) -> &[Lifeline] {
        &self.lifelines
    }

    /// The arrows, in the order of their targets.
    pub fn arrows(&self) -> &[Arrow] {
        &self.arrows
    }

    /// A box's lines of text, each with the point at which its baseline starts.
    pub fn lines(&self, node: &Node) -> impl Iterator<Item = ([i32; 2], &str, Ink)> {
        let lines = &self.lines[node.lines.clone()];
        let top =
            node.rect.y + (node.rect.height - lines.len() as i32 * LINE_HEIGHT) / 2 + BASELINE;
        let left = node.rect.x + PADDING[0];
        lines.iter().zip(0..).map(move |(line, n)| {
            ([left + line.indent, top + n * LINE_HEIGHT], &self.text[line.text.clone()], line.ink)
        })
    }

    /// A box's text, neither wrapped nor shortened.
    pub fn whole_text(&self, node: &Node) -> &str {
        &self.text[node.whole.clone()]
    }

    /// The boxes that led straight to this one. They all come before it.
    pub fn causes(&self, node: &Node) -> &[usize] {
        &self.causes[node.causes.clone()]
    }

    /// For each box, whether it is `chosen`, led to it, or followed from it.
    pub fn related(&self, chosen: usize) -> Vec<bool> {
        let mut related = vec![false; self.nodes.len()];
        related[chosen] = true;
        for (index, node) in self.nodes.iter().enumerate().skip(chosen + 1) {
            related[index] = self.causes(node).iter().any(|cause| related[*cause]);
        }
        for index in (0..=chosen).rev() {
            if related[index] {
                self.causes(&self.nodes[index]).iter().for_each(|cause| related[*cause] = true);
            }
        }
        related
    }
}
