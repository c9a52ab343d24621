//! The embedded font, and system fonts for the scripts that it lacks.

use std::ops::Range;
use std::sync::{LazyLock, Mutex, OnceLock, PoisonError};

use foldhash::HashMap;
use rustybuzz::ttf_parser::{self, GlyphId};
use rustybuzz::{Direction, UnicodeBuffer};

use super::bidi;

/// The size of all text in a diagram, in pixels.
pub const FONT_SIZE: f32 = 12.0;

/// The room left for a character that no font here has. A viewer of the SVG may well have it.
const MISSING_ADVANCE: f32 = 1.35 * FONT_SIZE;

/// The embedded font, DejaVu Sans.
pub fn font_data() -> &'static [u8] {
    dejavu::sans::regular()
}

pub(crate) struct Face {
    /// 0 for the embedded font.
    pub(crate) id: usize,
    pub(crate) data: &'static [u8],
    pub(crate) index: u32,
    shaper: rustybuzz::Face<'static>,
}

/// One glyph of a line, in pixels.
#[derive(Clone)]
pub(crate) struct Glyph {
    pub(crate) face: &'static Face,
    pub(crate) id: u16,
    pub(crate) advance: f32,
    /// From the pen, with y upward.
    pub(crate) offset: [f32; 2],
    /// The bytes of the text that it stands for.
    pub(crate) text: Range<usize>,
}

/// A step in drawing a glyph, in pixels, with y downward.
pub(crate) enum Outline {
    Move([f32; 2]),
    Line([f32; 2]),
    Curve([[f32; 2]; 3]),
    Close,
}

impl Face {
    fn load(id: usize, data: &'static [u8], index: u32) -> Option<Face> {
        Some(Face { id, data, index, shaper: rustybuzz::Face::from_slice(data, index)? })
    }

    fn scale(&self) -> f32 {
        FONT_SIZE / self.shaper.units_per_em() as f32
    }

    pub(crate) fn outline(&self, glyph: u16) -> Vec<Outline> {
        let mut pen = Pen { scale: self.scale(), at: [0.0; 2], steps: Vec::new() };
        self.shaper.outline_glyph(GlyphId(glyph), &mut pen);
        pen.steps
    }
}

struct Pen {
    scale: f32,
    at: [f32; 2],
    steps: Vec<Outline>,
}

impl Pen {
    fn point(&mut self, x: f32, y: f32) -> [f32; 2] {
        self.at = [x, y];
        [x * self.scale, -y * self.scale]
    }
}

impl ttf_parser::OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        let step = Outline::Move(self.point(x, y));
        self.steps.push(step);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let step = Outline::Line(self.point(x, y));
        self.steps.push(step);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        let ([x0, y0], toward) =
            (self.at, |end: f32, control: f32| end + (control - end) * 2.0 / 3.0);
        self.curve_to(toward(x0, x1), toward(y0, y1), toward(x, x1), toward(y, y1), x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        let step = Outline::Curve([self.point(x1, y1), self.point(x2, y2), self.point(x, y)]);
        self.steps.push(step);
    }

    fn close(&mut self) {
        self.steps.push(Outline::Close);
    }
}

static EMBEDDED: LazyLock<Face> =
    LazyLock::new(|| Face::load(0, font_data(), 0).expect("the embedded font is valid"));

/// Glyph and advance of each ASCII character. ASCII is set without kerning or ligatures, which
/// makes measuring it a sum.
static ASCII: LazyLock<[(u16, f32); 128]> = LazyLock::new(|| {
    std::array::from_fn(|code| {
        let glyph = EMBEDDED.shaper.glyph_index(char::from(code as u8)).unwrap_or_default();
        (
            glyph.0,
            f32::from(EMBEDDED.shaper.glyph_hor_advance(glyph).unwrap_or(0)) * EMBEDDED.scale(),
        )
    })
});

#[derive(Default)]
struct Fallbacks {
    loaded: Vec<&'static Face>,
    chosen: HashMap<char, &'static Face>,
}

fn face_for(c: char) -> &'static Face {
    static FALLBACKS: LazyLock<Mutex<Fallbacks>> = LazyLock::new(Mutex::default);
    if EMBEDDED.shaper.glyph_index(c).is_some() {
        return &EMBEDDED;
    }
    let Fallbacks { loaded, chosen } =
        &mut *FALLBACKS.lock().unwrap_or_else(PoisonError::into_inner);
    chosen.entry(c).or_insert_with(|| {
        let known = loaded.iter().copied().find(|face| face.shaper.glyph_index(c).is_some());
        known
            .or_else(|| system_face(c, loaded.len() + 1).inspect(|face| loaded.push(face)))
            .unwrap_or(&EMBEDDED)
    })
}

/// The installed font that diagrams take `c` from, if the embedded one lacks it: a number for the
/// font, its file, and its index in that.
#[doc(hidden)]
pub fn fallback_font(c: char) -> Option<(usize, &'static [u8], u32)> {
    Some(face_for(c)).filter(|face| face.id > 0).map(|face| (face.id, face.data, face.index))
}

/// The plainest installed face that has an outline for `c`. The choice does not depend on the
/// order in which the system lists its fonts.
fn system_face(c: char, id: usize) -> Option<&'static Face> {
    static SYSTEM: OnceLock<fontdb::Database> = OnceLock::new();
    let fonts = SYSTEM.get_or_init(|| {
        let mut fonts = fontdb::Database::new();
        fonts.load_system_fonts();
        fonts
    });
    let mut faces: Vec<_> = fonts.faces().collect();
    faces.sort_by_key(|face| {
        let name = &face.post_script_name;
        (
            face.style != fontdb::Style::Normal,
            face.weight.0.abs_diff(400),
            !name.contains("Sans"),
            face.monospaced,
            name,
        )
    });
    faces.into_iter().find_map(|face| {
        fonts.with_face_data(face.id, |data, index| {
            let parsed = ttf_parser::Face::parse(data, index).ok()?;
            parsed.glyph_bounding_box(parsed.glyph_index(c)?)?;
            Some(&*Box::leak(Box::new(Face::load(id, Vec::leak(data.to_vec()), index)?)))
        })?
    })
}

/// The glyphs of one line, from left to right.
pub(crate) fn shape(text: &str) -> Vec<Glyph> {
    if text.is_ascii() {
        let glyph = |(at, code): (usize, u8)| {
            let (id, advance) = ASCII[usize::from(code)];
            Glyph { face: &EMBEDDED, id, advance, offset: [0.0; 2], text: at..at + 1 }
        };
        return text.bytes().enumerate().map(glyph).collect();
    }
    let mut glyphs = Vec::new();
    for (run, backward) in bidi::runs(text) {
        let mut pieces: Vec<(&'static Face, Range<usize>)> = Vec::new();
        for (at, c) in text[run.clone()].char_indices().map(|(at, c)| (at + run.start, c)) {
            match (pieces.last_mut(), face_for(c)) {
                (Some((last, range)), face) if last.id == face.id => range.end = at + c.len_utf8(),
                (_, face) => pieces.push((face, at..at + c.len_utf8())),
            }
        }
        if backward {
            pieces.reverse();
        }
        pieces
            .into_iter()
            .for_each(|(face, range)| shape_piece(face, text, range, backward, &mut glyphs));
    }
    glyphs
}

fn shape_piece(
    face: &'static Face,
    text: &str,
    range: Range<usize>,
    backward: bool,
    glyphs: &mut Vec<Glyph>,
) {
    let mut buffer = UnicodeBuffer::new();
    buffer.push_str(&text[range.clone()]);
    buffer.set_direction(if backward { Direction::RightToLeft } else { Direction::LeftToRight });
    let off = |tag| rustybuzz::Feature::new(ttf_parser::Tag::from_bytes(tag), 0, ..);
    // With kerning off, rustybuzz 0.20 turns a backward run round once too often.
    let plain = if backward { &[off(b"liga")][..] } else { &[off(b"liga"), off(b"kern")] };
    let shaped = rustybuzz::shape(&face.shaper, plain, buffer);
    let mut starts: Vec<usize> =
        shaped.glyph_infos().iter().map(|info| range.start + info.cluster as usize).collect();
    starts.sort_unstable();
    for (info, place) in shaped.glyph_infos().iter().zip(shaped.glyph_positions()) {
        let start = range.start + info.cluster as usize;
        let end = starts
            .get(starts.partition_point(|other| *other <= start))
            .copied()
            .unwrap_or(range.end);
        let advance = if info.glyph_id == 0 {
            MISSING_ADVANCE
        } else {
            place.x_advance as f32 * face.scale()
        };
        let offset = [place.x_offset, place.y_offset].map(|units| units as f32 * face.scale());
        glyphs.push(Glyph { face, id: info.glyph_id as u16, advance, offset, text: start..end });
    }
}

/// The width of one line, in pixels.
pub fn width(text: &str) -> f32 {
    let ascii = &*ASCII;
    match text.is_ascii() {
        true => text.bytes().map(|code| ascii[usize::from(code & 0x7f)].1).sum(),
        false => plain_width(text).unwrap_or_else(|| shape(text).iter().map(|it| it.advance).sum()),
    }
}

/// The same, in whole pixels.
pub(crate) fn pixels(text: &str) -> i32 {
    width(text).ceil() as i32
}

/// Our own signs stand on many rows, and need no shaping. `None` if the text has more than those.
fn plain_width(text: &str) -> Option<f32> {
    let advance = |c: char| match c {
        'µ' | '×' | '±' | '≈' | '…' => {
            let glyph = EMBEDDED.shaper.glyph_index(c)?;
            Some(f32::from(EMBEDDED.shaper.glyph_hor_advance(glyph)?) * EMBEDDED.scale())
        }
        _ => ASCII.get(c as usize).map(|(_, advance)| *advance),
    };
    text.chars().map(advance).sum()
}

#[cfg(test)]
mod tests {
    use super::{plain_width, shape};

    #[test]
    fn our_own_signs_measure_as_they_are_shaped() {
        let text = "≈ ± 12.5 µs ×3 …";
        let shaped: f32 = shape(text).iter().map(|glyph| glyph.advance).sum();
        assert!(plain_width(text).is_some_and(|width| (width - shaped).abs() < 0.01));
        assert_eq!(plain_width("é"), None);
    }
}
