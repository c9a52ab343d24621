//! Charts of throughput and queue depth, and the list of what went wrong.

use eframe::egui::{Label, RichText, ScrollArea, Sense, Shape, Stroke, Ui, pos2, vec2};
use syndicate_msd_render::Ink;

use super::palette::{Palette, amount};
use super::{Choice, Focus};
use crate::model::{Model, SAMPLES};

fn chart(ui: &mut Ui, title: &str, values: &[f64], ink: Ink) {
    let (palette, peak) = (Palette::of(ui), values.iter().copied().fold(0.0, f64::max));
    ui.horizontal(|ui| {
        ui.strong(format!("{title}: {}", amount(values.last().copied().unwrap_or(0.0))));
        ui.add(Label::new(RichText::new(format!("peak {}", amount(peak))).weak()).truncate());
    });
    let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), 44.0), Sense::hover());
    ui.painter().rect_filled(rect, 3.0, palette.fill(Ink::Page));
    let (inner, pitch) = (rect.shrink(3.0), (rect.width() - 6.0) / (SAMPLES.0 - 1) as f32);
    let point = |(value, age): (&f64, u16)| {
        pos2(
            inner.right() - f32::from(age) * pitch,
            inner.bottom() - (value / peak.max(1.0)) as f32 * inner.height(),
        )
    };
    ui.painter().add(Shape::line(
        values.iter().rev().zip(0..).map(point).collect(),
        Stroke::new(1.5, palette.stroke(ink)),
    ));
    let latest = values.last().map(|value| point((value, 0)));
    latest.into_iter().for_each(|at| _ = ui.painter().circle_filled(at, 2.5, palette.stroke(ink)));
    let age = response.hover_pos().map(|at| ((inner.right() - at.x) / pitch).round() as usize);
    if let Some((age, value)) = age.and_then(|age| Some((age, values.iter().rev().nth(age)?))) {
        response.on_hover_text_at_pointer(format!(
            "{}, {:.1} s ago",
            amount(*value),
            age as f64 * SAMPLES.1
        ));
    }
}

pub(super) fn show(ui: &mut Ui, model: &Model, warnings: &[String], focus: &mut Focus) {
    // The last sample is still filling, and would always look like a dip. Throughput is averaged over a second.
    let whole: Vec<_> =
        model.samples.iter().take(model.samples.len().saturating_sub(1).max(1)).collect();
    let second = |end: usize| &whole[end.saturating_sub(3)..=end];
    let mean = |end| {
        second(end).iter().map(|sample| sample.events as f64).sum::<f64>()
            / second(end).len() as f64
            / SAMPLES.1
    };
    ui.columns_const(|[left, right]| {
        chart(left, "Events/s", &(0..whole.len()).map(mean).collect::<Vec<_>>(), Ink::Arrow);
        chart(
            right,
            "Queue",
            &whole.iter().map(|sample| sample.queue_depth as f64).collect::<Vec<_>>(),
            Ink::Event,
        );
    });
    ui.add_space(4.0);
    ui.strong("Problems");
    let alarm = Palette::of(ui).stroke(Ink::Crash);
    ScrollArea::vertical().id_salt("problems").auto_shrink(false).min_scrolled_height(0.0).show(
        ui,
        |ui| {
            warnings.iter().for_each(|warning| _ = ui.colored_label(alarm, warning));
            if model.crowded {
                ui.weak("There are more edges than the graph can hold, so some are left out.");
            }
            if model.problems.incidents().next().is_none() && warnings.is_empty() {
                ui.weak("None so far.");
            }
            for incident in model.problems.incidents() {
                let text = RichText::new(format!(
                    "{} at step {}: {}",
                    incident.kind, incident.step, incident.text
                ))
                .color(alarm);
                if ui
                    .add(
                        Label::new(text)
                            .truncate()
                            .show_tooltip_when_elided(false)
                            .selectable(false)
                            .sense(Sense::click()),
                    )
                    .on_hover_text(&incident.details)
                    .clicked()
                {
                    (focus.choice, focus.step) =
                        (Some(Choice::Actor(incident.actor.clone())), Some(incident.step));
                }
            }
        },
    );
}
