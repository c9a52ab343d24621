//! Cuts a diagram into pages, between rows.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Canvas, Painter};
use crate::layout::{BASELINE, Diagram, LINE_HEIGHT, MARGIN, Rect, View};
use crate::text::pixels;
use crate::theme::Ink;

/// A run of whole rows. All pages but the first repeat the heads above them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Page {
    rows: Range<i32>,
    /// The room above and below the rows.
    margins: [i32; 2],
}

/// The room for the labels of arrows that leave or enter a page.
const LABELS: i32 = LINE_HEIGHT + 4;

impl Page {
    /// The page's height.
    pub fn height(&self) -> i32 {
        self.margins[0] + self.rows.end - self.rows.start + self.margins[1]
    }
}

impl Diagram {
    /// Pages no taller than `height`, unless a single row is.
    pub fn pages(&self, height: i32) -> Vec<Page> {
        let cuts = &self.breaks;
        let (mut pages, mut top) = (Vec::new(), 0);
        loop {
            let heads =
                self.heads_at(top).map(|(_, it)| self.head_offset(it) + it.rect.height).max();
            let above = if top == 0 { 0 } else { MARGIN + heads.unwrap_or(0) + LABELS };
            let later = &cuts[cuts.partition_point(|cut| *cut <= top)..];
            if self.size[1] - top <= height - above || later.is_empty() {
                pages.push(Page { rows: top..self.size[1], margins: [above, 0] });
                return pages;
            }
            let fitting =
                later.partition_point(|cut| cut - top <= height - above - LABELS - MARGIN);
            let bottom = later[fitting.saturating_sub(1)];
            pages.push(Page { rows: top..bottom, margins: [above, LABELS + MARGIN] });
            top = bottom;
        }
    }

    /// Draws a page with its top at 0, background included.
    pub fn paint_page(&self, page: &Page, canvas: &mut impl Canvas) {
        let Page { rows, margins } = page.clone();
        canvas.rect(
            Rect { x: -1, y: -1, width: self.size[0] + 2, height: page.height() + 2 },
            0,
            Ink::Page,
        );
        for (index, head) in self.heads_at(rows.start) {
            let top = match self.view {
                View::Boxes => margins[0] - LABELS - head.rect.height,
                _ => MARGIN + self.head_offset(head),
            };
            self.paint_node(index, top, canvas);
        }
        Painter { diagram: self, canvas, range: rows.clone(), shift: margins[0] - rows.start }
            .body();
        self.label_crossings(rows.start, margins[0] - LABELS + 2 + BASELINE, canvas, |from, _| {
            ("from", from)
        });
        self.label_crossings(
            rows.end,
            page.height() - margins[1] + 2 + BASELINE,
            canvas,
            |_, to| ("to", to),
        );
    }

    /// Names the other end of each arrow that crosses the cut at `y`.
    fn label_crossings(
        &self,
        y: i32,
        baseline: i32,
        canvas: &mut impl Canvas,
        end: fn(u64, u64) -> (&'static str, u64),
    ) {
        let (mut by_track, mut word) = (BTreeMap::<i32, Vec<u64>>::new(), "");
        let below = &self.arrows[self.arrows.partition_point(|arrow| arrow.points[3][1] < y)..];
        for arrow in below.iter().filter(|arrow| arrow.points[0][1] < y) {
            let step;
            (word, step) = end(arrow.from.get(), arrow.to.get());
            by_track.entry(arrow.points[1][0]).or_default().push(step);
        }
        let mut free_from = 2;
        for (x, mut steps) in by_track {
            steps.dedup();
            let more =
                if steps.len() > 1 { format!(" +{}", steps.len() - 1) } else { String::new() };
            let text = format!("{word} {}{more}", steps[0]);
            let length = pixels(&text);
            let left = (x - length / 2).min(self.size[0] - length - 2).max(free_from);
            if left + length <= self.size[0] {
                canvas.text([left, baseline], &text, Ink::Muted);
            }
            free_from = left + length + 8;
        }
    }
}
