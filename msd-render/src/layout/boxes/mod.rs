//! The thesis's picture: a box for each action and each event.
//!
//! Each box has a row to itself and stays within its column. Arrows run across in the row of the
//! box that they end at, and down only in the gutters between columns. So nothing can overlap.

mod label;

mod columns;

mod rows;

mod routes;

use syndicate_tracer::Sort;
use syndicate_tracer::story::Story;

use super::diagram::{Diagram, MARGIN, Sample, Sign};
use super::legend::{LEAST_WIDTH, SHORTENED, add_keys, add_numbers, time_text, used};
use super::options::Options;
use crate::text::pixels;
use crate::theme::Ink;

pub(super) fn lay_out(story: &Story, options: &Options) -> Diagram {
    let mut diagram = Diagram { precise_times: true, ..Diagram::default() };
    let placed = rows::stack(&mut diagram, story, options);
    columns::spread(&mut diagram, story);
    rows::add_panels(&mut diagram, &placed);
    routes::route(&mut diagram, story, &placed);
    add_lifelines(&mut diagram);
    add_margins(&mut diagram, options);
    add_legend(&mut diagram, options);
    add_breaks(&mut diagram);
    diagram
}

fn add_lifelines(diagram: &mut Diagram) {
    for line in &diagram.lifelines {
        let (x, top) = (line.x, diagram.nodes[line.head].rect.bottom());
        let exit = line.exit.unwrap_or(line.bottom);
        let parts = [(top, exit, Ink::Lifeline), (exit, line.bottom, Ink::Dying)];
        let parts = parts.into_iter().filter(|(top, bottom, _)| top < bottom);
        diagram.strokes.extend(parts.map(|(top, bottom, ink)| ([[x, top], [x, bottom]], ink)));
        let crossbar = ([[x - 8, line.bottom], [x + 8, line.bottom]], Ink::Crossbar);
        diagram.strokes.extend(line.removed.then_some(crossbar));
        diagram.heads.push((line.head, line.bottom));
    }
}

fn add_margins(diagram: &mut Diagram, options: &Options) {
    let mut right = add_numbers(diagram, options);
    if let Some(latest) =
        diagram.nodes.iter().filter_map(|node| node.time).max().filter(|_| options.times)
    {
        diagram.times_left = Some(right.saturating_add(12));
        right = right.saturating_add(12 + pixels(&time_text(latest, true)));
    }
    diagram.size[0] = right.saturating_add(MARGIN).max(LEAST_WIDTH);
}

fn add_legend(diagram: &mut Diagram, options: &Options) {
    let has_node = |ink| diagram.nodes.iter().any(|node| node.ink == ink);
    let has_line = |ink| diagram.lines.iter().any(|line| line.ink == ink);
    let has_arrow = |indirect| diagram.arrows.iter().any(|arrow| arrow.indirect == indirect);
    let framed = |ink| Sample::Framed(ink, false);
    let arrow = |ink| Sample::Line(ink, None, Some(Sign::Head(Sort::Message)));
    let has_exit = diagram.lifelines.iter().any(|line| line.exit.is_some());
    let muted = Sample::Words(Ink::Muted);
    let entries = [
        (true, framed(Ink::Head), "actor"),
        (has_node(Ink::Action), framed(Ink::Action), "action"),
        (has_node(Ink::Event), framed(Ink::Event), "event"),
        (diagram.nodes.iter().any(|node| node.round), Sample::Framed(Ink::Action, true), "message"),
        (has_node(Ink::Crash), framed(Ink::Crash), "crash"),
        (has_node(Ink::Note), framed(Ink::Note), "note"),
        (diagram.panels.iter().any(|(_, ink)| *ink == Ink::Band), framed(Ink::Band), "dataspace"),
        (has_line(Ink::Added), Sample::Words(Ink::Added), "+ added"),
        (has_line(Ink::Removed), Sample::Words(Ink::Removed), "- removed"),
        (has_arrow(false), arrow(Ink::Arrow), "influence"),
        (has_arrow(true), arrow(Ink::Indirect), "through something hidden"),
        (has_exit, Sample::Line(Ink::Dying, None, Some(Sign::Exit)), "exited"),
        (diagram.shortened && !options.full, muted, SHORTENED),
        (diagram.shortened && options.full, muted, "… name shortened to fit on a page"),
    ];
    diagram.size[1] = add_keys(diagram, diagram.size[1] + MARGIN, used(entries)) + MARGIN;
}

/// A page may end just above a row, if no box beside an earlier one reaches below that.
fn add_breaks(diagram: &mut Diagram) {
    let mut reached = 0;
    for rect in
        diagram.nodes.iter().map(|node| node.rect).chain(diagram.legend.first().map(|key| key.rect))
    {
        if rect.y > reached && reached > 0 {
            diagram.breaks.push(rect.y - ((rect.y - reached) / 2).min(3));
        }
        reached = reached.max(rect.bottom());
    }
}
