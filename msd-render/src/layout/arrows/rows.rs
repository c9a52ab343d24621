//! Draws the entries, from the top down.
//!
//! A label stands above its arrow, and the heads lie wholly below the label. So no two can overlap.

use foldhash::HashMap;
use syndicate_runtime::trace::Payload;
use syndicate_tracer::Sort;
use syndicate_tracer::story::{Link, Moment, Story, What};

use super::columns::Columns;
use super::entries::{Action, Entry, Pause};
use super::lifelines::Tenancy;
use super::sheet::Sheet;
use super::wording::{Line, Wording, sort_of};
use crate::layout::diagram::{Arrow, Diagram, MARGIN, Mark, Node, Rect, Sign};
use crate::layout::options::Options;
use crate::layout::phrase::{LEADING, Label, Phrase, keep_whole};
use crate::layout::words::class_of;
use crate::text::pixels;
use crate::theme::{Ink, Inks};

/// The size of an arrow's head, and of a mark without words.
const HEAD: [i32; 2] = [10, 8];
const MARK: i32 = 10;
/// From a lifeline to the label beside it.
const BESIDE: i32 = 8;
/// Without `--full`: the most lines of an arrow's label, and of any other.
const ARROW_LINES: i32 = 3;
const MARK_LINES: i32 = 2;
/// How far from a lifeline the arrows that arrive late run down.
const TRACKS: [i32; 4] = [18, 23, 28, 33];
/// Labels may be this wide even if the lanes are not.
const LEAST_ROOM: i32 = 420;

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
    story: &'a Story,
    options: &'a Options,
    columns: &'a Columns,
    wording: Wording<'a>,
    /// For each event that is on its way, the node of its action and the height at which it left.
    departures: HashMap<usize, (usize, i32)>,
    /// For each side of each column, how far down its tracks are in use.
    tracks: HashMap<(usize, i32), [i32; TRACKS.len()]>,
    /// The last arrival: the node of its action, its own node, and its track.
    last_arrival: Option<(usize, usize, i32)>,
    /// The top of the last row that has a step number.
    numbered_row: i32,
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
        let (rules, departures, tracks, last_arrival) = Default::default();
        Rows {
            diagram,
            sheet: Sheet::new(top + 6, options.gap.into()),
            tenancy: Tenancy::new(story, columns, top),
            sides,
            rules,
            node_of: vec![None; story.moments.len()],
            story,
            options,
            columns,
            wording: Wording { story, columns },
            departures,
            tracks,
            last_arrival,
            numbered_row: 0,
        }
    }

    pub(super) fn add(&mut self, entry: &Entry) {
        match entry {
            Entry::Action(action) => self.action(action),
            Entry::Arrival { event, is_far } => self.arrival(*event, *is_far),
            Entry::Learned(event) => self.learned(*event),
            Entry::Mark(moment) => self.mark(*moment),
            Entry::Removal(lane) => {
                self.tenancy.leave(self.columns.of_lane[*lane], self.sheet.y - 4)
            }
            Entry::Pause(pause) => self.pause(pause),
        }
    }

    fn moment(&self, index: usize) -> &'a Moment {
        &self.story.moments[index]
    }

    /// A node that stands for these moments, and for those that they were folded with.
    fn node(&mut self, moments: &[usize], ink: Ink, frame: Ink) -> Node {
        let (story, first) = (self.story, self.moment(moments[0]));
        let all = || moments.iter().map(|at| &story.moments[*at]);
        let steps = all().flat_map(|it| it.repeats.iter().copied().chain([it.step]));
        let start = self.diagram.causes.len();
        let causes =
            all().flat_map(|it| it.links.iter().filter_map(|link| link.source).chain(it.cause));
        for cause in causes.filter_map(|cause| self.node_of[cause]) {
            if self.diagram.causes[start..].last() != Some(&cause) {
                self.diagram.causes.push(cause);
            }
        }
        Node {
            time: first.time,
            frame,
            causes: start..self.diagram.causes.len(),
            steps: self.diagram.keep_steps(steps),
            whole: keep_whole(self.diagram, self.wording.whole(moments[0])),
            ..Node::new(first.lane, first.step, ink)
        }
    }

    fn push(&mut self, moments: &[usize], node: Node) -> usize {
        let index = self.diagram.nodes.len();
        moments.iter().for_each(|moment| self.node_of[*moment] = Some(index));
        self.sides[1] = self.sides[1].max(node.rect.right() + 4);
        self.diagram.nodes.push(node);
        index
    }

    /// Sets a phrase. If it takes several labels, all but the last get rows here.
    fn label(&mut self, phrase: &Phrase, moment: usize, ink: Ink, most_lines: i32) -> Label {
        let room =
            i32::from(self.options.width).min((self.sides[1] - self.sides[0]).max(LEAST_ROOM));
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
        node.numbered = node.rect.y > std::mem::replace(&mut self.numbered_row, node.rect.y);
        node.round = matches!(&self.moment(moment).what, What::Action(Payload::Message(_)));
        self.push(&[moment], node)
    }

    fn within_sides(&self, left: i32, label: &Label) -> i32 {
        left.min(self.sides[1] - 4 - label.size[0]).max(self.sides[0])
    }

    /// A row with a label that starts at `x` and runs the way that the arrow does. Returns the
    /// label's node, and the height of the line below it.
    fn arrow_row(
        &mut self,
        moment: usize,
        ink: Ink,
        phrase: &Phrase,
        x: i32,
        leftward: bool,
    ) -> (usize, i32) {
        let label = self.label(phrase, moment, ink, ARROW_LINES);
        let top = self.sheet.own_row(self.diagram, label.size[1] + HEAD[1]);
        let left = self.within_sides(if leftward { x - 4 - label.size[0] } else { x + 4 }, &label);
        let node = self.node(&[moment], ink, Ink::Page);
        (self.push_label(moment, label.fill(node, [left, top])), top + label.size[1] + HEAD[1] / 2)
    }

    /// Words beside `stretch` of a row that others may share. Returns their node, and its middle.
    fn beside(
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
        let top = self.sheet.shared_row(self.diagram, taken, label.size[1] + 1);
        let node = self.node(&[moment], ink, Ink::Page);
        (self.push_label(moment, label.fill(node, [left, top])), top + LEADING / 2)
    }

    fn action(&mut self, action: &Action) {
        let x = self.columns.x(self.moment(action.moment).lane);
        let mut start = [x, 0];
        for line in self.wording.action(action) {
            let (node, y, sign) = if self.moment(action.moment).went_unheard()
                && line.events.is_empty()
            {
                let (node, y) = self.arrow_row(action.moment, Ink::Action, &line.phrase, x, false);
                (node, y, Sign::Unheard)
            } else if line.events.is_empty() {
                let (node, y) =
                    self.beside(action.moment, Ink::Action, &line.phrase, [x, x], false);
                (node, y, Sign::Quiet)
            } else {
                let (node, y) = self.arrow(action.moment, &line);
                (node, y, Sign::Sender(line.sort))
            };
            start[1] = y;
            self.diagram.nodes[node].mark = Some(Mark::new(sign, start));
        }
        if !action.forgotten.is_empty() {
            let mut node = self.node(&action.forgotten, Ink::Event, Ink::Clear);
            node.rect = Rect { x: x - 4, y: start[1] - 4, width: 8, height: 8 };
            node.mark = Some(Mark::new(Sign::Forgetting, start));
            self.push(&action.forgotten, node);
        }
    }

    fn arrow(&mut self, action: usize, line: &Line) -> (usize, i32) {
        let x = self.columns.x(self.moment(action).lane);
        let x_of = |event: usize| self.columns.x(self.story.moments[event].lane);
        let mut events: Vec<(i32, bool, usize)> =
            line.events.iter().map(|&(event, is_prompt)| (x_of(event), is_prompt, event)).collect();
        events.sort_by_key(|(x, is_prompt, _)| (*x, *is_prompt));
        let leftward = x - events[0].0 > events[events.len() - 1].0 - x;
        let (label, y) = self.arrow_row(action, Ink::Action, &line.phrase, x, leftward);
        for group in events.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (to, is_prompt, _) = group[0];
            let moments: Vec<usize> = group.iter().map(|(.., event)| *event).collect();
            if !is_prompt {
                self.departures.extend(moments.into_iter().map(|event| (event, (label, y))));
                continue;
            }
            let (head, tail) = self.head(&moments, [to, y], (to - x).signum());
            for event in moments {
                self.link(
                    event,
                    &self.moment(event).links[0],
                    head,
                    [[x, y], [x, y], [x, y], tail],
                    None,
                );
            }
        }
        (label, y)
    }

    /// A head that points at a lifeline. Returns its node, and where a line should end.
    fn head(&mut self, events: &[usize], [x, y]: [i32; 2], facing: i32) -> (usize, [i32; 2]) {
        let mut node = self.node(events, Ink::Event, Ink::Clear);
        let [width, height] = HEAD;
        node.rect =
            Rect { x: if facing > 0 { x - width } else { x }, y: y - height / 2, width, height };
        node.mark =
            Some(Mark { sign: Sign::Head(self.sort(events[0])), at: [x - facing, y], facing });
        node.round = self.sort(events[0]) == Sort::Message;
        (self.push(events, node), [x - facing * width, y])
    }

    fn sort(&self, event: usize) -> Sort {
        if let What::Event(event) = &self.moment(event).what {
            sort_of(event)
        } else {
            Sort::Message
        }
    }

    fn link(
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

    fn arrival(&mut self, event: usize, is_far: bool) {
        let Some((label, left_at)) = self.departures.remove(&event) else {
            return self.learned(event);
        };
        let (moment, link) = (self.moment(event), &self.moment(event).links[0]);
        let (from, to) = (self.columns.x(link.lane), self.columns.x(moment.lane));
        let facing = if from < to { 1 } else { -1 };
        let (head, track) = match self.joins_last_arrival(event, label, to) {
            Some(joined) => joined,
            None => {
                let track = to
                    - facing * self.free_track(self.columns.of_lane[moment.lane], facing, left_at);
                let stretch = [track.min(to), track.max(to)];
                let y = match is_far {
                    true => {
                        self.beside(
                            event,
                            Ink::Note,
                            &self.wording.event(event, true),
                            stretch,
                            facing < 0,
                        )
                        .1
                    }
                    false => self.sheet.shared_row(self.diagram, stretch, MARK) + MARK / 2,
                };
                (self.head(&[event], [to, y], facing).0, track)
            }
        };
        self.last_arrival = Some((label, head, track));
        let y = self.diagram.nodes[head].rect.middle();
        self.link(
            event,
            link,
            head,
            [[from, left_at], [track, left_at], [track, y], [to - facing * HEAD[0], y]],
            None,
        );
    }

    /// Those who share a lane, and get an action one after another, share a head.
    fn joins_last_arrival(&mut self, event: usize, label: usize, x: i32) -> Option<(usize, i32)> {
        let (_, head, track) = self
            .last_arrival
            .filter(|(last, head, _)| *last == label && *head + 1 == self.diagram.nodes.len())?;
        let (moment, node) = (self.moment(event), &mut self.diagram.nodes[head]);
        let top = self
            .diagram
            .breaks
            .last()
            .copied()
            .filter(|_| self.columns.x(node.lane) == x && node.lane != moment.lane)?;
        self.sheet.is_open(top).then(|| {
            if node.steps.is_empty() {
                node.steps.start = self.diagram.steps.len();
                self.diagram.steps.push(node.step);
            }
            self.diagram.steps.extend([moment.step].iter().chain(&moment.repeats));
            node.steps.end = self.diagram.steps.len();
            self.node_of[event] = Some(head);
            (head, track)
        })
    }

    /// The nearest track that has been free since `top`, or else the one longest unused.
    fn free_track(&mut self, column: usize, facing: i32, top: i32) -> i32 {
        let tracks = self.tracks.entry((column, facing)).or_default();
        let track = (0..TRACKS.len()).min_by_key(|track| tracks[*track].max(top)).unwrap_or(0);
        tracks[track] = self.sheet.y + MARK / 2;
        TRACKS[track]
    }

    fn learned(&mut self, event: usize) {
        let (moment, phrase) = (self.moment(event), self.wording.event(event, false));
        let x = self.columns.x(moment.lane);
        // What comes from its own lane, or from nowhere that is shown, starts just beside it.
        let start_of = |link: &Link| {
            Some(self.columns.x(link.lane)).filter(|from| *from != x).unwrap_or(x + TRACKS[1])
        };
        let starts: Vec<i32> = moment.links.iter().map(start_of).collect();
        let farthest =
            starts.iter().copied().max_by_key(|from| (from - x).abs()).unwrap_or(x + TRACKS[1]);
        let facing = (x - farthest).signum();
        let (label, y) = self.arrow_row(
            event,
            Ink::Note,
            &phrase,
            farthest,
            facing < 0 && farthest > x + TRACKS[1],
        );
        let (head, tail) = self.head(&[event], [x, y], facing);
        self.diagram.causes.push(label);
        self.diagram.nodes[head].causes.end += 1;
        for (link, from) in moment.links.iter().zip(starts) {
            let end = if (x - from).signum() == facing { tail } else { [x, y] };
            self.link(
                event,
                link,
                head,
                [[from, y], [from, y], [from, y], end],
                Some(Sign::Holder),
            );
        }
    }

    fn mark(&mut self, index: usize) {
        let (moment, (sign, phrase)) = (self.moment(index), self.wording.mark(index));
        let (x, ink) = (self.columns.x(moment.lane), class_of(&moment.what));
        let spawner = moment
            .links
            .first()
            .filter(|link| sign == Sign::Birth && self.columns.x(link.lane) != x);
        let from = spawner.map_or(x, |link| self.columns.x(link.lane));
        let stretch = [from.min(x), from.max(x)];
        let is_gap = matches!(moment.what, What::Gap(_));
        if is_gap {
            self.sheet.close();
        }
        let (node, y) = if phrase.is_empty() {
            let taken = [stretch[0] - MARK / 2, stretch[1] + MARK / 2];
            let y = self.sheet.shared_row(self.diagram, taken, MARK) + MARK / 2;
            let rect = Rect { x: x - MARK / 2, y: y - MARK / 2, width: MARK, height: MARK };
            let node = Node { rect, ..self.node(&[index], ink, Ink::Clear) };
            (self.push(&[index], node), y)
        } else {
            self.beside(index, ink, &phrase, stretch, x < from)
        };
        self.diagram.nodes[node].mark = Some(Mark::new(sign, [x, y]));
        if let Some(link) = spawner {
            let end = [x - (x - from).signum() * MARK / 2, y];
            self.link(index, link, node, [[from, y], [from, y], [from, y], end], None);
        }
        if sign == Sign::Birth {
            self.tenancy.enter(self.columns.of_lane[moment.lane], y);
        }
        if is_gap {
            self.rules.push([self.diagram.nodes[node].rect.right().max(x) + BESIDE, y]);
            self.sheet.close();
        }
    }

    fn pause(&mut self, pause: &Pause) {
        let (words, top) =
            (self.wording.pause(pause), self.sheet.own_row(self.diagram, LEADING + 4));
        let end = MARGIN + pixels(&words) + BESIDE;
        self.sides[1] = self.sides[1].max(end);
        self.rules.push([end, top + 9]);
        let ink = if pause.folded > 0 { Ink::Muted } else { Ink::Outside };
        self.diagram.captions.push(([MARGIN, top + 13], words, ink));
    }
}
