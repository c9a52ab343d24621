//! Who is shown, for what is built from records one at a time.

use syndicate_runtime::trace::{ActorPath, Step};
use syndicate_tracer_format::cast::Cast;

use super::selected::Selected;

/// What a story or a graph needs to know about actors.
pub trait Audience {
    /// Their names.
    fn cast(&self) -> &Cast;

    /// Whether this one may have a lane.
    fn shows(&mut self, actor: &ActorPath) -> bool;

    /// Whether a step is shown only on a guess that it belongs.
    fn guesses(&self, step: Step) -> bool {
        let _ = step;
        false
    }
}

impl Audience for Selected {
    fn cast(&self) -> &Cast {
        Selected::cast(self)
    }

    fn shows(&mut self, actor: &ActorPath) -> bool {
        self.shows_actor(actor)
    }

    fn guesses(&self, step: Step) -> bool {
        self.is_guess(step)
    }
}

impl Audience for Cast {
    fn cast(&self) -> &Cast {
        self
    }

    fn shows(&mut self, _: &ActorPath) -> bool {
        true
    }
}
