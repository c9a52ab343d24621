//! Places labels in rows, from the top down.
//!
//! A label stands above its arrow, and the heads lie wholly below the label. So no two can overlap.

use std::ops::Range;

use syndicate_runtime::Event;
use syndicate_runtime::trace::Payload;
use syndicate_tracer::Sort;
use syndicate_tracer::story::{Link, Moment, Story, What};

use super::columns::Columns;
use super::lifelines::Tenancy;
use super::sheet::Sheet;
use super::wording::{Wording, sort_of};
use crate::layout::diagram::{Arrow, Diagram, Node, Sign};
use crate::layout::options::Options;
use crate::layout::phrase::{LEADING, Label, Phrase, keep_whole};
use crate::theme::{Ink, Inks};

/// The size of an arrow's head, and of a mark without words.
pub(super) const HEAD: [i32; 2] = [10, 8];
pub(super) const MARK: i32 = 10;
/// A label stands nearer to its own line than to the one above, so a head's rectangle starts only
/// this far above the line.
pub(super) const ABOVE_LINE: i32 = 2;
/// From a lifeline to the label beside it.
pub(super) const BESIDE: i32 = 8;
/// Without `--full`: the most lines of an arrow's label, and of any other.
const ARROW_LINES: i32 = 3;
const MARK_LINES: i32 = 2;

pub(super) struct Rows<'a> {
    pub(super) diagram: &'a mut Diagram,
    pub(super) sheet: Sheet,
    pub(super) tenancy: Tenancy,
    /// Where the lanes begin and end. Labels can push the end further right.
    pub(super) sides: [i32; 2],
    /// The heights of the pauses and the gaps, each with where its line starts.
    pub(super) rules: Vec<[i32; 2]>,
    /// For each moment, its node.
    pub(super) node_of: Vec<Option<usize>>,
    pub(super) story: &'a Story,
    pub(super) options: &'a Options,
    pub(super) columns: &'a Columns,
    pub(super) wording: Wording<'a>,
    /// The top of the last row that has a step number.
    numbered_row: i32,
    /// More room below each row with words.
    pub(super) air: i32,
}

impl<'a> Rows<'a> {
    pub(super) fn new(
        diagram: &'a mut Diagram,
        story: &'a Story,
        options: &'a Options,
        columns: &'a Columns,
        sides: [i32; 2],
        top: i32,
    ) -> Rows<'a> {
        Rows {
            diagram,
            sheet: Sheet::new(top + 6, options.gap.into()),
            tenancy: Tenancy::new(story, columns, top),
            sides,
            rules: Vec::new(),
            node_of: vec![None; story.moments.len()],
            story,
            options,
            columns,
            wording: Wording::new(story, columns, options.full),
            numbered_row: 0,
            air: 0,
        }
    }

    pub(super) fn moment(&self, index: usize) -> &'a Moment {
        &self.story.moments[index]
    }

    /// A node that stands for these moments, and for those that they were folded with.
    pub(super) fn node(&mut self, moments: &[usize], ink: Ink, frame: Ink) -> Node {
        let (story, first) = (self.story, self.moment(moments[0]));
        let all = || moments.iter().map(|at| &story.moments[*at]);
        let steps = all().flat_map(|it| it.repeats.iter().copied().chain([it.step]));
        let causes =
            all().flat_map(|it| it.links.iter().filter_map(|link| link.source).chain(it.cause));
        Node {
            time: first.time,
            frame,
            causes: self.diagram.keep_causes(causes.filter_map(|cause| self.node_of[cause])),
            steps: self.diagram.keep_steps(steps),
            whole: self.whole(moments[0]),
            ..Node::new(first.lane, first.step, ink)
        }
    }

    /// A message's heads share the tooltip of its label.
    fn whole(&mut self, index: usize) -> Range<usize> {
        let moment = self.moment(index);
        if let (What::Event(Event::Message(body)), Some(action)) =
            (&moment.what, moment.trigger(self.story))
            && matches!(&self.moment(action).what, What::Action(Payload::Message(sent)) if sent == body)
            && let Some(label) = self.node_of[action]
        {
            return self.diagram.nodes[label].whole.clone();
        }
        keep_whole(self.diagram, self.wording.whole(index))
    }

    pub(super) fn push(&mut self, moments: &[usize], node: Node) -> usize {
        let index = self.diagram.nodes.len();
        moments.iter().for_each(|moment| self.node_of[*moment] = Some(index));
        self.sides[1] = self.sides[1].max(node.rect.right() + 4);
        self.diagram.nodes.push(node);
        index
    }

    /// Sets a phrase. If it takes several labels, all but the last get rows here.
    fn label(&mut self, phrase: &Phrase, moment: usize, ink: Ink, most_lines: i32) -> Label {
        let room = self.options.width.into();
        let mut labels = phrase.set(self.diagram, room, (!self.options.full).then_some(most_lines));
        let last = labels.remove(labels.len() - 1);
        for label in labels {
            let top = self.sheet.own_row(self.diagram, label.size[1]);
            let left = self.within_sides(self.columns.x(self.moment(moment).lane) + BESIDE, &label);
            let node = self.node(&[moment], ink, Ink::Page);
            self.push_label(moment, label.fill(node, [left, top]));
        }
        last.padded(self.diagram, [0, self.options.height.into()])
    }

    /// The first label of a row gives it its step number.
    fn push_label(&mut self, moment: usize, mut node: Node) -> usize {
        // An exit is drawn later than its step.
        node.numbered = !matches!(self.moment(moment).what, What::Exit)
            && node.rect.y > std::mem::replace(&mut self.numbered_row, node.rect.y);
        node.round = matches!(&self.moment(moment).what, What::Action(Payload::Message(_)));
        self.push(&[moment], node)
    }

    fn within_sides(&self, left: i32, label: &Label) -> i32 {
        left.min(self.sides[1] - 4 - label.size[0]).max(self.sides[0])
    }

    /// A row with a label that starts at `x` and runs the way that the arrow does. Returns the
    /// label's node, and the height of the line below it.
    pub(super) fn arrow_row(
        &mut self,
        moment: usize,
        ink: Ink,
        phrase: &Phrase,
        x: i32,
        leftward: bool,
    ) -> (usize, i32) {
        let label = self.label(phrase, moment, ink, ARROW_LINES);
        let top = self.sheet.own_row(self.diagram, label.size[1] + HEAD[1] + self.air);
        let left = self.within_sides(if leftward { x - 4 - label.size[0] } else { x + 4 }, &label);
        let node = self.node(&[moment], ink, Ink::Page);
        (self.push_label(moment, label.fill(node, [left, top])), top + label.size[1] + ABOVE_LINE)
    }

    /// Words beside `stretch` of a row that others may share. Returns their node, and its middle.
    pub(super) fn beside(
        &mut self,
        moment: usize,
        ink: Ink,
        phrase: &Phrase,
        stretch: [i32; 2],
        rather_left: bool,
    ) -> (usize, i32) {
        let label = self.label(phrase, moment, ink, MARK_LINES);
        let [on_left, on_right] = [stretch[0] - BESIDE - label.size[0], stretch[1] + BESIDE];
        let overflows = on_right + label.size[0] > self.sides[1];
        let left =
            if on_left >= self.sides[0] && (rather_left || overflows) { on_left } else { on_right };
        let taken =
            [left.min(stretch[0] - MARK / 2), (left + label.size[0]).max(stretch[1] + MARK / 2)];
        let top = self.sheet.shared_row(self.diagram, taken, label.size[1] + self.air);
        let node = self.node(&[moment], ink, Ink::Page);
        (self.push_label(moment, label.fill(node, [left, top])), top + LEADING / 2)
    }

    pub(super) fn sort(&self, event: usize) -> Sort {
        if let What::Event(event) = &self.moment(event).what {
            sort_of(event)
        } else {
            Sort::Message
        }
    }

    pub(super) fn link(
        &mut self,
        moment: usize,
        link: &Link,
        target: usize,
        points: [[i32; 2]; 4],
        start: Option<Sign>,
    ) {
        let ink = match self.moment(moment).what {
            _ if link.indirect => Ink::Indirect,
            What::Birth => Ink::Spawning,
            _ => Inks::of(self.sort(moment)).line,
        };
        let Moment { step: to, lane: to_lane, .. } = *self.moment(moment);
        let Link { step: from, lane, indirect, .. } = *link;
        let source = link.source.and_then(|source| self.node_of[source]);
        self.diagram.arrows.push(Arrow {
            from,
            lane,
            source,
            target,
            indirect,
            points,
            to,
            to_lane,
            ink,
            start,
        });
    }
}
