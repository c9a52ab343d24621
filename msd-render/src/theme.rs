//! The colours and strokes of each part of a diagram.

/// The role of a shape or a piece of text. In SVG its name is the class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ink {
    /// The background.
    Page,
    /// A nested dataspace.
    Band,
    /// The frame of a repeated exchange.
    Fold,
    /// A lifeline.
    Lifeline,
    /// The lifeline of an actor that has exited.
    Dying,
    /// The end of a lifeline.
    Crossbar,
    /// A turn.
    Bar,
    /// An actor's name.
    Head,
    /// An action.
    Action,
    /// An event.
    Event,
    /// A crash.
    Crash,
    /// A log line, a stimulus, a gap or a stage.
    Note,
    /// An arrow's line.
    Arrow,
    /// The line of an arrow through something hidden.
    Indirect,
    /// An arrow's point, or the dot that it starts from.
    Tip,
    /// Plain text.
    Text,
    /// An added assertion.
    Added,
    /// A removed assertion.
    Removed,
    /// Step numbers and remarks.
    Muted,
}

/// Light or dark.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
#[allow(missing_docs, reason = "they are what they say")]
pub enum Theme {
    #[default]
    Light,
    Dark,
}

/// How to draw in one [`Ink`]. Colours are red, green and blue.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Style {
    /// The inside of a shape, or the colour of text.
    pub fill: Option<[u8; 3]>,
    /// The outline.
    pub stroke: Option<[u8; 3]>,
    /// The outline's width.
    pub width: f32,
    /// The length of its dashes, and of the spaces between them.
    pub dash: Option<f32>,
}

/// For no fill or no stroke.
const NONE: u32 = u32::MAX;

/// An ink with its name, fill and stroke in light and in dark, stroke width, and dash.
type Row = (Ink, &'static str, [[u32; 2]; 2], f32, f32);

#[rustfmt::skip]
const TABLE: [Row; 19] = [
    (Ink::Page,     "page",     [[0xffffff, NONE],     [0x16181d, NONE]],     0.0, 0.0),
    (Ink::Band,     "band",     [[0xf1f5fb, 0xb9c8de], [0x1d2430, 0x3c4c66]], 1.0, 0.0),
    (Ink::Fold,     "fold",     [[NONE, 0x8b93a1],     [NONE, 0x7d8694]],     1.0, 0.0),
    (Ink::Lifeline, "lifeline", [[NONE, 0xc9cdd4],     [NONE, 0x464c57]],     1.0, 0.0),
    (Ink::Dying,    "dying",    [[NONE, 0x3b414b],     [NONE, 0xb4bac4]],     1.0, 3.0),
    (Ink::Crossbar, "crossbar", [[NONE, 0x3b414b],     [NONE, 0xb4bac4]],     3.0, 0.0),
    (Ink::Bar,      "bar",      [[0xffffff, 0x9aa1ac], [0x22262e, 0x707885]], 1.0, 0.0),
    (Ink::Head,     "head",     [[0xc8efcf, 0x2f8747], [0x1f4a2c, 0x5cbf78]], 1.0, 0.0),
    (Ink::Action,   "action",   [[0xffffff, 0x59616e], [0x262a33, 0x9aa3b1]], 1.0, 0.0),
    (Ink::Event,    "event",    [[0xffdfb3, 0xd07a12], [0x54360f, 0xf0a13c]], 2.0, 0.0),
    (Ink::Crash,    "crash",    [[0xffdcdc, 0xbf2020], [0x571c1f, 0xff7272]], 3.0, 0.0),
    (Ink::Note,     "note",     [[0xf7f7f4, 0x7d8490], [0x1f2229, 0x8b93a1]], 1.0, 3.0),
    (Ink::Arrow,    "cause",    [[NONE, 0x2457b8],     [NONE, 0x82b1ff]],     1.0, 0.0),
    (Ink::Indirect, "indirect", [[NONE, 0x2457b8],     [NONE, 0x82b1ff]],     1.0, 5.0),
    (Ink::Tip,      "tip",      [[0x2457b8, NONE],     [0x82b1ff, NONE]],     0.0, 0.0),
    (Ink::Text,     "text",     [[0x1a1d23, NONE],     [0xe9ebef, NONE]],     0.0, 0.0),
    (Ink::Added,    "added",    [[0x0d4f24, NONE],     [0xb4f0c3, NONE]],     0.0, 0.0),
    (Ink::Removed,  "removed",  [[0x9a1616, NONE],     [0xffb8b3, NONE]],     0.0, 0.0),
    (Ink::Muted,    "muted",    [[0x656c78, NONE],     [0xa0a8b5, NONE]],     0.0, 0.0),
];

impl Ink {
    pub(crate) fn all() -> impl Iterator<Item = Ink> {
        TABLE.iter().map(|row| row.0)
    }

    pub(crate) fn name(self) -> &'static str {
        TABLE[self as usize].1
    }
}

impl Theme {
    /// How this theme draws in `ink`.
    pub fn style(self, ink: Ink) -> Style {
        let (_, _, colours, width, dash) = TABLE[ink as usize];
        let [fill, stroke] = colours[self as usize]
            .map(|rgb| (rgb != NONE).then_some([(rgb >> 16) as u8, (rgb >> 8) as u8, rgb as u8]));
        Style { fill, stroke, width, dash: (dash > 0.0).then_some(dash) }
    }
}
