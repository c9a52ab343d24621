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

/// What the views show, in words. That may lag behind what has been asked for.
fn describe(sight: Sight<'_>, period: &Period) -> String {
    let (Sight { session, activity, .. }, is_rates) = (sight, sight.picture.gauge.is_rates());
    match (period.replay.latest().is_some(), is_rates) {
        (true, true) => format!("Rates at {}", sight.moment(activity.now)),
        (true, false) => {
            let range = Span::between(activity.began.unwrap_or(0), activity.now);
            let length = format!(" ({})", time(range.length() as f64));
            let length = if activity.is_timeless { "" } else { &length };
            format!(
                "Totals from {} to {}{length}",
                sight.moment(range.from),
                sight.moment(range.to)
            )
        }
        (false, true) => "Rates now".to_owned(),
        _ if session.has_ended => "Totals of the whole run".to_owned(),
        _ => format!("Totals so far, up to {}", sight.moment(activity.now)),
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
    ui.strong(describe(sight, period));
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
        ui.weak("Drag over the tracks for a range, scroll to zoom, click a turn");
    }
    sight.report(ui, &period.replay, "counting");
    request
}
