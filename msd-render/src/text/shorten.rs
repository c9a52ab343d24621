//! Cuts the middle out of a name, since names often differ only at their ends.

use std::ops::RangeInclusive;

use super::font::pixels;

/// At most this many characters of a name, with its end.
pub(crate) fn clipped(name: &str, most: usize) -> String {
    let length = name.chars().count();
    if length <= most {
        return name.to_owned();
    }
    let (front, back) = (name.chars().take(most * 2 / 3), name.chars().skip(length + 1 - most / 3));
    front.chain(['…']).chain(back).collect()
}

/// The longest `text` that fits in `room`, with the name clipped to one of these lengths.
pub(crate) fn fitted(
    name: &str,
    lengths: RangeInclusive<usize>,
    room: i32,
    text: impl Fn(&str) -> String,
) -> Option<String> {
    lengths.rev().map(|most| text(&clipped(name, most))).find(|it| pixels(it) <= room)
}
