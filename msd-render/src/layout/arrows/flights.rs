//! Draws actions and events: the lines, and the heads that they end in, at once or rows later.

use foldhash::HashMap;
use syndicate_tracer::Sort;
use syndicate_tracer::story::Link;

use super::entries::Action;
use super::rows::{ABOVE_LINE, HEAD, MARK, Rows};
use super::wording::Line;
use crate::layout::diagram::{Mark, Rect, Sign, straight};
use crate::theme::Ink;

/// How far from a lifeline the arrows that arrive late run down.
const TRACKS: [i32; 4] = [18, 23, 28, 33];

pub(super) struct Flights<'a> {
    pub(super) rows: Rows<'a>,
    /// For each event that is on its way, the node of its action and the height at which it left.
    departures: HashMap<usize, (usize, i32)>,
    /// For each side of each column, how far down its tracks are in use.
    tracks: HashMap<(usize, i32), [i32; TRACKS.len()]>,
    /// The last arrival: the node of its action, its own node, and its track.
    last_arrival: Option<(usize, usize, i32)>,
}

impl<'a> Flights<'a> {
    pub(super) fn over(rows: Rows<'a>) -> Flights<'a> {
        let (departures, tracks, last_arrival) = Default::default();
        Flights { rows, departures, tracks, last_arrival }
    }

    pub(super) fn action(&mut self, action: &Action) {
        let x = self.rows.columns.x(self.rows.moment(action.moment).lane);
        let mut start = [x, 0];
        for line in self.rows.wording.action(action) {
            let (node, y, sign) =
                if self.rows.moment(action.moment).went_unheard() && line.events.is_empty() {
                    let (node, y) =
                        self.rows.arrow_row(action.moment, Ink::Action, &line.phrase, x, false);
                    (node, y, Sign::Unheard)
                } else if line.events.is_empty() {
                    let (node, y) =
                        self.rows.beside(action.moment, Ink::Action, &line.phrase, [x, x], false);
                    (node, y, Sign::Quiet)
                } else {
                    let (node, y) = self.arrow(action.moment, &line);
                    (node, y, Sign::Sender(line.sort))
                };
            start[1] = y;
            self.rows.diagram.nodes[node].mark = Some(Mark::new(sign, start));
            self.rows.tell_of_work(node, action);
        }
        if !action.forgotten.is_empty() {
            let mut node = self.rows.node(&action.forgotten, Ink::Event, Ink::Clear);
            node.rect = Rect { x: x - 4, y: start[1] - ABOVE_LINE, width: 8, height: 6 };
            node.mark = Some(Mark::new(Sign::Forgetting, start));
            self.rows.push(&action.forgotten, node);
        }
    }

    fn arrow(&mut self, action: usize, line: &Line) -> (usize, i32) {
        let x = self.rows.columns.x(self.rows.moment(action).lane);
        let x_of = |event: usize| self.rows.columns.x(self.rows.story.moments[event].lane);
        let mut events: Vec<(i32, bool, usize)> =
            line.events.iter().map(|&(event, is_prompt)| (x_of(event), is_prompt, event)).collect();
        events.sort_by_key(|(x, is_prompt, _)| (*x, *is_prompt));
        let leftward = x - events[0].0 > events[events.len() - 1].0 - x;
        let (label, y) = self.rows.arrow_row(action, Ink::Action, &line.phrase, x, leftward);
        for group in events.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (to, is_prompt, _) = group[0];
            let moments: Vec<usize> = group.iter().map(|(.., event)| *event).collect();
            if !is_prompt {
                self.departures.extend(moments.into_iter().map(|event| (event, (label, y))));
                continue;
            }
            let (head, tail) = self.head(&moments, [to, y], (to - x).signum());
            for event in moments {
                let link = &self.rows.moment(event).links[0];
                self.rows.link(event, link, head, straight([x, y], tail), None);
            }
        }
        (label, y)
    }

    /// A head that points at a lifeline. Returns its node, and where a line should end.
    fn head(&mut self, events: &[usize], [x, y]: [i32; 2], facing: i32) -> (usize, [i32; 2]) {
        let mut node = self.rows.node(events, Ink::Event, Ink::Clear);
        let [width, height] = HEAD;
        node.rect =
            Rect { x: if facing > 0 { x - width } else { x }, y: y - ABOVE_LINE, width, height };
        node.mark =
            Some(Mark { sign: Sign::Head(self.rows.sort(events[0])), at: [x - facing, y], facing });
        node.round = self.rows.sort(events[0]) == Sort::Message;
        (self.rows.push(events, node), [x - facing * width, y])
    }

    pub(super) fn arrival(&mut self, event: usize, is_far: bool) {
        let Some((label, left_at)) = self.departures.remove(&event) else {
            return self.learned(event);
        };
        let (moment, link) = (self.rows.moment(event), &self.rows.moment(event).links[0]);
        let (from, to) = (self.rows.columns.x(link.lane), self.rows.columns.x(moment.lane));
        let facing = if from < to { 1 } else { -1 };
        let (head, track) = match self.joins_last_arrival(event, label, to) {
            Some(joined) => joined,
            None => {
                let column = self.rows.columns.of_lane[moment.lane];
                let track = to - facing * self.free_track(column, facing, left_at);
                let y = self.arrival_row(event, [track.min(to), track.max(to)], facing, is_far);
                (self.head(&[event], [to, y], facing).0, track)
            }
        };
        self.last_arrival = Some((label, head, track));
        let y = self.rows.diagram.nodes[head].rect.y + ABOVE_LINE;
        let points = [[from, left_at], [track, left_at], [track, y], [to - facing * HEAD[0], y]];
        self.rows.link(event, link, head, points, None);
    }

    /// Finds the height for a late head. Far from its action, it says again what it carries.
    fn arrival_row(&mut self, event: usize, stretch: [i32; 2], facing: i32, is_far: bool) -> i32 {
        if !is_far {
            return self.rows.sheet.shared_row(self.rows.diagram, stretch, MARK + 1) + MARK / 2;
        }
        let phrase = self.rows.wording.event(event, true);
        self.rows.beside(event, Ink::Note, &phrase, stretch, facing < 0).1
    }

    /// Those who share a lane, and get an action one after another, share a head.
    fn joins_last_arrival(&mut self, event: usize, label: usize, x: i32) -> Option<(usize, i32)> {
        let (_, head, track) = self.last_arrival.filter(|(last, head, _)| {
            *last == label && *head + 1 == self.rows.diagram.nodes.len()
        })?;
        let moment = self.rows.moment(event);
        let Rows { diagram, sheet, columns, node_of, .. } = &mut self.rows;
        let node = &mut diagram.nodes[head];
        let is_a_neighbour = columns.x(node.lane) == x && node.lane != moment.lane;
        if !is_a_neighbour || !sheet.is_open(*diagram.breaks.last()?) {
            return None;
        }
        if node.steps.is_empty() {
            node.steps.start = diagram.steps.len();
            diagram.steps.push(node.step);
        }
        diagram.steps.extend([moment.step].iter().chain(&moment.repeats));
        node.steps.end = diagram.steps.len();
        if !moment.repeats.is_empty() {
            diagram.steps[node.steps.clone()].sort_unstable();
        }
        node_of[event] = Some(head);
        Some((head, track))
    }

    /// The nearest track that has been free since `top`, or else the one longest unused.
    fn free_track(&mut self, column: usize, facing: i32, top: i32) -> i32 {
        let tracks = self.tracks.entry((column, facing)).or_default();
        let track = (0..TRACKS.len()).min_by_key(|track| tracks[*track].max(top)).unwrap_or(0);
        tracks[track] = self.rows.sheet.y + MARK / 2;
        TRACKS[track]
    }

    pub(super) fn learned(&mut self, event: usize) {
        let (moment, phrase) = (self.rows.moment(event), self.rows.wording.event(event, false));
        let x = self.rows.columns.x(moment.lane);
        // What comes from its own lane, or from nowhere that is shown, starts just beside it.
        let start_of = |link: &Link| {
            Some(self.rows.columns.x(link.lane)).filter(|from| *from != x).unwrap_or(x + TRACKS[1])
        };
        let starts: Vec<i32> = moment.links.iter().map(start_of).collect();
        let farthest =
            starts.iter().copied().max_by_key(|from| (from - x).abs()).unwrap_or(x + TRACKS[1]);
        let facing = (x - farthest).signum();
        let leftward = facing < 0 && farthest > x + TRACKS[1];
        let (label, y) = self.rows.arrow_row(event, Ink::Note, &phrase, farthest, leftward);
        let (head, tail) = self.head(&[event], [x, y], facing);
        if moment.links.is_empty() {
            // Its sender is left out, and a head alone would not read as an arrow.
            self.rows.diagram.strokes.push(([[farthest, y], tail], Ink::Indirect));
        }
        self.rows.diagram.causes.push(label);
        self.rows.diagram.nodes[head].causes.end += 1;
        for (link, from) in moment.links.iter().zip(starts) {
            let end = if (x - from).signum() == facing { tail } else { [x, y] };
            self.rows.link(event, link, head, straight([from, y], end), Some(Sign::Holder));
        }
    }
}
