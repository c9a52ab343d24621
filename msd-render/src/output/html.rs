//! One page that needs nothing else: the SVG, with a script for heads, search and causes.

use std::io::{self, Write};

use super::svg::{self, hex};
use crate::layout::Diagram;
use crate::theme::{Ink, Theme};

pub(super) fn write(
    diagram: &Diagram,
    theme: Theme,
    scale: f32,
    mut out: impl Write,
) -> io::Result<()> {
    let [page, text, muted] =
        [Ink::Page, Ink::Text, Ink::Muted].map(|ink| hex(theme.style(ink).fill));
    let [rule, accent] = [Ink::Lifeline, Ink::Arrow].map(|ink| hex(theme.style(ink).stroke));
    let scope = svg::scope(diagram, theme);
    write!(
        out,
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>Syndicate trace</title>
<style>
:root {{ --page: {page}; --text: {text}; --muted: {muted}; --rule: {rule}; --accent: {accent}; }}
{}</style>
<header>
<input id="search" type="search" placeholder="Search a value, name or step" aria-label="Search">
<span id="status" role="status"></span>
</header>
<div id="sticky"><svg id="heads" class="{scope}" aria-hidden="true"></svg></div>
<main>
"#,
        include_str!("page.css")
    )?;
    svg::write(diagram, theme, scale, true, &mut out)?;
    write!(
        out,
        "</main>\n<script type=\"module\">\n{}</script>\n</html>\n",
        include_str!("page.js")
    )
}
