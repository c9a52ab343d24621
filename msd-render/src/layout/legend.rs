//! The margins of a diagram: step numbers, times and the legend.

use syndicate_runtime::trace::Time;
use syndicate_tracer::Sort;

use super::diagram::{Diagram, Key, LINE_HEIGHT, MARGIN, PADDING, Rect, Sample, Sign};
use super::options::Options;
use crate::text::pixels;
use crate::theme::Inks;

/// Narrower than this, the legend would take too many rows.
pub(super) const LEAST_WIDTH: i32 = 360;

pub(super) const SHORTENED: &str = "… shortened; --full shows it";

pub(crate) fn time_text(time: Time, precise: bool) -> String {
    // As `Time` prints it, but most rows have such a time, and printing a float is slow.
    if let (1_000_000..999_000_000, false) = (time.nanos(), precise) {
        let (hundredths, mut digits) = ((time.nanos() + 5_000) / 10_000, itoa::Buffer::new());
        let digits = digits.format(hundredths);
        let (whole, part) = digits.split_at(digits.len() - 2);
        return [whole, ".", part, " ms"].concat();
    }
    if precise {
        format!("{}.{:03} µs", time.nanos() / 1000, time.nanos() % 1000)
    } else {
        time.to_string()
    }
}

/// Puts the step numbers to the right of the lanes, and says where they end.
pub(super) fn add_numbers(diagram: &mut Diagram, options: &Options) -> i32 {
    let left = diagram.lanes_right.saturating_add(options.number_gap.into());
    let longest = diagram.nodes.iter().map(|node| node.step).max().unwrap_or_default();
    diagram.numbers_left = options.numbers.then_some(left);
    left.saturating_add(if options.numbers { pixels(&longest.to_string()) } else { 0 })
}

/// An entry for each sort of arrow that is drawn.
pub(super) fn arrow_keys<'a>(is_drawn: impl Fn(Sort) -> bool) -> Vec<(Sample, &'a str)> {
    let key = |sort: Sort| {
        let text = if sort == Sort::Interest { "interest: ?x asks for x" } else { sort.name() };
        (Sample::Line(Inks::of(sort).line, None, Some(Sign::Head(sort))), text)
    };
    let sorts = [Sort::Message, Sort::Assertion, Sort::Interest, Sort::Retraction];
    sorts.into_iter().filter(|sort| is_drawn(*sort)).map(key).collect()
}

/// The entries whose flag is set.
pub(super) fn used<'a>(
    entries: impl IntoIterator<Item = (bool, Sample, &'a str)>,
) -> impl Iterator<Item = (Sample, &'a str)> {
    entries.into_iter().filter_map(|(is_used, sample, text)| is_used.then_some((sample, text)))
}

/// Sets the entries in rows from `top` down, and says where they end.
pub(super) fn add_keys<'a>(
    diagram: &mut Diagram,
    top: i32,
    entries: impl IntoIterator<Item = (Sample, &'a str)>,
) -> i32 {
    let height = LINE_HEIGHT + 2;
    let (mut x, mut y) = (MARGIN, top);
    for (sample, text) in entries {
        let width = sample.lead() + pixels(text) + 2 * PADDING[0];
        diagram.size[0] = diagram.size[0].max(width + 2 * MARGIN);
        if x + width > diagram.size[0] - MARGIN {
            (x, y) = (MARGIN, y + height + 6);
        }
        diagram.legend.push(Key { rect: Rect { x, y, width, height }, sample, text: text.into() });
        x += width + 6;
    }
    y + height
}

/// Puts the legend above all else, where the reader of a long picture meets it first.
pub(super) fn add_keys_on_top<'a>(
    diagram: &mut Diagram,
    entries: impl IntoIterator<Item = (Sample, &'a str)>,
) {
    let bottom = add_keys(diagram, MARGIN / 2, entries);
    if !diagram.legend.is_empty() {
        diagram.move_down(bottom - MARGIN / 2);
    }
}
