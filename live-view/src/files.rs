//! Writes what the window shows to files. Each appears whole, or not at all.

use std::path::Path;

use anyhow::{Context as _, Result, ensure};
use eframe::egui::ColorImage;
use syndicate_msd_render::{Diagram, Format, Picture, Theme};
use syndicate_tracer::Store;
use syndicate_tracer::cli::Output;

pub(crate) fn write_image(image: &ColorImage, path: &Path) -> Result<()> {
    let mut out = Output::create(Some(path), false)?;
    let mut encoder = png::Encoder::new(&mut out, image.width() as u32, image.height() as u32);
    encoder.set_color(png::ColorType::Rgb);
    let pixels: Vec<u8> =
        image.pixels.iter().flat_map(|pixel| [pixel.r(), pixel.g(), pixel.b()]).collect();
    encoder.write_header()?.write_image_data(&pixels)?;
    Ok(out.commit()?)
}

pub(crate) fn write_diagram(diagram: &Diagram, theme: Theme, path: &Path) -> Result<()> {
    let format = Format::for_path(path).context("end the name with .svg, .png, .pdf or .html")?;
    let picture = Picture::new(diagram, format, theme, 1.0)?;
    ensure!(picture.files() == 1, "the diagram is too tall for a PNG; save it as .svg or .pdf");
    let mut out = Output::create(Some(path), false)?;
    picture.write(0, &mut out)?;
    Ok(out.commit()?)
}

pub(crate) fn write_history(store: &Store, path: &Path) -> Result<()> {
    let mut out = Output::create(Some(path), true)?;
    store.save(&mut out, path)?;
    Ok(out.commit()?)
}
