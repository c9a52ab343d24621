//! The window's fonts and colours.

use std::sync::Arc;

use eframe::egui::{Context, FontData, FontDefinitions, FontFamily, Theme};
use eframe::epaint::text::{FallbackRequest, FontInsert};
use syndicate_msd_render::{Ink, fallback_font, font_data};

use super::palette::Palette;
use super::text::FONT;

pub(super) fn install(context: &Context) {
    let mut fonts = FontDefinitions::default();
    fonts.font_data.insert(FONT.into(), FontData::from_static(font_data()).into());
    let fallbacks = fonts.families.get(&FontFamily::Proportional).cloned().unwrap_or_default();
    fonts.families.values_mut().for_each(|family| family.push(FONT.into()));
    fonts.families.insert(FontFamily::Name(FONT.into()), [vec![FONT.into()], fallbacks].concat());
    context.set_fonts(fonts);
    context.add_font_provider(Arc::new(system_font));

    let themes = [
        (Theme::Light, syndicate_msd_render::Theme::Light),
        (Theme::Dark, syndicate_msd_render::Theme::Dark),
    ];
    for (theme, palette) in themes.map(|(theme, ours)| (theme, Palette(ours))) {
        context.style_mut_of(theme, |style| {
            let text = palette.faded(palette.fill(Ink::Text), 0.9);
            style.visuals.widgets.noninteractive.fg_stroke.color = text;
            style.visuals.widgets.inactive.fg_stroke.color = text;
            style.visuals.weak_text_color = Some(palette.fill(Ink::Muted));
            style.visuals.hyperlink_color = palette.stroke(Ink::Arrow);
        });
    }
}

/// The font that the renderer would take, so that a name is as wide as its box was made for.
fn system_font(request: &FallbackRequest<'_>) -> Option<FontInsert> {
    let (id, data, index) = fallback_font(request.cluster.chars().next()?)?;
    let data = FontData { index, ..FontData::from_static(data) };
    Some(FontInsert { name: format!("system-{id}"), data, families: Vec::new() })
}
