//! The colours and strokes of each part of a diagram.

use syndicate_tracer::Sort;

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
    /// Nothing: the room that a mark takes.
    Clear,
    /// A lifeline, while its lane has no actor.
    Vacant,
    /// The line of an assertion.
    Asserting,
    /// Its head.
    AssertionTip,
    /// The line of an interest.
    Asking,
    /// Its head.
    InterestTip,
    /// Its text.
    Interest,
    /// The line and the head of a retraction.
    Retracting,
    /// Its text.
    Retraction,
    /// The line from an actor to one that it spawns.
    Spawning,
    /// The outline of a small mark.
    Outline,
    /// The words for a pause or a stimulus.
    Outside,
    /// The line across a pause.
    Pause,
    /// The words for a crash, or for a message that nobody heard.
    Alarm,
    /// The lines of their marks.
    Alarming,
    /// The name of a lane, repeated further down.
    Reminder,
    /// A kind of actor, on a map.
    Kind,
    /// What flows between two kinds.
    Flow,
    /// A lifeline, while an imported span is under way on it.
    Working,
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
const TABLE: [Row; 38] = [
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
    (Ink::Clear,        "clear",         [[NONE, NONE],         [NONE, NONE]],         0.0, 0.0),
    (Ink::Vacant,       "vacant",        [[NONE, 0xdde0e5],     [NONE, 0x343943]],     1.0, 2.0),
    (Ink::Asserting,    "asserting",     [[NONE, 0x1d7a3c],     [NONE, 0x6fcf8c]],     1.0, 0.0),
    (Ink::AssertionTip, "assertion-tip", [[0xffffff, 0x1d7a3c], [0x16181d, 0x6fcf8c]], 1.0, 0.0),
    (Ink::Asking,       "asking",        [[NONE, 0x7a3fb5],     [NONE, 0xc9a2f5]],     1.0, 0.0),
    (Ink::InterestTip,  "interest-tip",  [[0xffffff, 0x7a3fb5], [0x16181d, 0xc9a2f5]], 1.0, 0.0),
    (Ink::Interest,     "interest",      [[0x6a2fa5, NONE],     [0xd4b5f8, NONE]],     0.0, 0.0),
    (Ink::Retracting,   "retracting",    [[NONE, 0x96705c],     [NONE, 0xb89a88]],     1.0, 0.0),
    (Ink::Retraction,   "retraction",    [[0x80573f, NONE],     [0xcdb09e, NONE]],     0.0, 0.0),
    (Ink::Spawning,     "spawning",      [[NONE, 0x2f8747],     [NONE, 0x5cbf78]],     1.0, 2.0),
    (Ink::Outline,      "outline",       [[0xffffff, 0x656c78], [0x16181d, 0xa0a8b5]], 1.0, 0.0),
    (Ink::Outside,      "outside",       [[0x9c5a00, NONE],     [0xf0b45c, NONE]],     0.0, 0.0),
    (Ink::Pause,        "pause",         [[NONE, 0xe2b878],     [NONE, 0x7d5c26]],     1.0, 4.0),
    (Ink::Alarm,        "alarm",         [[0xc21414, NONE],     [0xff8a8a, NONE]],     0.0, 0.0),
    (Ink::Alarming,     "alarming",      [[NONE, 0xc21414],     [NONE, 0xff8a8a]],     2.0, 0.0),
    (Ink::Reminder,     "reminder",      [[0x3f8a55, NONE],     [0x6aa97d, NONE]],     0.0, 0.0),
    (Ink::Kind,         "kind",          [[0xe3f6e6, 0x2f8747], [0x1b3624, 0x5cbf78]], 1.0, 0.0),
    (Ink::Flow,         "flow",          [[NONE, NONE],         [NONE, NONE]],         0.0, 0.0),
    (Ink::Working,      "working",       [[NONE, 0xcfd9ea],     [NONE, 0x36435a]],     6.0, 0.0),
];

impl Ink {
    pub(crate) fn all() -> impl Iterator<Item = Ink> {
        TABLE.iter().map(|row| row.0)
    }

    pub(crate) fn name(self) -> &'static str {
        TABLE[self as usize].1
    }
}

/// The inks of one sort of thing that passes between actors.
#[derive(Clone, Copy)]
pub(crate) struct Inks {
    pub(crate) line: Ink,
    pub(crate) head: Ink,
    pub(crate) text: Ink,
}

impl Inks {
    pub(crate) fn of(sort: Sort) -> Inks {
        let (line, head, text) = match sort {
            Sort::Assertion => (Ink::Asserting, Ink::AssertionTip, Ink::Added),
            Sort::Interest => (Ink::Asking, Ink::InterestTip, Ink::Interest),
            Sort::Retraction => (Ink::Retracting, Ink::Retracting, Ink::Retraction),
            _ => (Ink::Arrow, Ink::Tip, Ink::Tip),
        };
        Inks { line, head, text }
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
