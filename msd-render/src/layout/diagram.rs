//! A diagram: shapes and text, each in its place.

use std::ops::Range;

use syndicate_runtime::trace::{Step, Time};
use syndicate_tracer::Sort;
use syndicate_tracer::story::{Lane, Story};

use crate::theme::Ink;

pub(crate) const MARGIN: i32 = 16;
pub(crate) const LINE_HEIGHT: i32 = 16;
/// From the top of a line of text to its baseline.
pub(crate) const BASELINE: i32 = 12;
pub(crate) const PADDING: [i32; 2] = [8, 3];
/// A node with more lines than this goes on in another, so that it fits on a page.
pub(super) const PAGE_LINES: usize = 40;
/// No node of a sequence is taller than this.
const TALLEST: i32 = 1000;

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

/// A box with text in it, a label or a mark.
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
    /// The ink of its rectangle.
    pub(crate) frame: Ink,
    /// What is drawn with it, inside its rectangle or on a lifeline beside it.
    pub(crate) mark: Option<Mark>,
    /// On a map, an index into [`Diagram::routes`].
    pub(crate) route: Option<usize>,
    pub(super) lines: Range<usize>,
    pub(super) whole: Range<usize>,
    pub(super) causes: Range<usize>,
    pub(super) steps: Range<usize>,
}

impl Node {
    /// Framed in its own ink, empty, and at the origin.
    pub(super) fn new(lane: usize, step: Step, ink: Ink) -> Node {
        let (rect, time, round, mark, route) = Default::default();
        let (lines, whole, causes, steps) = Default::default();
        let (numbered, frame) = (false, ink);
        Node {
            rect,
            step,
            time,
            lane,
            ink,
            round,
            numbered,
            frame,
            mark,
            route,
            lines,
            whole,
            causes,
            steps,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct TextLine {
    pub(super) text: Range<usize>,
    /// Where its baseline starts, from the corner of its node.
    pub(super) at: [i32; 2],
    pub(super) ink: Ink,
}

/// The shape of a mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sign {
    /// Where an arrow starts.
    Sender(Sort),
    /// The same, for an action that also ends what its actor had been told.
    Forgetting,
    /// Where an arrow starts that carries something from earlier.
    Holder,
    Head(Sort),
    /// The end of a message that nobody heard.
    Unheard,
    /// An action from which no arrow leaves.
    Quiet,
    Birth,
    Exit,
    Crash,
    Log,
    /// A write to a named field.
    Write,
    /// A handle or a `Held` that is dropped as it should be.
    Release,
    /// Anything else that is thrown away.
    Discard,
    Stimulus,
    Stage,
    /// An imported span begins, or fails.
    Work,
    Failure,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Mark {
    pub(crate) sign: Sign,
    /// Its middle, or the point of a head.
    pub(crate) at: [i32; 2],
    /// 1 if it points right, and -1 if left.
    pub(crate) facing: i32,
}

impl Mark {
    pub(crate) fn new(sign: Sign, at: [i32; 2]) -> Mark {
        Mark { sign, at, facing: 1 }
    }
}

/// An edge of a map.
#[derive(Clone, Debug)]
pub(crate) struct Route {
    pub(crate) points: Vec<[i32; 2]>,
    pub(crate) sort: Sort,
    /// An index into [`Diagram::lifelines`].
    pub(crate) to: usize,
}

/// One entry of the legend.
#[derive(Clone, Debug)]
pub(crate) struct Key {
    pub(crate) rect: Rect,
    pub(crate) sample: Sample,
    pub(crate) text: String,
}

/// What stands for a thing in the legend.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sample {
    /// The words themselves, in a box that may be round.
    Framed(Ink, bool),
    /// The words alone.
    Words(Ink),
    /// A line, with what it starts and ends with.
    Line(Ink, Option<Sign>, Option<Sign>),
    /// A line that bends down to its head.
    Bent,
    Mark(Sign),
}

impl Sample {
    /// The room that it takes in front of the words.
    pub(crate) fn lead(self) -> i32 {
        match self {
            Sample::Framed(..) | Sample::Words(_) => 0,
            Sample::Line(_, Some(Sign::Unheard), _) => 30,
            Sample::Line(..) | Sample::Bent => 26,
            Sample::Mark(_) => 10,
        }
    }
}

/// What a diagram shows, and how.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum View {
    #[default]
    Boxes,
    Arrows,
    Map,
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
    pub(crate) name: String,
    /// The key of its kind.
    pub(crate) kind: u64,
}

impl Lifeline {
    /// One for each lane, not yet placed.
    pub(super) fn all_of(story: &Story) -> Vec<Lifeline> {
        let of = |lane: &Lane| Lifeline {
            path: lane.path.to_string(),
            name: lane.label.clone(),
            kind: story.kinds.get(lane.kind).map_or(0, |kind| kind.key),
            ..Lifeline::default()
        };
        story.lanes.iter().map(of).collect()
    }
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
    /// The step that it points at, which its target may share with others.
    pub to: Step,
    /// The lane of that step.
    pub(crate) to_lane: usize,
    pub(crate) ink: Ink,
    /// What is drawn where it starts, if that is a lifeline and not a box or a label's own mark.
    pub(crate) start: Option<Sign>,
}

/// The points of an arrow that does not bend.
pub(super) fn straight(from: [i32; 2], to: [i32; 2]) -> [[i32; 2]; 4] {
    [from, from, from, to]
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
    pub(crate) view: View,
    pub(crate) size: [i32; 2],
    pub(crate) nodes: Vec<Node>,
    pub(crate) lifelines: Vec<Lifeline>,
    pub(crate) arrows: Vec<Arrow>,
    /// Dataspaces, then folds, then turns.
    pub(crate) panels: Vec<(Rect, Ink)>,
    /// Lifelines and the like: each runs straight down or straight across.
    pub(crate) strokes: Vec<([[i32; 2]; 2], Ink)>,
    /// Text that belongs to no step, from top to bottom, with the start of its baseline.
    pub(crate) captions: Vec<([i32; 2], String, Ink)>,
    pub(crate) routes: Vec<Route>,
    pub(crate) legend: Vec<Key>,
    /// The heads that stay in view, each with the height at which its lane ends.
    pub(crate) heads: Vec<(usize, i32)>,
    /// Among arrows, the top of the highest head.
    pub(crate) heads_top: i32,
    /// The heights at which a page may end.
    pub(crate) breaks: Vec<i32>,
    /// The map that HTML opens on.
    pub(crate) map: Option<Box<Diagram>>,
    /// Where the lanes end on the right, and where step numbers begin.
    pub(crate) lanes_right: i32,
    pub(crate) numbers_left: Option<i32>,
    pub(crate) times_left: Option<i32>,
    /// Whether times are given to the nanosecond.
    pub(crate) precise_times: bool,
    /// Among arrows, whether the lanes that HTML opens show their names whole.
    pub(crate) whole_names: bool,
    /// Whether a box was shortened.
    pub(super) shortened: bool,
    pub(super) text: String,
    pub(super) lines: Vec<TextLine>,
    pub(super) causes: Vec<usize>,
    pub(super) steps: Vec<Step>,
}

impl Diagram {
    /// Width and height.
    pub fn size(&self) -> [i32; 2] {
        self.size
    }

    /// The boxes, from top to bottom.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The indices of the nodes that may be seen between two heights.
    #[doc(hidden)]
    pub fn nodes_near(&self, heights: Range<i32>) -> Range<usize> {
        // An edge of a map can be in view while its label is not.
        if self.view == View::Map {
            return 0..self.nodes.len();
        }
        // Nodes are in order from the top, but for those side by side.
        let above = |y: i32| self.nodes.partition_point(|node| node.rect.y < y);
        above(heights.start.saturating_sub(TALLEST))..above(heights.end.saturating_add(TALLEST))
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
        let Rect { x, y, .. } = node.rect;
        let lines = self.lines[node.lines.clone()].iter();
        lines.map(move |line| {
            ([x + line.at[0], y + line.at[1]], &self.text[line.text.clone()], line.ink)
        })
    }

    /// A box's text, neither wrapped nor shortened.
    pub fn whole_text(&self, node: &Node) -> &str {
        &self.text[node.whole.clone()]
    }

    /// All the steps that a node stands for, in order.
    pub fn steps<'a>(&'a self, node: &'a Node) -> &'a [Step] {
        if node.steps.is_empty() {
            std::slice::from_ref(&node.step)
        } else {
            &self.steps[node.steps.clone()]
        }
    }

    /// Keeps a node's steps, if it has several.
    pub(super) fn keep_steps(&mut self, steps: impl IntoIterator<Item = Step>) -> Range<usize> {
        let start = self.steps.len();
        self.steps.extend(steps);
        self.steps[start..].sort_unstable();
        if self.steps.len() == start + 1 {
            self.steps.pop();
        }
        start..self.steps.len()
    }

    /// Keeps a node's causes, without those that repeat the one before.
    pub(super) fn keep_causes(&mut self, causes: impl IntoIterator<Item = usize>) -> Range<usize> {
        let start = self.causes.len();
        for cause in causes {
            if self.causes[start..].last() != Some(&cause) {
                self.causes.push(cause);
            }
        }
        start..self.causes.len()
    }

    /// Makes room at the top.
    pub(super) fn move_down(&mut self, by: i32) {
        for node in &mut self.nodes {
            node.rect.y += by;
            node.mark.iter_mut().for_each(|mark| mark.at[1] += by);
        }
        let arrows = self.arrows.iter_mut().flat_map(|arrow| &mut arrow.points);
        let strokes = self.strokes.iter_mut().flat_map(|(ends, _)| ends);
        let routes = self.routes.iter_mut().flat_map(|route| &mut route.points);
        let captions = self.captions.iter_mut().map(|(at, ..)| at);
        arrows.chain(strokes).chain(routes).chain(captions).for_each(|[_, y]| *y += by);
        let panels = self.panels.iter_mut().map(|(rect, _)| &mut rect.y);
        let ends = self.lifelines.iter_mut().map(|line| &mut line.bottom);
        let heads = self.heads.iter_mut().map(|(_, until)| until);
        panels.chain(ends).chain(heads).chain(&mut self.breaks).for_each(|y| *y += by);
        (self.heads_top, self.size[1]) = (self.heads_top + by, self.size[1] + by);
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
