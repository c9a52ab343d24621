//! Colours and number formats. The colours are the diagram's, so that the tabs look alike.

use eframe::egui::{Color32, Ui};
use syndicate_msd_render::{Ink, Theme};

#[derive(Clone, Copy)]
pub(super) struct Palette(pub(super) Theme);

impl Palette {
    pub(super) fn of(ui: &Ui) -> Palette {
        Palette(if ui.visuals().dark_mode { Theme::Dark } else { Theme::Light })
    }

    pub(super) fn fill(self, ink: Ink) -> Color32 {
        colour(self.0.style(ink).fill)
    }

    pub(super) fn stroke(self, ink: Ink) -> Color32 {
        colour(self.0.style(ink).stroke)
    }
}

fn colour(rgb: Option<[u8; 3]>) -> Color32 {
    rgb.map_or(Color32::TRANSPARENT, |[r, g, b]| Color32::from_rgb(r, g, b))
}

/// `0.4`, `12`, `3.4k`, `1.2M`
pub(super) fn amount(n: f64) -> String {
    match n {
        ..0.05 => "0".to_owned(),
        ..10.0 if n.fract() != 0.0 => format!("{n:.1}"),
        ..1e3 => format!("{n:.0}"),
        ..1e6 => format!("{:.1}k", n / 1e3),
        _ => format!("{:.1}M", n / 1e6),
    }
}

pub(super) fn time(nanos: f64) -> String {
    syndicate_runtime::trace::Time::from_nanos(nanos as u64).to_string()
}
