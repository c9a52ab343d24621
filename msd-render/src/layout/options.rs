//! How a diagram is laid out.

use syndicate_tracer::Error;
use syndicate_tracer::story::Story;

/// The two ways to draw a story.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "options", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum DiagramStyle {
    /// One row for each action, with a head at each recipient
    Arrows,
    /// A box for each action and each event, as in the thesis
    #[default]
    Boxes,
}

/// Lengths are in pixels.
///
/// ```
/// use syndicate_msd_render::{DiagramStyle, Options};
///
/// let mut options = Options::for_style(DiagramStyle::Arrows);
/// options.expand.push("session".into());
/// assert_eq!(Options::default().style, DiagramStyle::Boxes);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The width at which a box's text wraps.
    pub width: u16,
    /// The least height of a box.
    pub height: u16,
    /// The room between rows.
    pub gap: u16,
    /// Whether step numbers stand on the right.
    pub numbers: bool,
    /// The room between the last lane and the step numbers.
    pub number_gap: u16,
    /// Whether times stand beside the step numbers.
    pub times: bool,
    /// Whether long names and values are shown whole.
    pub full: bool,
    /// Arrows or boxes.
    pub style: DiagramStyle,
    /// With arrows: whether actors of one kind share a lane. `None` has them do so past 12 lanes.
    pub group: Option<bool>,
    /// With arrows: the actors that keep lanes of their own, by name, kind, glob or path.
    pub expand: Vec<String>,
    /// With arrows: the actors whose lanes come first, from the left.
    pub order: Vec<String>,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            width: 260,
            height: 22,
            gap: 8,
            numbers: true,
            number_gap: 0,
            times: false,
            full: false,
            style: DiagramStyle::Boxes,
            group: None,
            expand: Vec::new(),
            order: Vec::new(),
        }
    }
}

impl Options {
    /// The lengths that suit a style.
    pub fn for_style(style: DiagramStyle) -> Options {
        match style {
            DiagramStyle::Arrows => {
                Options { style, width: 760, height: 0, gap: 0, ..Options::default() }
            }
            DiagramStyle::Boxes => Options::default(),
        }
    }

    /// Fails if `expand` or `order` names an actor that is not in the story. A diagram ignores those.
    pub fn check(&self, story: &Story) -> Result<(), Error> {
        for (option, actors) in [("--expand", &self.expand), ("--order", &self.order)] {
            actors.iter().try_for_each(|actor| story.lanes_named(actor, option).map(drop))?;
        }
        Ok(())
    }
}
