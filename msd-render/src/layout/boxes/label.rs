//! What each box says, and how large that makes it.

use std::fmt::{Arguments, Write};

use syndicate_runtime::Event;
use syndicate_runtime::trace::{Payload, Step};
use syndicate_tracer::story::{Fold, Lane, Moment, What};

use crate::layout::diagram::{
    BASELINE, Diagram, LINE_HEIGHT, Node, PADDING, PAGE_LINES, Rect, TextLine,
};
use crate::layout::options::Options;
use crate::layout::words::{Whole, class_of, whereabouts};
use crate::text::{Isolates, pixels, wrap};
use crate::theme::Ink;

const INDENT: i32 = 14;

/// The most lines of one value, and the number of lines after which no further value begins.
#[derive(Clone, Copy)]
struct Limit {
    value: usize,
    all: usize,
}

const WHOLE: Limit = Limit { value: usize::MAX, all: usize::MAX };
const SHORT: Limit = Limit { value: 8, all: 20 };
const SHORT_HEAD: Limit = Limit { value: 4, all: 4 };
/// A head is repeated on every page, so even with `--full` it keeps to a part of one.
const FULL_HEAD: Limit = Limit { value: 20, all: 12 };

/// Builds the boxes of a diagram, all at the origin.
pub(super) struct Labeller<'a> {
    pub(super) diagram: &'a mut Diagram,
    pub(super) options: &'a Options,
}

impl Labeller<'_> {
    pub(super) fn head(&mut self, lane_index: usize, lane: &Lane, step: Step) {
        let start = self.write(format_args!("{}", lane.label));
        let node = self.node(lane_index, step, Ink::Head, start);
        self.fill(node, if self.options.full { FULL_HEAD } else { SHORT_HEAD });
        self.write(format_args!("\n{}", whereabouts(lane)));
        let end = self.diagram.text.len();
        self.diagram.nodes.last_mut().into_iter().for_each(|head| head.whole.end = end);
    }

    pub(super) fn fold(&mut self, fold: &Fold, step: Step) {
        let varies = match (fold.among_others, fold.varies) {
            (true, _) => "\nalso among their like",
            (_, true) => "\nnumbers vary",
            _ => "",
        };
        let Fold { count, last_step, .. } = fold;
        let when = if fold.scattered { "here and on " } else { "" };
        let start = self.write(format_args!("{count} times,\n{when}to step {last_step}{varies}"));
        let node = Node { numbered: false, ..self.node(0, step, Ink::Note, start) };
        self.fill(node, WHOLE);
    }

    pub(super) fn moment(&mut self, moment: &Moment) {
        let (start, ink) =
            (self.write(format_args!("{}", Whole(&moment.what))), class_of(&moment.what));
        if moment.guess {
            self.write(format_args!("\n(guess)"));
        }
        let mut node = self.node(moment.lane, moment.step, ink, start);
        node.steps = self.diagram.keep_steps(moment.repeats.iter().copied().chain([moment.step]));
        node.round = matches!(
            moment.what,
            What::Action(Payload::Message(_)) | What::Event(Event::Message(_))
        );
        node.time = moment.time;
        self.fill(node, if self.options.full { WHOLE } else { SHORT });
    }

    /// Returns where the text starts.
    fn write(&mut self, text: Arguments<'_>) -> usize {
        let start = self.diagram.text.len();
        let _ = self.diagram.text.write_fmt(text);
        start
    }

    fn node(&self, lane: usize, step: Step, ink: Ink, start: usize) -> Node {
        Node { whole: start..self.diagram.text.len(), numbered: true, ..Node::new(lane, step, ink) }
    }

    /// Wraps the node's text, and adds the node.
    fn fill(&mut self, mut node: Node, limit: Limit) {
        let first = self.diagram.lines.len();
        let rewritten = self.add_lines(&node, limit);
        let Diagram { text, lines, .. } = &mut *self.diagram;
        for (line, words) in &rewritten {
            lines[*line].text = text.len()..text.len() + words.len();
            text.push_str(words);
        }
        // A head's tooltip goes on right behind its name, so the name is written once more.
        if text.len() > node.whole.end && node.ink == Ink::Head {
            let start = text.len();
            text.extend_from_within(node.whole.clone());
            node.whole = start..text.len();
        }
        self.add(node, first);
    }

    /// Returns the lines that are no plain part of the node's text, each with what it is to say.
    fn add_lines(&mut self, node: &Node, limit: Limit) -> Vec<(usize, String)> {
        let Diagram { text, lines, shortened, .. } = &mut *self.diagram;
        let room = (i32::from(self.options.width) - 2 * PADDING[0]).max(40);
        let (first, mut at, mut left_out) = (lines.len(), node.whole.start, 0);
        let is_patch = !node.round && matches!(node.ink, Ink::Action | Ink::Event);
        let (mut cuts, mut marked) = (Vec::new(), Vec::new());
        for paragraph in text[node.whole.clone()].split('\n') {
            let ink = match paragraph.as_bytes() {
                [b'+', ..] if is_patch => Ink::Added,
                [b'-', ..] if is_patch => Ink::Removed,
                _ => Ink::Text,
            };
            let (mut rest, mut count, end) = (paragraph, 0, at + paragraph.len());
            at = end + 1;
            if lines.len() - first >= limit.all {
                left_out += 1;
                continue;
            }
            let isolates = Isolates::of(paragraph);
            while count == 0 || !rest.is_empty() {
                let indent = if count > 0 && node.ink != Ink::Head { INDENT } else { 0 };
                if count >= limit.value {
                    cuts.push((lines.len(), format!("… {} more characters", rest.chars().count())));
                    lines.push(TextLine { text: 0..0, at: [indent, 0], ink: Ink::Muted });
                    break;
                }
                let (start, line) = (end - rest.len(), wrap(rest, (room - indent) as f32));
                let offset = paragraph.len() - rest.len();
                let isolated = isolates.mark(paragraph, offset..offset + line.0.len());
                marked.extend(isolated.map(|text| (lines.len(), text)));
                lines.push(TextLine { text: start..start + line.0.len(), at: [indent, 0], ink });
                (rest, count) = (line.1, count + 1);
            }
        }
        if left_out > 0 {
            cuts.push((lines.len(), format!("… {left_out} more values")));
            lines.push(TextLine { text: 0..0, at: [0, 0], ink: Ink::Muted });
        }
        *shortened |= !cuts.is_empty();
        cuts.append(&mut marked);
        cuts
    }

    fn add(&mut self, node: Node, first: usize) {
        let Diagram { text, lines, nodes, .. } = &mut *self.diagram;
        for start in (first..lines.len()).step_by(PAGE_LINES) {
            let own = start..lines.len().min(start + PAGE_LINES);
            let widest = lines[own.clone()]
                .iter()
                .map(|line| line.at[0] + pixels(&text[line.text.clone()]))
                .max();
            // Even sizes keep a box centred on its lifeline in whole pixels.
            let width = (widest.unwrap_or(0) + 2 * PADDING[0] + 1) / 2 * 2;
            let height =
                (own.len() as i32 * LINE_HEIGHT + 2 * PADDING[1]).max(self.options.height.into());
            let top = (height - own.len() as i32 * LINE_HEIGHT) / 2 + BASELINE;
            for (line, n) in lines[own.clone()].iter_mut().zip(0..) {
                line.at = [PADDING[0] + line.at[0], top + n * LINE_HEIGHT];
            }
            let whole = if start == first { node.whole.clone() } else { 0..0 };
            nodes.push(Node {
                rect: Rect { x: 0, y: 0, width, height },
                lines: own,
                whole,
                ..node.clone()
            });
        }
    }
}
