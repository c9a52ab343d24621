//! The text of an SVG file.

use crate::layout::Rect;
use crate::theme::Style;

/// Bytes of markup, built without the formatting machinery, which is too slow for large diagrams.
#[derive(Default)]
pub(super) struct Markup(pub(super) Vec<u8>);

impl Markup {
    #[inline(always)]
    pub(super) fn raw(&mut self, text: &str) -> &mut Markup {
        self.0.extend_from_slice(text.as_bytes());
        self
    }

    /// Most of a file is numbers. Those of up to eight digits are gathered in a word, and stored at once.
    pub(super) fn number<N: itoa::Integer + TryInto<u32>>(&mut self, n: N) -> &mut Markup {
        let Some(mut rest) = n.try_into().ok().filter(|n| *n < 100_000_000) else {
            return self.raw(itoa::Buffer::new().format(n));
        };
        let (mut digits, mut end) = (0_u64, self.0.len());
        loop {
            (digits, rest, end) =
                (digits << 8 | u64::from(b'0' + (rest % 10) as u8), rest / 10, end + 1);
            if rest == 0 {
                break;
            }
        }
        self.0.extend_from_slice(&digits.to_le_bytes());
        self.0.truncate(end);
        self
    }

    /// Text from a trace has no control characters left by now, so these three are all there is.
    pub(super) fn escaped(&mut self, text: &str) -> &mut Markup {
        if !text.bytes().fold(false, |any, byte| any | matches!(byte, b'<' | b'>' | b'&')) {
            return self.raw(text);
        }
        for byte in text.bytes() {
            match byte {
                b'<' => _ = self.raw("&lt;"),
                b'>' => _ = self.raw("&gt;"),
                b'&' => _ = self.raw("&amp;"),
                _ => self.0.push(byte),
            }
        }
        self
    }

    pub(super) fn escaped_in_quotes(&mut self, text: &str) -> &mut Markup {
        for (index, part) in text.split('"').enumerate() {
            self.raw(if index > 0 { "&quot;" } else { "" }).escaped(part);
        }
        self
    }

    /// Ends the value of one attribute, and begins that of the next.
    #[inline(always)]
    pub(super) fn attribute(&mut self, name: &str) -> &mut Markup {
        self.raw("\" ").raw(name).raw("=\"")
    }

    /// Items with spaces between them.
    pub(super) fn list<T>(
        &mut self,
        items: &[T],
        write: impl for<'a> Fn(&'a mut Markup, &T) -> &'a mut Markup,
    ) {
        for (index, item) in items.iter().enumerate() {
            write(self.raw(if index > 0 { " " } else { "" }), item);
        }
    }

    /// Leaves the element open for more attributes.
    pub(super) fn rect(&mut self, rect: Rect, radius: i32) -> &mut Markup {
        self.raw("<rect x=\"").number(rect.x).raw("\" y=\"").number(rect.y);
        self.raw("\" width=\"")
            .number(rect.width)
            .raw("\" height=\"")
            .number(rect.height)
            .raw("\"");
        if radius > 0 { self.raw(" rx=\"").number(radius).raw("\"") } else { self }
    }

    /// The `d` attribute of a path.
    pub(super) fn points(&mut self, points: &[[i32; 2]]) -> &mut Markup {
        for (index, [x, y]) in points.iter().enumerate() {
            self.raw(if index == 0 { " d=\"M" } else { "L" }).number(*x).raw(" ").number(*y);
        }
        self.raw("\"")
    }
}

pub(super) fn hex(rgb: Option<[u8; 3]>) -> String {
    rgb.map_or("none".into(), |[r, g, b]| format!("#{r:02x}{g:02x}{b:02x}"))
}

pub(super) fn css(style: Style) -> String {
    let stroke =
        style.stroke.map(|_| format!(";stroke:{};stroke-width:{}", hex(style.stroke), style.width));
    let dash = style.dash.map(|dash| format!(";stroke-dasharray:{dash}"));
    format!("fill:{}{}{}", hex(style.fill), stroke.unwrap_or_default(), dash.unwrap_or_default())
}
