//! Words in several inks, set in tight lines: the labels of arrows and of a map.

use std::fmt::{Display, Write};
use std::ops::Range;

use super::diagram::{Diagram, Node, PAGE_LINES, TextLine};
use crate::text::{Isolates, pixels, wrap};
use crate::theme::Ink;

pub(super) const LEADING: i32 = 14;
const ASCENT: i32 = 11;
/// The room on each side of a label's text, and between two of its parts.
const INSET: i32 = 2;
const SPACE: i32 = 8;
/// How often the room of a label that must be whole may be doubled.
const MOST_DOUBLINGS: u32 = 8;

#[derive(Clone, Copy, PartialEq)]
enum Fit {
    /// It wraps, and is shortened or left out for lack of lines.
    Wraps,
    /// The same, from the start of a line.
    Breaks,
    /// It is short, and stays on the line even if that is full.
    Stays,
}

/// A label that is yet to be set.
#[derive(Default)]
pub(super) struct Phrase {
    text: String,
    parts: Vec<(Range<usize>, Ink, Fit)>,
}

/// Text that has been set, and its size.
pub(super) struct Label {
    lines: Range<usize>,
    pub(super) size: [i32; 2],
}

impl Phrase {
    fn push(&mut self, words: impl Display, ink: Ink, fit: Fit) -> &mut Phrase {
        let start = self.text.len();
        self.text.reserve(64);
        let _ = write!(self.text, "{words}");
        self.parts.push((start..self.text.len(), ink, fit));
        self
    }

    pub(super) fn say(&mut self, words: impl Display, ink: Ink) -> &mut Phrase {
        self.push(words, ink, Fit::Wraps)
    }

    pub(super) fn say_below(&mut self, words: impl Display, ink: Ink) -> &mut Phrase {
        self.push(words, ink, Fit::Breaks)
    }

    /// Adds a few words that are never left out.
    pub(super) fn remark(&mut self, words: impl Display, ink: Ink) -> &mut Phrase {
        self.push(words, ink, Fit::Stays)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// Sets it in lines `room` wide. With `most_lines` there is just one label, which says what it lacks.
    pub(super) fn set(
        &self,
        diagram: &mut Diagram,
        room: i32,
        most_lines: Option<i32>,
    ) -> Vec<Label> {
        let first = diagram.lines.len();
        let room = (room - 2 * INSET).max(40);
        let mut setter =
            Setter { diagram, room, most_lines, first, pen: [0, 0], widest: 0, done: Vec::new() };
        let mut left_out = 0;
        for (range, ink, fit) in &self.parts {
            let words = &self.text[range.clone()];
            match fit {
                Fit::Stays => {
                    setter.admit_left_out(std::mem::take(&mut left_out));
                    setter.put(words, &Isolates::of(words), 0..words.len(), *ink);
                }
                _ if left_out > 0 || !setter.flow(words, *ink, *fit == Fit::Breaks) => {
                    left_out += 1
                }
                _ => {}
            }
        }
        setter.admit_left_out(left_out);
        setter.close();
        setter.done
    }

    /// Sets it as one label.
    pub(super) fn set_within(&self, diagram: &mut Diagram, room: i32, most_lines: i32) -> Label {
        self.set(diagram, room, Some(most_lines.min(PAGE_LINES as i32))).swap_remove(0)
    }

    /// The same, but the label grows wider than `room` rather than lose anything.
    pub(super) fn set_whole(&self, diagram: &mut Diagram, room: i32, most_lines: i32) -> Label {
        let is_enough = |room: &i32| {
            let mut trial = Diagram::default();
            self.set_within(&mut trial, *room, most_lines);
            !trial.shortened
        };
        let enough = (0..MOST_DOUBLINGS).map(|times| room << times).find(is_enough);
        self.set_within(diagram, enough.unwrap_or(room << MOST_DOUBLINGS), most_lines)
    }
}

struct Setter<'a> {
    diagram: &'a mut Diagram,
    room: i32,
    most_lines: Option<i32>,
    /// The first line of the label that is open.
    first: usize,
    /// Where the next part can start, in pixels and lines.
    pen: [i32; 2],
    widest: i32,
    done: Vec<Label>,
}

impl Setter<'_> {
    /// Says `false` if there was no line left to start on.
    fn flow(&mut self, words: &str, ink: Ink, breaks: bool) -> bool {
        let isolates = Isolates::of(words);
        let fits = |room: i32| words.len() as i32 <= room && pixels(words) <= room;
        let left = self.room - self.pen[0];
        let fits_here = fits(left);
        let starts_below = breaks || (!fits_here && (fits(self.room) || left < self.room / 2));
        if self.pen[0] > 0 && starts_below && !self.new_line() {
            return false;
        }
        let mut rest = words;
        loop {
            let (line, more) =
                if fits_here { (rest, "") } else { wrap(rest, (self.room - self.pen[0]) as f32) };
            let start = words.len() - rest.len();
            self.put(words, &isolates, start..start + line.len(), ink);
            rest = more;
            if rest.is_empty() {
                return true;
            }
            if !self.new_line() {
                // The remark gets a line of its own, so that a narrow label stays narrow.
                self.pen = [0, self.pen[1] + 1];
                self.admit(&format!("… {} more characters", rest.chars().count()));
                return true;
            }
        }
    }

    fn put(&mut self, words: &str, isolates: &Isolates, part: Range<usize>, ink: Ink) {
        let Diagram { text, lines, .. } = &mut *self.diagram;
        let start = text.len();
        text.push_str(isolates.mark(words, part.clone()).as_deref().unwrap_or(&words[part]));
        let at = [INSET + self.pen[0], ASCENT + self.pen[1] * LEADING];
        lines.push(TextLine { text: start..text.len(), at, ink });
        let end = self.pen[0] + pixels(&text[start..]);
        (self.widest, self.pen[0]) = (self.widest.max(end), end + SPACE);
    }

    fn admit_left_out(&mut self, parts: usize) {
        if parts > 0 {
            self.admit(&format!("… {parts} more"));
        }
    }

    fn admit(&mut self, loss: &str) {
        self.diagram.shortened = true;
        self.put(loss, &Isolates::of(""), 0..loss.len(), Ink::Muted);
    }

    fn new_line(&mut self) -> bool {
        if self.most_lines.is_some_and(|most| self.pen[1] + 1 >= most) {
            return false;
        }
        if self.pen[1] + 1 == PAGE_LINES as i32 {
            self.close();
        } else {
            self.pen = [0, self.pen[1] + 1];
        }
        true
    }

    fn close(&mut self) {
        let lines = self.first..self.diagram.lines.len();
        let size = [self.widest + 2 * INSET, (self.pen[1] + 1) * LEADING];
        (self.first, self.pen, self.widest) = (lines.end, [0, 0], 0);
        self.done.push(Label { lines, size });
    }
}

impl Label {
    /// Grows to at least this size, with the text in the middle.
    pub(super) fn padded(mut self, diagram: &mut Diagram, size: [i32; 2]) -> Label {
        let extra = [0, 1].map(|axis| (size[axis] - self.size[axis]).max(0));
        for line in &mut diagram.lines[self.lines.clone()] {
            line.at = [line.at[0] + extra[0] / 2, line.at[1] + extra[1] / 2];
        }
        self.size = [self.size[0] + extra[0], self.size[1] + extra[1]];
        self
    }

    /// The node, with this text and this size, and its corner at `x` and `y`.
    pub(super) fn fill(&self, mut node: Node, [x, y]: [i32; 2]) -> Node {
        (node.rect.x, node.rect.y, node.lines) = (x, y, self.lines.clone());
        [node.rect.width, node.rect.height] = self.size;
        node
    }
}

/// Keeps the text of a tooltip.
pub(super) fn keep_whole(diagram: &mut Diagram, words: impl Display) -> Range<usize> {
    let start = diagram.text.len();
    let _ = write!(diagram.text, "{words}");
    start..diagram.text.len()
}

#[cfg(test)]
mod tests {
    use super::{Diagram, Ink, LEADING, Phrase};

    #[test]
    fn a_whole_label_widens_once_its_lines_are_used_up() {
        let mut diagram = Diagram::default();
        let label =
            Phrase::default().say("N".repeat(500), Ink::Text).set_whole(&mut diagram, 130, 3);
        assert!(label.size[0] > 130 && label.size[1] <= 3 * LEADING);
        assert_eq!(diagram.text, "N".repeat(500));
    }
}
