//! Turns a part of a diagram into shapes and text for a [`Canvas`]. Canvases know no trace.

mod marks;
mod page;

use std::ops::Range;

use syndicate_tracer::Sort;

pub use page::Page;

use crate::layout::{
    Arrow, BASELINE, Diagram, Key, LINE_HEIGHT, Mark, Node, PADDING, Rect, Sample, Sign, View,
    time_text,
};
use crate::theme::{Ink, Inks};

/// What is being drawn, for canvases that mark things up or highlight them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Subject<'a> {
    /// The box with this index: one rectangle, then its text, then any marks and lines of its own.
    Node(usize, &'a Node),
    /// An arrow: one line, then its tips.
    Arrow(&'a Arrow),
}

/// Something to draw on. Coordinates are pixels, with y downward.
pub trait Canvas {
    /// A rectangle with corners of this radius.
    fn rect(&mut self, rect: Rect, radius: i32, ink: Ink);

    /// A line through the points. If `ink` has a fill, it is a polygon.
    fn path(&mut self, points: &[[i32; 2]], ink: Ink);

    /// One line of text whose baseline starts at `at`.
    fn text(&mut self, at: [i32; 2], text: &str, ink: Ink);

    /// Says what the next shapes belong to. `None` ends that.
    fn subject(&mut self, subject: Option<Subject<'_>>) {
        let _ = subject;
    }
}

/// Draws the rows in `range`, moved down by `shift`.
struct Painter<'a, C> {
    diagram: &'a Diagram,
    canvas: &'a mut C,
    range: Range<i32>,
    shift: i32,
}

impl Diagram {
    /// Draws what lies between two heights, in the diagram's own coordinates.
    pub fn paint(&self, range: Range<i32>, canvas: &mut impl Canvas) {
        Painter { diagram: self, canvas, range, shift: 0 }.body();
    }

    /// The heads of the lanes that began above `y` and still run there, each with its index.
    pub fn heads_at(&self, y: i32) -> impl Iterator<Item = (usize, &Node)> {
        let running = self.heads.iter().filter(move |(_, until)| *until > y);
        let heads = running.map(|(head, _)| (*head, &self.nodes[*head]));
        heads.filter(move |(_, head)| head.rect.y - self.head_offset(head) < y)
    }

    /// How far below the highest head this one stands, where the heads stay together.
    #[doc(hidden)]
    pub fn head_offset(&self, head: &Node) -> i32 {
        if self.view == View::Arrows { head.rect.y - self.heads_top } else { 0 }
    }

    /// Draws one box with its top at `y`.
    pub fn paint_node(&self, index: usize, y: i32, canvas: &mut impl Canvas) {
        let node = &self.nodes[index];
        let moved = |[x, own]: [i32; 2]| [x, own + y - node.rect.y];
        let radius = match self.view {
            View::Boxes if node.round => 11,
            View::Arrows | View::Map if matches!(node.ink, Ink::Head | Ink::Kind) => 4,
            _ => 0,
        };
        canvas.subject(Some(Subject::Node(index, node)));
        canvas.rect(Rect { y, ..node.rect }, radius, node.frame);
        self.lines(node).for_each(|(at, text, ink)| canvas.text(moved(at), text, ink));
        if let Some(route) = node.route.map(|route| &self.routes[route]) {
            let points: Vec<_> = route.points.iter().copied().map(moved).collect();
            canvas.path(&points, Inks::of(route.sort).line);
            if let [.., before, tip] = points[..] {
                let facing = (tip[0] - before[0]).signum();
                marks::paint(Mark { sign: Sign::Head(route.sort), at: tip, facing }, canvas);
            }
        }
        node.mark
            .into_iter()
            .for_each(|mark| marks::paint(Mark { at: moved(mark.at), ..mark }, canvas));
        canvas.subject(None);
    }
}

impl<C: Canvas> Painter<'_, C> {
    /// The part of `top..bottom` that is in view, on the canvas.
    fn clip(&self, top: i32, bottom: i32) -> Option<[i32; 2]> {
        let [top, bottom] = [top.max(self.range.start), bottom.min(self.range.end)];
        (top < bottom).then_some([top + self.shift, bottom + self.shift])
    }

    fn body(&mut self) {
        self.panels(|ink| ink != Ink::Bar);
        self.strokes();
        self.panels(|ink| ink == Ink::Bar);
        // Labels hide the lines that pass behind them. No line passes behind a box.
        if self.diagram.view == View::Boxes {
            self.nodes();
            self.arrows();
        } else {
            self.arrows();
            self.nodes();
        }
        self.captions();
        self.diagram.legend.iter().for_each(|key| self.key(key));
    }

    fn panels(&mut self, wanted: impl Fn(Ink) -> bool) {
        for (rect, ink) in self.diagram.panels.iter().filter(|(_, ink)| wanted(*ink)) {
            if let Some([y, bottom]) = self.clip(rect.y, rect.bottom()) {
                let radius = if *ink == Ink::Bar { 0 } else { 4 };
                self.canvas.rect(Rect { y, height: bottom - y, ..*rect }, radius, *ink);
            }
        }
    }

    fn strokes(&mut self) {
        for &([[left, top], [right, bottom]], ink) in &self.diagram.strokes {
            if top < bottom {
                self.clip(top, bottom)
                    .inspect(|ends| self.canvas.path(&ends.map(|y| [left, y]), ink));
            } else if self.range.contains(&(top - 1)) {
                self.canvas.path(&[left, right].map(|x| [x, top + self.shift]), ink);
            }
        }
    }

    fn nodes(&mut self) {
        let (diagram, is_map) = (self.diagram, self.diagram.view == View::Map);
        for index in diagram.nodes_near(self.range.clone()) {
            let node = &diagram.nodes[index];
            if is_map || self.clip(node.rect.y, node.rect.bottom()).is_some() {
                diagram.paint_node(index, node.rect.y + self.shift, self.canvas);
                self.margin(node);
            }
        }
    }

    fn margin(&mut self, node: &Node) {
        let y = match self.diagram.view {
            View::Boxes => node.rect.middle() - LINE_HEIGHT / 2 + BASELINE + self.shift,
            _ => node.rect.y + BASELINE - 1 + self.shift,
        };
        if let Some(x) = self.diagram.numbers_left.filter(|_| node.numbered) {
            self.canvas.text([x, y], itoa::Buffer::new().format(node.step.get()), Ink::Muted);
        }
        if let Some((x, time)) = self.diagram.times_left.zip(node.time).filter(|_| node.numbered) {
            self.canvas.text([x, y], &time_text(time, self.diagram.precise_times), Ink::Muted);
        }
    }

    fn captions(&mut self) {
        let captions = &self.diagram.captions;
        let first = captions.partition_point(|([_, y], ..)| *y < self.range.start);
        for ([x, y], text, ink) in
            captions[first..].iter().take_while(|([_, y], ..)| *y < self.range.end)
        {
            self.canvas.text([*x, y + self.shift], text, *ink);
        }
    }

    fn arrows(&mut self) {
        let arrows = &self.diagram.arrows;
        let first = arrows.partition_point(|arrow| arrow.points[3][1] < self.range.start);
        arrows[first..].iter().for_each(|arrow| self.arrow(arrow));
    }

    fn arrow(&mut self, arrow: &Arrow) {
        let [start, _, corner, tip] = arrow.points;
        if start[1] >= self.range.end {
            return;
        }
        let (starts_here, ends_here) = (start[1] >= self.range.start, tip[1] < self.range.end);
        let points =
            arrow.points.map(|[x, y]| [x, y.clamp(self.range.start, self.range.end) + self.shift]);
        let first = if start == corner { 2 } else { usize::from(!starts_here) };
        self.canvas.subject(Some(Subject::Arrow(arrow)));
        self.canvas.path(&points[first..3 + usize::from(ends_here)], arrow.ink);
        // Among arrows, a head is a node.
        if ends_here && self.diagram.view == View::Boxes {
            self.tip(points[3], (tip[0] - corner[0]).signum());
        }
        arrow
            .start
            .into_iter()
            .for_each(|sign| marks::paint(Mark::new(sign, points[0]), self.canvas));
        self.canvas.subject(None);
    }

    fn tip(&mut self, [x, y]: [i32; 2], direction: i32) {
        self.canvas
            .path(&[[x, y], [x - 7 * direction, y - 4], [x - 7 * direction, y + 4]], Ink::Tip);
    }

    fn key(&mut self, key: &Key) {
        if self.clip(key.rect.y, key.rect.bottom()).is_none() {
            return;
        }
        let rect = Rect { y: key.rect.y + self.shift, ..key.rect };
        let (lead, mut ink) = (key.sample.lead(), Ink::Muted);
        let ends = [rect.x + 4, rect.x + lead + 2].map(|x| [x, rect.middle()]);
        match key.sample {
            Sample::Words(own) => ink = own,
            Sample::Framed(frame, round) => {
                self.canvas.rect(rect, if round { 9 } else { 0 }, frame);
                ink = Ink::Text;
            }
            Sample::Line(line, start, end) => self.sample_line(ends, line, start, end),
            Sample::Bent => {
                let ([left, y], [right, _]) = (ends[0], ends[1]);
                let points = [[left, y - 5], [left + 9, y - 5], [left + 9, y + 3], [right, y + 3]];
                self.canvas.path(&points, Ink::Arrow);
                marks::paint(Mark::new(Sign::Head(Sort::Message), points[3]), self.canvas);
            }
            Sample::Mark(sign) => {
                marks::paint(Mark::new(sign, [rect.x + 8, rect.middle()]), self.canvas)
            }
        }
        self.canvas.text([rect.x + lead + PADDING[0], rect.y + 1 + BASELINE], &key.text, ink);
    }

    fn sample_line(
        &mut self,
        ends: [[i32; 2]; 2],
        ink: Ink,
        start: Option<Sign>,
        end: Option<Sign>,
    ) {
        self.canvas.path(&ends, ink);
        start.into_iter().for_each(|sign| marks::paint(Mark::new(sign, ends[0]), self.canvas));
        match end {
            Some(Sign::Exit) => self
                .canvas
                .path(&[-5, 5].map(|reach| [ends[1][0], ends[1][1] + reach]), Ink::Crossbar),
            Some(_) if self.diagram.view == View::Boxes => self.tip(ends[1], 1),
            _ => {
                end.into_iter().for_each(|sign| marks::paint(Mark::new(sign, ends[1]), self.canvas))
            }
        }
    }
}
