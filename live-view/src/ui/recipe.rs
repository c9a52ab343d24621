//! The command that draws what the window shows.

use syndicate_msd_render::Theme;
use syndicate_tracer::cli::input::shell_quoted;
use syndicate_tracer::cli::selection_words;
use syndicate_tracer::{Point, Selection};

use super::focus::{Focus, Tab};
use super::sight::Sight;
use crate::graph::parts::{Node, Shape};
use crate::model::clock::point_at;
use crate::model::roster::Roster;
use crate::questions::diagram::Order;

/// `order` is that of the diagram, which has the range. `trace` is the words that open the file.
pub(super) fn command(
    sight: Sight<'_>,
    (order, focus): (&Order, &Focus),
    theme: Theme,
    trace: Vec<String>,
) -> String {
    let mut words = match focus.place.tab {
        Tab::Diagram => of_diagram(order),
        tab => of_window(sight, order, focus, tab),
    };
    words.push(format!("--theme={}", if theme == Theme::Dark { "dark" } else { "light" }));
    words.extend(trace);
    let quoted = |word: &String| match word.split_once('=').filter(|_| word.starts_with("--")) {
        Some((option, value)) => format!("{option}={}", shell_quoted(value)),
        None => shell_quoted(word),
    };
    Vec::from_iter(words.iter().map(quoted)).join(" ")
}

fn of_diagram(order: &Order) -> Vec<String> {
    let mut words = ["syndicate-render-msd", "-o", "diagram.svg"].map(String::from).to_vec();
    let (view, detail) = order.view.in_effect(order.detail);
    words.extend(selection_words(&order.selection, detail));
    words.extend(view.words());
    words.extend(order.full.then(|| "--full".to_owned()));
    words
}

fn of_window(sight: Sight<'_>, order: &Order, focus: &Focus, tab: Tab) -> Vec<String> {
    let (scope, tab) = (&focus.scope, if tab == Tab::Table { "table" } else { "graph" });
    let mut words = vec![
        "syndicate-live".to_owned(),
        format!("--screenshot={tab}.png"),
        "--after=end".to_owned(),
        format!("--tab={tab}"),
    ];
    if sight.picture.gauge.is_rates() {
        words.push(match point_at(sight.activity.now, sight.activity.is_timeless) {
            Point::Step(step) => format!("--at={step}"),
            Point::Time(time) => format!("--at={}ns", time.nanos()),
        });
    }
    let flags = [
        ("--no-cross", !scope.cross),
        ("--no-waits", !scope.waits),
        ("--no-group", scope.ungrouped),
    ];
    words.extend(flags.into_iter().filter(|(_, is_set)| *is_set).map(|(flag, _)| flag.to_owned()));
    let (kinds, _) = sight.activity.roster.kinds.settle();
    let opened = kinds.iter().filter(|kind| scope.opened.contains(&kind.key));
    words.extend(opened.map(|kind| format!("--expand={}", kind.label)));
    let closed = sight
        .picture
        .nodes
        .iter()
        .filter(|it| it.shape == Shape::Closed && scope.closed.contains(&it.party));
    let mut selection = Selection::default();
    (selection.from, selection.to) = (order.selection.from, order.selection.to);
    selection.collapse = closed.filter_map(|node| name_of(node, &sight.activity.roster)).collect();
    words.extend(selection_words(&selection, Default::default()));
    words
}

/// What `--collapse` calls a node. A kind goes by the path of one of its actors.
fn name_of(node: &Node, roster: &Roster) -> Option<String> {
    if node.sole.is_some() {
        return Some(node.name.clone());
    }
    let (kinds, group_of) = roster.kinds.settle();
    let mut actors = roster.all().filter(|it| !it.is_rest);
    actors.find(|it| kinds[group_of[it.kind]].key == node.kind).map(|it| it.path.to_string())
}
