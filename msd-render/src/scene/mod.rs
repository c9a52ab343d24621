//! Turns a part of a diagram into shapes and text for a [`Canvas`]. Canvases know no trace.

mod page;

use std::ops::Range;

pub use page::Page;

use crate::layout::{Arrow, BASELINE, Diagram, Key, LINE_HEIGHT, Node, PADDING, Rect, precise};
use crate::theme::Ink;

/// What is being drawn, for canvases that mark things up or highlight them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Subject<'a> {
    /// The box with this index: one rectangle, then its text.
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
        let running = self.lifelines.iter().filter(move |line| line.bottom > y);
        running
            .map(|line| (line.head, &self.nodes[line.head]))
            .filter(move |(_, head)| head.rect.y < y)
    }

    /// Draws one box with its top at `y`.
    pub fn paint_node(&self, index: usize, y: i32, canvas: &mut impl Canvas) {
        let node = &self.nodes[index];
        canvas.subject(Some(Subject::Node(index, node)));
        canvas.rect(Rect { y, ..node.rect }, if node.round { 11 } else { 0 }, node.ink);
        self.lines(node).for_each(|([x, baseline], text, ink)| {
            canvas.text([x, baseline + y - node.rect.y], text, ink)
        });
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
        let diagram = self.diagram;
        self.panels(|ink| ink != Ink::Bar);
        for line in &diagram.lifelines {
            let exit = line.exit.unwrap_or(line.bottom);
            for (top, bottom, ink) in [
                (diagram.nodes[line.head].rect.bottom(), exit, Ink::Lifeline),
                (exit, line.bottom, Ink::Dying),
            ] {
                self.clip(top, bottom)
                    .inspect(|ends| self.canvas.path(&ends.map(|y| [line.x, y]), ink));
            }
            if line.removed && self.range.contains(&(line.bottom - 1)) {
                self.canvas.path(
                    &[-8, 8].map(|reach| [line.x + reach, line.bottom + self.shift]),
                    Ink::Crossbar,
                );
            }
        }
        self.panels(|ink| ink == Ink::Bar);
        // Heads side by side differ in height, so the search goes by tops, less the tallest box.
        let first = diagram.nodes.partition_point(|node| node.rect.y < self.range.start - 1000);
        for (index, node) in diagram.nodes.iter().enumerate().skip(first) {
            if node.rect.y >= self.range.end {
                break;
            }
            if node.rect.bottom() > self.range.start {
                diagram.paint_node(index, node.rect.y + self.shift, self.canvas);
                self.margin(node);
            }
        }
        let first = diagram.arrows.partition_point(|arrow| arrow.points[3][1] < self.range.start);
        diagram.arrows[first..].iter().for_each(|arrow| self.arrow(arrow));
        diagram.legend.iter().for_each(|key| self.key(key));
    }

    fn panels(&mut self, wanted: impl Fn(Ink) -> bool) {
        for (rect, ink) in self.diagram.panels.iter().filter(|(_, ink)| wanted(*ink)) {
            if let Some([y, bottom]) = self.clip(rect.y, rect.bottom()) {
                self.canvas.rect(
                    Rect { y, height: bottom - y, ..*rect },
                    if *ink == Ink::Bar { 0 } else { 4 },
                    *ink,
                );
            }
        }
    }

    fn margin(&mut self, node: &Node) {
        let y = node.rect.middle() - LINE_HEIGHT / 2 + BASELINE + self.shift;
        if let Some(x) = self.diagram.numbers_left.filter(|_| node.numbered) {
            self.canvas.text([x, y], itoa::Buffer::new().format(node.step.get()), Ink::Muted);
        }
        if let Some((x, time)) = self.diagram.times_left.zip(node.time).filter(|_| node.numbered) {
            self.canvas.text([x, y], &precise(time), Ink::Muted);
        }
    }

    fn arrow(&mut self, arrow: &Arrow) {
        let [start, _, corner, tip] = arrow.points;
        if start[1] >= self.range.end {
            return;
        }
        let (starts_here, ends_here) = (start[1] >= self.range.start, tip[1] < self.range.end);
        let points =
            arrow.points.map(|[x, y]| [x, y.clamp(self.range.start, self.range.end) + self.shift]);
        let first = if arrow.from_lifeline { 2 } else { usize::from(!starts_here) };
        self.canvas.subject(Some(Subject::Arrow(arrow)));
        self.canvas.path(
            &points[first..3 + usize::from(ends_here)],
            if arrow.indirect { Ink::Indirect } else { Ink::Arrow },
        );
        if ends_here {
            self.tip(points[3], (tip[0] - corner[0]).signum());
        }
        if arrow.from_lifeline {
            self.canvas.rect(
                Rect { x: start[0] - 3, y: points[0][1] - 3, width: 6, height: 6 },
                3,
                Ink::Tip,
            );
        }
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
        let (lead, mut ink) = (Key::lead(key.ink), Ink::Muted);
        match key.ink {
            Ink::Added | Ink::Removed | Ink::Muted => ink = key.ink,
            _ if lead > 0 => {
                let ends = [rect.x + 4, rect.x + lead + 2].map(|x| [x, rect.middle()]);
                self.canvas.path(&ends, key.ink);
                match key.ink {
                    Ink::Dying => self.canvas.path(
                        &[-5, 5].map(|reach| [ends[1][0], ends[1][1] + reach]),
                        Ink::Crossbar,
                    ),
                    _ => self.tip(ends[1], 1),
                }
            }
            _ => {
                self.canvas.rect(rect, if key.round { 9 } else { 0 }, key.ink);
                ink = Ink::Text;
            }
        }
        self.canvas.text([rect.x + lead + PADDING[0], rect.y + 1 + BASELINE], key.text, ink);
    }
}
