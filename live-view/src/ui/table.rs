//! The actors as a tree, with the members of each dataspace sorted by a column.

use eframe::egui::{Align, Button, Layout, RichText, Sense, Ui};
use egui_extras::{Column, TableBuilder};
use foldhash::{HashMap, HashSet};
use syndicate_msd_render::Ink;
use syndicate_runtime::trace::ActorPath;

use super::palette::{Palette, amount, time};
use super::text::fitted;
use super::{Choice, Focus};
use crate::model::{Actor, Model};

const COLUMNS: [&str; 6] = ["Actor", "Events/s", "Busy", "Queue delay", "Held", "Source"];

#[derive(Default)]
pub(super) struct Table {
    /// The column, and whether its usual order is turned round. `None` is the order of spawning.
    order: Option<(usize, bool)>,
}

fn source(model: &Model, actor: &Actor) -> String {
    model
        .cast
        .identity(&actor.path)
        .and_then(|identity| identity.location)
        .map(|at| at.to_string())
        .unwrap_or_default()
}

impl Table {
    /// Numbers go from large to small, and text from A to Z.
    fn sort(&self, model: &Model, actors: &mut [&Actor]) {
        actors.sort_by_key(|actor| actor.path.id());
        let Some((column, reversed)) = self.order else { return };
        actors.sort_by_cached_key(|actor| match column {
            0 => (0, actor.label.to_lowercase()),
            1 => (-(model.per_second(actor.events) * 10.0) as i64, String::new()),
            2 => (-(actor.busy_nanos as f64) as i64, String::new()),
            3 => (-actor.delay_nanos.unwrap_or(-1.0) as i64, String::new()),
            4 => (-(model.held(actor) as i64), String::new()),
            _ => (0, source(model, actor)),
        });
        if reversed {
            actors.reverse();
        }
    }

    /// Each row with its depth. What the search finds is shown with the dataspaces around it.
    fn rows<'a>(&self, model: &'a Model, focus: &Focus) -> Vec<(usize, &'a Actor)> {
        let searching = !focus.search.trim().is_empty();
        let found = model.graph.node_weights().filter(|actor| searching && focus.finds(actor));
        let found: HashSet<&ActorPath> = found.flat_map(|actor| actor.path.ancestry()).collect();
        let mut members: HashMap<Option<&ActorPath>, Vec<&Actor>> = HashMap::default();
        for actor in
            model.graph.node_weights().filter(|actor| !searching || found.contains(&actor.path))
        {
            members.entry(actor.path.parent()).or_default().push(actor);
        }
        let (mut rows, mut pending) = (Vec::new(), Vec::new());
        let mut open = |dataspace: Option<&'a ActorPath>, depth: usize, pending: &mut Vec<_>| {
            let mut inside = members.remove(&dataspace).unwrap_or_default();
            self.sort(model, &mut inside);
            pending.extend(inside.into_iter().rev().map(|actor| (depth, actor)));
        };
        open(None, 0, &mut pending);
        while let Some((depth, actor)) = pending.pop() {
            rows.push((depth, actor));
            if actor.dataspace && (searching || !focus.scope.collapsed.contains(&actor.path)) {
                open(Some(&actor.path), depth + 1, &mut pending);
            }
        }
        rows
    }

    pub(super) fn show(&mut self, ui: &mut Ui, model: &Model, focus: &mut Focus) {
        let (rows, palette) = (self.rows(model, focus), Palette::of(ui));
        ui.style_mut().interaction.selectable_labels = false;
        let widths = [
            Column::remainder().at_least(110.0),
            Column::exact(72.0),
            Column::exact(72.0),
            Column::exact(92.0),
            Column::exact(52.0),
            Column::remainder(),
        ];
        let table = widths
            .into_iter()
            .fold(TableBuilder::new(ui), |table, column| table.column(column.clip(true)));
        let table = table
            .striped(true)
            .sense(Sense::click())
            .auto_shrink(false)
            .min_scrolled_height(0.0)
            .cell_layout(Layout::left_to_right(Align::Center));
        let aligned = |column| {
            if (1..5).contains(&column) {
                Layout::right_to_left(Align::Center)
            } else {
                Layout::left_to_right(Align::Center)
            }
        };
        let table = table.header(20.0, |mut header| {
            for (column, title) in COLUMNS.into_iter().enumerate() {
                let current = self
                    .order
                    .filter(|(sorted, _)| *sorted == column)
                    .map(|(_, reversed)| reversed);
                let mark = current.map_or("", |reversed| {
                    if reversed == (1..5).contains(&column) { " ▲" } else { " ▼" }
                });
                header.col(|ui| {
                    let button =
                        Button::new(RichText::new(format!("{title}{mark}")).strong()).frame(false);
                    if ui.with_layout(aligned(column), |ui| ui.add(button)).inner.clicked() {
                        self.order = (current != Some(true)).then_some((column, current.is_some()));
                    }
                });
            }
        });
        table.body(|body| {
            body.rows(19.0, rows.len(), |mut row| {
                let (depth, actor) = rows[row.index()];
                row.set_selected(
                    matches!(&focus.choice, Some(Choice::Actor(path)) if *path == actor.path),
                );
                row.col(|ui| name_cell(ui, depth, actor, palette, focus));
                let busy = if model.timeless || actor.busy_nanos == 0 {
                    String::new()
                } else {
                    time(actor.busy_nanos as f64)
                };
                let delay = actor.delay_nanos.map(time).unwrap_or_default();
                let cells = [
                    amount(model.per_second(actor.events)),
                    busy,
                    delay,
                    model.held(actor).to_string(),
                    source(model, actor),
                ];
                for (text, column) in cells.into_iter().zip(1..) {
                    row.col(|ui| {
                        _ = ui.with_layout(aligned(column), |ui| {
                            fitted(ui, &text, ui.visuals().text_color())
                        })
                    });
                }
                if row.response().clicked() {
                    focus.choose(Some(Choice::Actor(actor.path.clone())));
                }
            });
        });
    }
}

fn name_cell(ui: &mut Ui, depth: usize, actor: &Actor, palette: Palette, focus: &mut Focus) {
    ui.add_space(14.0 * depth.min(12) as f32);
    if actor.dataspace && depth > 0 {
        let mark = if focus.scope.collapsed.contains(&actor.path) { "▸" } else { "▾" };
        if ui.add(Button::new(mark).frame(false)).on_hover_text("Collapse or expand").clicked() {
            focus.toggle_collapsed(&actor.path);
        }
    }
    let (note, colour) = match (&actor.crash, actor.gone) {
        (Some(_), _) => (" (crashed)", palette.stroke(Ink::Crash)),
        (None, Some(_)) => (" (gone)", ui.visuals().weak_text_color()),
        _ => ("", ui.visuals().text_color()),
    };
    fitted(ui, &format!("{}{note}", actor.label), colour);
}
