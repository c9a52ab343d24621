//! Colours. They are the diagram's, so that the tabs look alike.

use eframe::egui::{Color32, Ui};
use syndicate_msd_render::{Ink, Theme};
use syndicate_tracer::Sort;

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

    pub(super) fn of_sort(self, sort: Sort) -> Color32 {
        self.stroke(match sort {
            Sort::Assertion => Ink::Asserting,
            Sort::Interest => Ink::Asking,
            Sort::Retraction => Ink::Retracting,
            _ => Ink::Arrow,
        })
    }

    /// Mixed with the page, since a see-through colour would show what lies under it.
    pub(super) fn faded(self, colour: Color32, strength: f32) -> Color32 {
        self.fill(Ink::Page).lerp_to_gamma(colour, strength)
    }
}

fn colour(rgb: Option<[u8; 3]>) -> Color32 {
    rgb.map_or(Color32::TRANSPARENT, |[r, g, b]| Color32::from_rgb(r, g, b))
}
