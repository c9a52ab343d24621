//! The small shapes: the heads of arrows, and the marks on a lifeline.

use syndicate_tracer::Sort;

use super::Canvas;
use crate::layout::{Mark, Rect, Sign};
use crate::theme::{Ink, Inks};

/// How far the line of a message that nobody heard runs.
const STUB: i32 = 20;

struct Pen<'a, C> {
    canvas: &'a mut C,
    mark: Mark,
}

impl<C: Canvas> Pen<'_, C> {
    /// The points are those of a mark that faces right.
    fn path<const N: usize>(&mut self, points: [[i32; 2]; N], ink: Ink) {
        let Mark { at: [x, y], facing, .. } = self.mark;
        self.canvas.path(&points.map(|[dx, dy]| [x + dx * facing, y + dy]), ink);
    }

    fn circle(&mut self, along: i32, radius: i32, ink: Ink) {
        let [x, y] = self.mark.at;
        let rect =
            Rect { x: x + along - radius, y: y - radius, width: 2 * radius, height: 2 * radius };
        self.canvas.rect(rect, radius, ink);
    }

    fn head(&mut self, sort: Sort) {
        let ink = Inks::of(sort).head;
        match sort {
            Sort::Assertion => self.path([[-9, 0], [-9, -4], [0, 0], [-9, 4], [-9, 0]], ink),
            Sort::Interest => self.path([[-9, 0], [-5, -4], [0, 0], [-5, 4], [-9, 0]], ink),
            Sort::Retraction => {
                self.path([[-9, 0], [-5, 0], [-1, -4]], ink);
                self.path([[-9, -4], [-1, 4]], ink);
                self.path([[-9, 4], [-5, 0]], ink);
            }
            _ => self.path([[0, 0], [-9, -4], [-9, 4]], ink),
        }
    }
}

pub(super) fn paint(mark: Mark, canvas: &mut impl Canvas) {
    let mut pen = Pen { canvas, mark };
    match mark.sign {
        Sign::Head(sort) => pen.head(sort),
        Sign::Sender(sort) => pen.circle(0, 3, Inks::of(sort).text),
        Sign::Holder => pen.circle(0, 3, Ink::Outline),
        Sign::Quiet => pen.circle(0, 2, Ink::Muted),
        Sign::Forgetting => {
            pen.circle(0, 4, Ink::Outline);
            pen.circle(0, 2, Ink::Retraction);
        }
        Sign::Unheard => {
            pen.path([[0, 0], [STUB, 0]], Ink::Arrow);
            pen.circle(0, 3, Ink::Tip);
            pen.circle(STUB + 4, 4, Ink::Alarm);
            pen.path([[STUB + 1, -1], [STUB + 7, -1], [STUB + 7, 1], [STUB + 1, 1]], Ink::Page);
        }
        Sign::Birth => pen.path([[0, -4], [4, -4], [4, 4], [-4, 4], [-4, -4], [0, -4]], Ink::Head),
        Sign::Exit => pen.path([[-5, 0], [5, 0]], Ink::Crossbar),
        Sign::Crash => {
            pen.path([[-4, -4], [4, 4]], Ink::Alarming);
            pen.path([[-4, 4], [4, -4]], Ink::Alarming);
        }
        Sign::Log => {
            pen.path([[0, -5], [4, -5], [4, 5], [-4, 5], [-4, -5], [0, -5]], Ink::Outline);
            [-2, 1].into_iter().for_each(|y| pen.path([[-2, y], [2, y]], Ink::Fold));
        }
        Sign::Write => {
            pen.circle(0, 5, Ink::Outline);
            [-2, 1].into_iter().for_each(|y| pen.path([[-3, y], [3, y]], Ink::Arrow));
        }
        Sign::Release => pen.path([[0, -4], [5, -4], [0, 4], [-5, -4], [0, -4]], Ink::Outline),
        Sign::Discard => pen.path([[0, -4], [5, -4], [0, 4], [-5, -4], [0, -4]], Ink::Alarming),
        Sign::Stimulus => {
            pen.path([[3, -7], [1, 1], [-4, 1]], Ink::Outside);
            pen.path([[-3, 7], [-1, -1], [4, -1]], Ink::Outside);
        }
        Sign::Work => pen.path([[-4, 0], [-4, -5], [5, 0], [-4, 5], [-4, 0]], Ink::Outline),
        Sign::Failure => {
            pen.circle(0, 5, Ink::Alarm);
            pen.path([[-3, -1], [3, -1], [3, 1], [-3, 1]], Ink::Page);
        }
        Sign::Stage => pen.path([[-3, 0], [3, 0]], Ink::Fold),
    }
}
