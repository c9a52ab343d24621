//! The buttons above the timeline.

use eframe::egui::{ComboBox, Ui};

use crate::model::clock::Span;
use crate::ui::focus::Place;
use crate::ui::period::{Period, SPEEDS};
use crate::ui::sight::Sight;
use crate::words::time;

/// What the timeline is asked to do.
pub(in crate::ui) enum Request {
    Jump(u64),
    PlayOrPause,
    Speed(f64),
    Latest,
    Zoom(Option<Span>),
}

/// What the views show, in words.
fn describe(sight: Sight<'_>, period: &Period, place: &Place) -> String {
    let is_timeless = sight.session.model.activity.is_timeless;
    match (period.playhead, place.range) {
        (Some(at), _) => format!("Rates at {}", sight.moment(at)),
        (_, Some(range)) => {
            let length = if is_timeless {
                String::new()
            } else {
                format!(" ({})", time(range.length() as f64))
            };
            format!(
                "Totals from {} to {}{length}",
                sight.moment(range.from),
                sight.moment(range.to)
            )
        }
        _ if sight.session.is_live() => "Rates now".to_owned(),
        _ => "Totals of the whole run".to_owned(),
    }
}

pub(super) fn show(
    ui: &mut Ui,
    sight: Sight<'_>,
    period: &Period,
    place: &Place,
    zoomed: Option<Span>,
) -> Option<Request> {
    let (session, mut request) = (sight.session, None);
    if ui.button(if period.is_moving(session) { "Pause" } else { "Play" }).clicked() {
        request = Some(Request::PlayOrPause);
    }
    let speed = period.speed(session);
    ComboBox::from_id_salt("speed").width(64.0).selected_text(format!("{speed}×")).show_ui(
        ui,
        |ui| {
            for choice in SPEEDS {
                if ui.selectable_label(choice == speed, format!("{choice}×")).clicked() {
                    request = Some(Request::Speed(choice));
                }
            }
        },
    );
    ui.strong(describe(sight, period, place));
    if !period.is_latest()
        && ui.button(if session.is_live() { "Go live" } else { "Whole run" }).clicked()
    {
        request = Some(Request::Latest);
    }
    if place.range.is_some() && place.range != zoomed && ui.button("Zoom to range").clicked() {
        request = Some(Request::Zoom(place.range));
    }
    if zoomed.is_some() && ui.button("Zoom out").clicked() {
        request = Some(Request::Zoom(None));
    }
    if period.is_latest() && zoomed.is_none() {
        ui.weak("Drag for a range, scroll to zoom, click a turn");
    }
    sight.report(ui, &period.replay, "counting");
    request
}
