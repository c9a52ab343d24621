//! The margins of a diagram: step numbers on the right, and the legend below.

use syndicate_runtime::trace::Time;

use super::{Diagram, LINE_HEIGHT, MARGIN, Options, PADDING, Rect};
use crate::text::width;
use crate::theme::Ink;

/// Narrower than this, the legend would take too many rows.
const LEAST_WIDTH: i32 = 360;

pub(crate) fn precise(time: Time) -> String {
    format!("{}.{:03} µs", time.nanos() / 1000, time.nanos() % 1000)
}

/// One entry of the legend.
#[derive(Clone, Debug)]
pub(crate) struct Key {
    pub(crate) rect: Rect,
    pub(crate) ink: Ink,
    pub(crate) round: bool,
    pub(crate) text: &'static str,
}

impl Key {
    /// The room in front of the text for a sample of a line.
    pub(crate) fn lead(ink: Ink) -> i32 {
        if matches!(ink, Ink::Arrow | Ink::Indirect | Ink::Dying) { 26 } else { 0 }
    }
}

pub(super) fn finish(diagram: &mut Diagram, options: &Options) {
    let mut right = diagram.lanes_right.saturating_add(options.number_gap.into());
    if options.numbers {
        let longest = diagram.nodes.iter().map(|node| node.step).max().unwrap_or_default();
        diagram.numbers_left = Some(right);
        right = right.saturating_add(width(&longest.to_string()).ceil() as i32);
    }
    if let Some(latest) =
        diagram.nodes.iter().filter_map(|node| node.time).max().filter(|_| options.times)
    {
        diagram.times_left = Some(right.saturating_add(12));
        right = right.saturating_add(12 + width(&precise(latest)).ceil() as i32);
    }
    diagram.size[0] = right.saturating_add(MARGIN).max(LEAST_WIDTH);

    let has_node = |ink| diagram.nodes.iter().any(|node| node.ink == ink);
    let has_line = |ink| diagram.lines.iter().any(|line| line.ink == ink);
    let has_arrow = |indirect| diagram.arrows.iter().any(|arrow| arrow.indirect == indirect);
    let entries = [
        (true, Ink::Head, "actor"),
        (has_node(Ink::Action), Ink::Action, "action"),
        (has_node(Ink::Event), Ink::Event, "event"),
        (diagram.nodes.iter().any(|node| node.round), Ink::Action, "message"),
        (has_node(Ink::Crash), Ink::Crash, "crash"),
        (has_node(Ink::Note), Ink::Note, "note"),
        (diagram.panels.iter().any(|(_, ink)| *ink == Ink::Band), Ink::Band, "dataspace"),
        (has_line(Ink::Added), Ink::Added, "+ added"),
        (has_line(Ink::Removed), Ink::Removed, "- removed"),
        (has_arrow(false), Ink::Arrow, "influence"),
        (has_arrow(true), Ink::Indirect, "through something hidden"),
        (diagram.lifelines.iter().any(|line| line.exit.is_some()), Ink::Dying, "exited"),
        (diagram.shortened && !options.full, Ink::Muted, "… shortened; --full shows it"),
        (diagram.shortened && options.full, Ink::Muted, "… name shortened to fit on a page"),
    ];
    let height = LINE_HEIGHT + 2;
    let (mut x, mut y) = (MARGIN, diagram.size[1] + MARGIN);
    for (_, ink, text) in entries.into_iter().filter(|(used, ..)| *used) {
        let width = Key::lead(ink) + width(text).ceil() as i32 + 2 * PADDING[0];
        if x + width > diagram.size[0] - MARGIN {
            (x, y) = (MARGIN, y + height + 6);
        }
        diagram.legend.push(Key {
            rect: Rect { x, y, width, height },
            ink,
            round: text == "message",
            text,
        });
        x += width + 6;
    }
    diagram.size[1] = y + height + MARGIN;
}
