//! The top of the picture: a head for each lane and a title for each band. They set the widths.

use syndicate_runtime::trace::Step;
use syndicate_tracer::story::Story;

use super::columns::{Columns, has_spans};
use crate::layout::diagram::{Diagram, MARGIN, Node, Rect};
use crate::layout::options::Options;
use crate::layout::phrase::{LEADING, Label, Phrase, keep_whole};
use crate::layout::words::whereabouts;
use crate::text::clipped;
use crate::theme::Ink;

const HEAD_WIDTH: i32 = 130;
const TITLE_WIDTH: i32 = 600;
/// Without `--full`: the most characters of a head's name, and of a band's.
const HEAD_LENGTH: usize = 44;
const TITLE_LENGTH: usize = 30;
const TITLE_HEIGHT: i32 = LEADING + 4;
/// The room inside a band's edge, and between two heads.
const BAND_PADDING: i32 = 5;
const HEAD_GAP: i32 = 6;
/// A few lanes spread over this width, so that labels fit between them, but each takes no more
/// than the second. Many lanes take the third.
const SPREAD: i32 = 720;
const WIDEST_LANE: i32 = 220;
const NARROWEST_LANE: i32 = 64;
/// How many of its actors a head's tooltip names.
const NAMED: usize = 20;

pub(super) struct Header {
    pub(super) right: i32,
    pub(super) bottom: i32,
    /// They are yet to be drawn down to the end.
    pub(super) bands: Vec<Rect>,
    /// For each column, its node.
    pub(super) nodes: Vec<usize>,
}

struct Builder<'a> {
    diagram: &'a mut Diagram,
    story: &'a Story,
    options: &'a Options,
    columns: &'a mut Columns,
    lane_width: i32,
    heads_top: i32,
    header: Header,
}

pub(super) fn add(
    diagram: &mut Diagram,
    story: &Story,
    options: &Options,
    columns: &mut Columns,
    left: i32,
) -> Header {
    let lines = columns.all.iter().filter(|column| column.members.is_empty()).count();
    let lane_width = (SPREAD / lines.max(1) as i32).clamp(NARROWEST_LANE, WIDEST_LANE);
    let heads_top = MARGIN + (depth(columns, 0) - 1).max(0) * (TITLE_HEIGHT + 3);
    let header = Header {
        right: left,
        bottom: heads_top,
        bands: Vec::new(),
        nodes: vec![0; columns.all.len()],
    };
    let mut builder = Builder { diagram, story, options, columns, lane_width, heads_top, header };
    builder.ground(left);
    builder.header
}

fn depth(columns: &Columns, column: usize) -> i32 {
    columns.all[column].members.iter().map(|member| 1 + depth(columns, *member)).max().unwrap_or(0)
}

impl Builder<'_> {
    /// The ground has no band. Unless it has a lifeline, its name stands in the corner.
    fn ground(&mut self, left: i32) {
        let mut x = left;
        if self.columns.of_lane.first() == Some(&0) {
            // Services stand in no dataspace, so there the corner heads the times.
            let name = if has_spans(self.story) && self.diagram.times_left.is_some() {
                "time"
            } else {
                "ground"
            };
            let label =
                Phrase::default().say(name, Ink::Muted).set_within(self.diagram, HEAD_WIDTH, 1);
            let node = Node { frame: Ink::Page, ..self.node(0) };
            self.push(0, label.fill(node, [MARGIN, self.heads_top + 4]));
            x = x.max(MARGIN + label.size[0] + HEAD_GAP);
        }
        self.columns.all[0].x = x - 2;
        self.header.right = self.members(0, x, MARGIN);
        let bottoms = self.diagram.nodes.iter().map(|node| node.rect.bottom());
        self.header.bottom = bottoms.fold(self.header.bottom, i32::max);
    }

    /// Returns where the last one ends.
    fn members(&mut self, band: usize, mut x: i32, top: i32) -> i32 {
        for member in self.columns.all[band].members.clone() {
            x = match self.columns.all[member].members.is_empty() {
                true => self.head(member, x),
                false => self.band(member, x + 2, top) + 2,
            };
        }
        x
    }

    fn head(&mut self, column: usize, left: i32) -> i32 {
        let most_lines = if self.options.full { 12 } else { 3 };
        let room = HEAD_WIDTH.max(self.lane_width - 20);
        let label = self.name(column, HEAD_LENGTH, room, most_lines);
        let size = [(label.size[0] + 9) / 2 * 2, label.size[1] + 8];
        let label = label.padded(self.diagram, size);
        let width = (size[0] + HEAD_GAP).max(self.lane_width);
        self.columns.all[column].x = left.saturating_add(width / 2);
        let node = self.node(column);
        self.push(
            column,
            label.fill(node, [self.columns.all[column].x - size[0] / 2, self.heads_top]),
        );
        left.saturating_add(width)
    }

    fn band(&mut self, column: usize, left: i32, top: i32) -> i32 {
        let label = self.name(column, TITLE_LENGTH, TITLE_WIDTH, 1);
        let right =
            self.members(column, left + BAND_PADDING, top + TITLE_HEIGHT + 3) + BAND_PADDING;
        let width = (right - left).max(label.size[0] + 8);
        let label = label.padded(self.diagram, [width, TITLE_HEIGHT]);
        self.columns.all[column].x = left;
        let node = Node { frame: Ink::Band, ..self.node(column) };
        self.push(column, label.fill(node, [left, top]));
        self.header.bands.push(Rect { x: left, y: top, width, height: 0 });
        left + width
    }

    /// With `--full`, neither `most_characters` nor `room` limits it.
    fn name(&mut self, column: usize, most_characters: usize, room: i32, most_lines: i32) -> Label {
        let column = &self.columns.all[column];
        let (name, mut phrase) = (column.label(self.story), Phrase::default());
        let count = if column.actors > 1 { format!(" ×{}", column.actors) } else { String::new() };
        if self.options.full {
            phrase.say(format_args!("{name}{count}"), Ink::Text);
            phrase.set_whole(self.diagram, room, most_lines)
        } else {
            phrase.say(clipped(name, most_characters) + &count, Ink::Text);
            phrase.set_within(self.diagram, room, most_lines)
        }
    }

    fn node(&mut self, column: usize) -> Node {
        let (story, lanes) = (self.story, &self.columns.all[column].lanes);
        let birth = |lane: &usize| Some(story.moments[story.lanes[*lane].birth?].step);
        let first_step = story.moments.first().map_or(Step::default(), |moment| moment.step);
        let names: Vec<_> =
            lanes.iter().take(NAMED).map(|lane| story.lanes[*lane].label.as_str()).collect();
        let more = if lanes.len() > NAMED { ", …" } else { "" };
        let whole = format!("{}{more}\n{}", names.join(", "), whereabouts(&story.lanes[lanes[0]]));
        let step = birth(&lanes[0]).unwrap_or(first_step);
        Node {
            whole: keep_whole(self.diagram, whole),
            steps: self.diagram.keep_steps(lanes.iter().filter_map(birth)),
            ..Node::new(lanes[0], step, Ink::Head)
        }
    }

    fn push(&mut self, column: usize, node: Node) {
        self.header.nodes[column] = self.diagram.nodes.len();
        self.diagram.nodes.push(node);
    }
}
