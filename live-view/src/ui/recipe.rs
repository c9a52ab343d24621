//! The command that draws what the window shows.

use std::path::Path;

use syndicate_tracer::Selection;
use syndicate_tracer::cli::input::shell_quoted;
use syndicate_tracer::cli::selection_words;

use super::focus::{Focus, Tab};
use super::sight::Sight;
use crate::graph::parts::Shape;
use crate::questions::diagram::Order;

/// What a running program's history is called in a command.
pub(super) const HISTORY: &str = "history-1.msd";

/// `order` is that of the diagram, which has the range.
pub(super) fn command(sight: Sight<'_>, order: &Order, focus: &Focus, is_dark: bool) -> String {
    let mut words = match focus.place.tab {
        Tab::Diagram => of_diagram(order),
        tab => of_window(sight, order, focus, tab),
    };
    words.push(format!("--theme={}", if is_dark { "dark" } else { "light" }));
    let file = sight.session.file.as_deref().filter(|path| path.is_file());
    let file = file.and_then(|path| std::path::absolute(path).ok());
    words.push(file.as_deref().unwrap_or(Path::new(HISTORY)).to_string_lossy().into_owned());
    let quoted = |word: &String| match word.split_once('=').filter(|_| word.starts_with("--")) {
        Some((option, value)) => format!("{option}={}", shell_quoted(value)),
        None => shell_quoted(word),
    };
    Vec::from_iter(words.iter().map(quoted)).join(" ")
}

fn of_diagram(order: &Order) -> Vec<String> {
    let mut words = ["syndicate-render-msd", "-o", "diagram.svg"].map(String::from).to_vec();
    words.extend(selection_words(&order.selection, order.detail));
    words.extend(order.view.words());
    words.extend(order.full.then(|| "--full".to_owned()));
    words
}

fn of_window(sight: Sight<'_>, order: &Order, focus: &Focus, tab: Tab) -> Vec<String> {
    let (scope, tab) = (&focus.scope, if tab == Tab::Table { "table" } else { "graph" });
    let mut words = vec![
        "syndicate-live".to_owned(),
        format!("--screenshot={tab}.png"),
        format!("--tab={tab}"),
    ];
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
    selection.collapse = closed.map(|node| node.name.clone()).collect();
    words.extend(selection_words(&selection, Default::default()));
    words
}
