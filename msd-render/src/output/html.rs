//! One page that needs nothing else: the SVG, below its map, with a script for what can be clicked.

use std::io::{self, Write};

use super::markup::hex;
use super::svg;
use crate::layout::{Diagram, View};
use crate::theme::{Ink, Theme};

/// They share one scope, and each uses only those before it.
const SCRIPTS: [&str; 5] = [
    include_str!("page/picture.js"),
    include_str!("page/heads.js"),
    include_str!("page/light.js"),
    include_str!("page/lanes.js"),
    include_str!("page/input.js"),
];

pub(super) fn write(
    diagram: &Diagram,
    theme: Theme,
    scale: f32,
    mut out: impl Write,
) -> io::Result<()> {
    let [page, text, muted] =
        [Ink::Page, Ink::Text, Ink::Muted].map(|ink| hex(theme.style(ink).fill));
    let [rule, accent] = [Ink::Lifeline, Ink::Arrow].map(|ink| hex(theme.style(ink).stroke));
    let hidden = if diagram.map.is_some() { "" } else { " hidden" };
    let view = match diagram.view {
        View::Boxes => "boxes",
        View::Arrows => "arrows",
        View::Map => "map",
    };
    let scope = svg::scope(diagram, theme);
    write!(
        out,
        r##"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>Syndicate trace</title>
<style>
:root {{ --page: {page}; --text: {text}; --muted: {muted}; --rule: {rule}; --accent: {accent}; }}
{}</style>
<header>
<input id="search" type="search" placeholder="Search a value, name or step" aria-label="Search">
<a id="to-map" href="#map"{hidden}>Map</a>
<span id="status" role="status"></span>
</header>
"##,
        include_str!("page/page.css")
    )?;
    if let Some(map) = &diagram.map {
        writeln!(out, r#"<nav id="map" aria-label="Map">"#)?;
        svg::write(map, theme, scale, true, &mut out)?;
        writeln!(out, "</nav>")?;
    }
    writeln!(
        out,
        r#"<div id="sticky"><svg id="heads" class="{scope}" aria-hidden="true"></svg></div>"#
    )?;
    let names = if diagram.whole_names { r#" data-names="whole""# } else { "" };
    writeln!(out, r#"<main data-view="{view}" data-heads-top="{}"{names}>"#, diagram.heads_top)?;
    svg::write(diagram, theme, scale, true, &mut out)?;
    write!(out, "</main>\n<script type=\"module\">\n{}</script>\n</html>\n", SCRIPTS.concat())
}
