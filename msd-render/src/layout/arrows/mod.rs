//! The compact picture: one row for each action, with a head at each recipient.

// Each uses only those above it.
mod order;

mod columns;

mod heads;

mod entries;

mod wording;

mod sheet;

mod lifelines;

mod rows;

mod flights;

mod marks;

mod bars;

use syndicate_tracer::Sort;
use syndicate_tracer::story::{Story, What};

use super::diagram::{Diagram, Lifeline, MARGIN, Rect, Sample, Sign, View};
use super::legend::{
    LEAST_WIDTH, SHORTENED, add_keys_on_top, add_numbers, arrow_keys, time_text, used,
};
use super::options::Options;
use crate::text::pixels;
use crate::theme::Ink;
use columns::Columns;
use entries::Entry;
use flights::Flights;
use heads::Header;
use rows::Rows;

/// A short picture can afford more room between its rows. A folded one must not grow by that.
const FEW_ROWS: usize = 80;
const AIR: i32 = 4;
/// About once for each screen.
const REMINDER_EVERY: i32 = 1000;

pub(super) fn lay_out(story: &Story, options: &Options) -> Diagram {
    let mut diagram = Diagram {
        view: View::Arrows,
        precise_times: options.times,
        whole_names: options.full,
        ..Diagram::default()
    };
    if story.lanes.is_empty() {
        diagram.size = [LEAST_WIDTH, 2 * MARGIN];
        return diagram;
    }
    let left = add_times(&mut diagram, story);
    let mut columns = Columns::of(story, options);
    let header = heads::add(&mut diagram, story, options, &mut columns, left);

    let mut rows =
        Rows::new(&mut diagram, story, options, &columns, [left, header.right], header.bottom);
    let entries = entries::list(story, &columns);
    if entries.len() <= FEW_ROWS && story.folds.is_empty() {
        rows.air = AIR;
    }
    let Rows { sheet, tenancy, sides, rules, node_of, .. } = draw(rows, &entries);
    let bottom = sheet.y + 6;
    (diagram.lanes_right, diagram.size[1]) = (sides[1] + 6, bottom + MARGIN);

    for (index, column) in columns.all.iter().enumerate().filter(|(_, it)| it.members.is_empty()) {
        let top = diagram.nodes[header.nodes[index]].rect.bottom();
        let parts = tenancy.parts(index, [top, bottom]).into_iter();
        diagram.strokes.extend(parts.map(|(ends, ink)| (ends.map(|y| [column.x, y]), ink)));
    }
    for (lane, ends) in bars::bars(story, &diagram, &node_of) {
        diagram.strokes.push((ends.map(|y| [columns.x(lane), y.min(bottom)]), Ink::Working));
    }
    let rules = rules.into_iter().filter(|[x, _]| *x < sides[1]);
    diagram.strokes.extend(rules.map(|[x, y]| ([[x, y], [sides[1], y]], Ink::Pause)));
    add_lanes(&mut diagram, story, &columns, &header, bottom);
    add_brackets(&mut diagram, story, &node_of, left);
    // A page may not end between the heads and the first row, or it would have none.
    diagram.breaks.drain(..diagram.breaks.len().min(1));
    if !diagram.arrows.is_sorted_by_key(|arrow| arrow.points[3][1]) {
        diagram.arrows.sort_by_key(|arrow| arrow.points[3][1]);
    }
    diagram.size[0] = add_numbers(&mut diagram, options).saturating_add(MARGIN).max(LEAST_WIDTH);
    add_legend(&mut diagram, story, options);
    diagram
}

fn draw<'a>(rows: Rows<'a>, entries: &[Entry]) -> Rows<'a> {
    let (mut reminded_at, mut flights) = (rows.sheet.y, Flights::over(rows));
    for (entry, left) in entries.iter().zip((0..entries.len()).rev()) {
        let rows = &mut flights.rows;
        let is_due = rows.sheet.y - reminded_at > REMINDER_EVERY && left > FEW_ROWS / 4;
        if is_due && matches!(entry, Entry::Action(_)) {
            rows.remind();
            reminded_at = rows.sheet.y;
        }
        match entry {
            Entry::Action(action) => flights.action(action),
            Entry::Arrival { event, is_far } => flights.arrival(*event, *is_far),
            Entry::Learned(event) => flights.learned(*event),
            Entry::Mark(moment, also) => rows.mark(*moment, also),
            Entry::Removal(lane) => {
                rows.tenancy.leave(rows.columns.of_lane[*lane], rows.sheet.y - 4)
            }
            Entry::Pause(pause) => rows.pause(pause),
        }
    }
    flights.rows
}

/// Makes room for the times on the left, and says where the lanes can begin.
fn add_times(diagram: &mut Diagram, story: &Story) -> i32 {
    let Some(latest) = story.moments.iter().rev().find_map(|moment| moment.time) else {
        return MARGIN;
    };
    diagram.times_left = Some(MARGIN);
    MARGIN + pixels(&time_text(latest, diagram.precise_times)).max(pixels("000.00 ms")) + 14
}

fn add_lanes(
    diagram: &mut Diagram,
    story: &Story,
    columns: &Columns,
    header: &Header,
    bottom: i32,
) {
    diagram.lifelines = Lifeline::all_of(story);
    for (line, column) in diagram.lifelines.iter_mut().zip(&columns.of_lane) {
        (line.head, line.x, line.bottom) = (header.nodes[*column], columns.all[*column].x, bottom);
    }
    let heads = diagram.nodes.iter().take_while(|node| node.ink == Ink::Head).count();
    diagram.heads_top = MARGIN;
    diagram.heads = (0..heads).map(|head| (head, bottom)).collect();
    // An outer band is drawn first.
    let bands = header.bands.iter().rev().map(|band| Rect { height: bottom - band.y, ..*band });
    diagram.panels.extend(bands.map(|band| (band, Ink::Band)));
}

/// A bracket in the margin holds the rows that repeat back to back.
fn add_brackets(diagram: &mut Diagram, story: &Story, node_of: &[Option<usize>], left: i32) {
    for fold in story.folds.iter().filter(|fold| !fold.scattered) {
        let rects =
            || node_of[fold.moments.clone()].iter().flatten().map(|node| diagram.nodes[*node].rect);
        let (top, bottom) = (rects().map(|rect| rect.y).min(), rects().map(Rect::bottom).max());
        if let Some((top, bottom)) = top.zip(bottom) {
            let [x, reach] = [left - 8, left - 4];
            let parts = [
                [[x, top], [x, bottom]],
                [[x, top + 1], [reach, top + 1]],
                [[x, bottom], [reach, bottom]],
            ];
            diagram.strokes.extend(parts.map(|ends| (ends, Ink::Fold)));
        }
    }
}

fn add_legend(diagram: &mut Diagram, story: &Story, options: &Options) {
    let mut signs = Vec::new();
    for sign in diagram.nodes.iter().filter_map(|node| Some(node.mark?.sign)) {
        signs.extend((!signs.contains(&sign)).then_some(sign));
    }
    let mut entries = arrow_keys(|sort| signs.contains(&Sign::Head(sort)));
    let arrows = || diagram.arrows.iter();
    let to_head = |ink, start| Sample::Line(ink, start, Some(Sign::Head(Sort::Message)));
    let mark = |sign, text| (signs.contains(&sign), Sample::Mark(sign), text);
    let muted = Sample::Words(Ink::Muted);
    let others = [
        (
            signs.contains(&Sign::Unheard),
            Sample::Line(Ink::Clear, Some(Sign::Unheard), None),
            "heard by nobody",
        ),
        (
            arrows().any(|it| it.points[0][1] < it.points[3][1]),
            Sample::Bent,
            "arrives later, or on its own lane",
        ),
        (
            arrows().any(|it| it.start.is_some() && !it.indirect),
            to_head(Ink::Arrow, Some(Sign::Holder)),
            "was there before",
        ),
        (arrows().any(|it| it.indirect), to_head(Ink::Indirect, None), "through something hidden"),
        mark(Sign::Quiet, "a change told to nobody here"),
        mark(Sign::Forgetting, "stops asking, and so forgets the answer"),
        mark(Sign::Birth, "starts"),
        mark(Sign::Exit, "exits"),
        mark(Sign::Crash, "crash or gap"),
        mark(Sign::Stimulus, "woken from outside"),
        mark(Sign::Log, "log"),
        mark(Sign::Write, "writes a field"),
        mark(Sign::Release, "lets go of a handle or a Held"),
        mark(Sign::Discard, "thrown away"),
        mark(Sign::Stage, "stage"),
        mark(Sign::Work, "a span begins"),
        mark(Sign::Failure, "a span fails"),
        (
            story.moments.iter().any(|it| {
                it.is_inferred || matches!(&it.what, What::Work(work) if work.shift.is_some())
            }),
            Sample::Words(Ink::Outside),
            "≈ a guess: the trace does not record it",
        ),
        (
            story.moments.iter().any(|it| it.guess && !it.is_inferred),
            Sample::Words(Ink::Outside),
            "≈ a guess: it belongs by its key, not by a recorded cause",
        ),
        (
            story
                .moments
                .iter()
                .any(|it| it.cause_is_guess && matches!(it.what, What::Stimulus(_))),
            muted,
            "≈ for step N: the likeliest cause, not a recorded one",
        ),
        (!story.folds.is_empty(), Sample::Words(Ink::Text), "×N: so many times in all"),
        (diagram.shortened && !options.full, muted, SHORTENED),
    ];
    entries.extend(used(others));
    add_keys_on_top(diagram, entries);
}
