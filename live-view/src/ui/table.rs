//! The table tab: the nodes as a tree, with the members of each dataspace sorted by a column.

use eframe::egui::{Align, Button, Layout, RichText, Sense, Ui};
use egui_extras::{Column, TableBuilder, TableRow};
use syndicate_msd_render::Ink;

use super::focus::Focus;
use super::palette::Palette;
use super::sight::Sight;
use super::text::fitted;
use crate::graph::parts::{Node, Party, Shape};
use crate::graph::picture::Picture;
use crate::model::meter::Gauge;
use crate::model::traffic::Load;
use crate::scene::trouble;
use crate::words::{amount, busy, time};

/// A column of numbers.
struct Figure {
    title: &'static str,
    value: fn(&Load, Gauge) -> Option<f64>,
    text: fn(f64, &Load, Gauge) -> String,
}

const AMOUNT: fn(f64, &Load, Gauge) -> String = |value, _, _| amount(value);
const TIME: fn(f64, &Load, Gauge) -> String = |value, _, _| time(value);

const FIGURES: [Figure; 5] = [
    Figure {
        title: "Events",
        value: |load, gauge| Some(gauge.read(load.events)),
        text: |value, _, gauge| amount(value) + if gauge.is_rates() { "/s" } else { "" },
    },
    Figure {
        title: "Busy",
        value: |load, gauge| Some(gauge.read(load.busy_nanos)).filter(|nanos| *nanos > 0.0),
        text: |_, load, gauge| busy(load.busy_nanos, gauge),
    },
    Figure { title: "Queue delay", value: |load, gauge| load.delay_nanos(gauge), text: TIME },
    Figure {
        title: "Longest turn",
        value: |load, _| Some(load.longest_turn?.0 as f64),
        text: TIME,
    },
    Figure { title: "Held", value: |load, _| Some(load.held as f64), text: AMOUNT },
];
const SOURCE: usize = FIGURES.len() + 1;

fn figure(column: usize) -> Option<&'static Figure> {
    FIGURES.get(column.checked_sub(1)?)
}

fn source(node: &Node) -> String {
    let place = node.location.map(|at| at.to_string()).unwrap_or_default();
    place.rsplit(['/', '\\']).next().unwrap_or_default().to_owned()
}

/// For each node. A dataspace has that of all its members.
fn loads(picture: &Picture) -> Vec<Load> {
    let mut loads = Vec::from_iter(picture.nodes.iter().map(|node| node.load));
    for (at, node) in picture.nodes.iter().enumerate().rev() {
        let load = loads[at];
        node.parent.into_iter().for_each(|parent| loads[parent].merge(&load));
    }
    loads
}

fn aligned(column: usize) -> Layout {
    if figure(column).is_some() {
        Layout::right_to_left(Align::Center)
    } else {
        Layout::left_to_right(Align::Center)
    }
}

#[derive(Default)]
pub(super) struct Table {
    /// The column, and whether its usual order is turned round. `None` is the order of spawning.
    order: Option<(usize, bool)>,
    loads: Vec<Load>,
}

impl Table {
    /// Numbers go from large to small, and text from A to Z.
    fn sort(&self, picture: &Picture, members: &mut [usize]) {
        let Some((column, is_reversed)) = self.order else { return };
        members.sort_by_cached_key(|at| match (&picture.nodes[*at], figure(column)) {
            (_, Some(figure)) => (
                -((figure.value)(&self.loads[*at], picture.gauge).unwrap_or(-1.0) * 10.0) as i64,
                String::new(),
            ),
            (node, None) if column == SOURCE => (0, source(node)),
            (node, None) => (0, node.name.to_lowercase()),
        });
        if is_reversed {
            members.reverse();
        }
    }

    /// Each row with its depth. What the search finds is shown with the dataspaces around it.
    fn rows(&self, sight: Sight<'_>) -> Vec<(usize, usize)> {
        let picture = sight.picture;
        let mut rows = picture.rows(|members| self.sort(picture, members));
        if let Some(light) = sight.light(&Default::default()) {
            let mut is_shown = vec![false; picture.nodes.len()];
            let found = (0..picture.nodes.len()).filter(|at| light.nodes[*at]);
            found.flat_map(|at| picture.ancestry(at)).for_each(|at| is_shown[at] = true);
            rows.retain(|(_, at)| is_shown[*at]);
        }
        rows
    }

    pub(super) fn show(&mut self, ui: &mut Ui, sight: Sight<'_>, focus: &mut Focus) {
        self.loads = loads(sight.picture);
        let (rows, chosen) = (self.rows(Sight { step: None, ..sight }), sight.chosen(&focus.place));
        ui.style_mut().interaction.selectable_labels = false;
        let table = TableBuilder::new(ui)
            .column(Column::remainder().at_least(130.0).clip(true))
            .columns(Column::exact(86.0), FIGURES.len())
            .column(Column::exact(150.0).clip(true))
            .striped(true)
            .sense(Sense::click())
            .auto_shrink(false)
            .min_scrolled_height(0.0)
            .cell_layout(Layout::left_to_right(Align::Center));
        table.header(22.0, |header| self.header(header)).body(|body| {
            body.rows(20.0, rows.len(), |mut row| {
                let (depth, at) = rows[row.index()];
                let (node, gauge) = (&sight.picture.nodes[at], sight.picture.gauge);
                row.set_selected(chosen.binary_search(&at).is_ok());
                row.col(|ui| name_cell(ui, depth, node, sight.picture, focus));
                let figures = FIGURES.iter().map(|figure| {
                    let value = (figure.value)(&self.loads[at], gauge);
                    value
                        .map(|value| (figure.text)(value, &self.loads[at], gauge))
                        .unwrap_or_default()
                });
                for (text, column) in figures.chain([format!("   {}", source(node))]).zip(1..) {
                    row.col(|ui| {
                        _ = ui.with_layout(aligned(column), |ui| {
                            fitted(ui, &text, ui.visuals().text_color())
                        })
                    });
                }
                if row.response().clicked() {
                    focus.choose_node(node);
                }
            });
        });
    }

    fn header(&mut self, mut row: TableRow<'_, '_>) {
        let titles =
            ["Actor"].into_iter().chain(FIGURES.iter().map(|it| it.title)).chain(["   Source"]);
        for (column, title) in titles.enumerate() {
            let is_reversed = self
                .order
                .filter(|(sorted, _)| *sorted == column)
                .map(|(_, is_reversed)| is_reversed);
            let mark = is_reversed
                .map_or("", |it| if it == figure(column).is_some() { " ▲" } else { " ▼" });
            row.col(|ui| {
                let button =
                    Button::new(RichText::new(format!("{title}{mark}")).strong()).frame(false);
                if ui.with_layout(aligned(column), |ui| ui.add(button)).inner.clicked() {
                    self.order =
                        (is_reversed != Some(true)).then_some((column, is_reversed.is_some()));
                }
            });
        }
    }
}

fn name_cell(ui: &mut Ui, depth: usize, node: &Node, picture: &Picture, focus: &mut Focus) {
    ui.add_space(6.0 + 14.0 * depth.min(12) as f32);
    let is_open =
        node.is_region() || (node.shape != Shape::Closed && matches!(node.party, Party::Actor(_)));
    match focus.toggling(node) {
        Some(effect) => {
            let button = Button::new(if is_open { "▾" } else { "▸" }).frame(false);
            if ui.add_sized([10.0, 16.0], button).on_hover_text(effect).clicked() {
                focus.toggle(node);
            }
        }
        None => ui.add_space(10.0 + ui.spacing().item_spacing.x),
    }
    let (note, colour) = match trouble(node, picture) {
        Some(trouble) => (format!("  {trouble}"), Palette::of(ui).fill(Ink::Alarm)),
        None if node.is_absent() => (String::new(), ui.visuals().weak_text_color()),
        None => (String::new(), ui.visuals().text_color()),
    };
    fitted(ui, &format!("{}{note}", node.title()), colour);
}
