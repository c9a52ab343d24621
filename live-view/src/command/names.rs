//! Checks the selection against the file.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;

use eframe::egui::Context;
use syndicate_tracer::cli::within_budget;
use syndicate_tracer::{ActorPattern, Kinds, Point, Selected, Selection, Store, Verdict};

use crate::ui::{Settings, Tab};

/// Whether a pass over it takes less time than opening a window does.
pub(super) fn is_small(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| found.len() <= 2 << 20)
}

/// A misspelt name is an error here too, and not a note in a window. It reads only until it is sure.
pub(super) fn check_names(path: &Path, settings: &Settings) -> Result<(), syndicate_tracer::Error> {
    let Settings { selection, view, .. } = settings;
    let options = view.options(settings.detail, settings.full);
    let named = [("--expand", &options.expand), ("--order", &options.order)];
    let named =
        named.into_iter().flat_map(|(option, names)| names.iter().map(move |it| (option, it)));
    let mut unmet = Vec::from_iter(named.map(|(option, name)| (option, ActorPattern::new(name))));
    if unmet.is_empty() && *selection == Selection::default() {
        return Ok(());
    }
    // The graph has every kind of the run in any range, even in one in which nothing happened.
    let (mut selection, store) = (selection.clone(), settings.opener.open(path)?);
    if settings.tab != Tab::Diagram && starts_in_the_run(&selection, &store) {
        (selection.from, selection.to) = (None, None);
    }
    let (mut kinds, mut is_shown) = (Kinds::default(), false);
    Selected::of(store, &selection)?.for_each(|record, verdict, selected| {
        kinds.observe(record);
        is_shown |= verdict == Verdict::Shown;
        if !unmet.is_empty() {
            let (actor, cast) = (record.actor.shown(), selected.cast());
            let kind = kinds.of(actor, cast);
            let labels = [cast.label(actor), kinds.get(kind).label.clone()];
            unmet.retain_mut(|(_, it)| {
                !labels.iter().any(|label| it.names_label(actor, label.clone()))
            });
        }
        let is_due = record.step.get().is_multiple_of(256) && is_shown && unmet.is_empty();
        if is_due && selected.check_names().is_ok() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?;
    unmet.iter().try_for_each(|(option, pattern)| pattern.check(option))
}

fn starts_in_the_run(selection: &Selection, store: &Store) -> bool {
    match (selection.from, store.ends()) {
        (Some(Point::Time(from)), Some([_, (_, Some(last))])) => from <= last,
        _ => false,
    }
}

/// The same for a large file, without holding up the first picture.
pub(super) fn check_beside(
    context: &Context,
    (path, settings): (PathBuf, Settings),
    refusal: &Arc<OnceLock<String>>,
) -> Option<JoinHandle<()>> {
    let (context, refusal) = (context.clone(), refusal.clone());
    let check = move || {
        if let Ok(Err(error)) = within_budget(|| check_names(&path, &settings)) {
            refusal.get_or_init(|| error.to_string());
            context.request_repaint();
        }
    };
    // Without a thread the diagram still says what is wrong.
    std::thread::Builder::new().stack_size(syndicate_tracer::STACK_BYTES).spawn(check).ok()
}
