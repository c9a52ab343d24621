//! Naming actors on the command line.

use syndicate_runtime::trace::ActorPath;
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::error::Error;
use wildmatch::WildMatch;

/// A name, a glob or a path. It remembers whether it ever matched, and if not, what came closest.
#[doc(hidden)]
pub struct ActorPattern {
    text: String,
    glob: WildMatch,
    path: Option<ActorPath>,
    matched: bool,
    closest: Option<(f64, String)>,
}

impl ActorPattern {
    pub fn new(text: &str) -> ActorPattern {
        ActorPattern {
            text: text.to_owned(),
            glob: WildMatch::new(text),
            path: text.parse().ok(),
            matched: false,
            closest: None,
        }
    }

    /// Whether this names the actor itself.
    pub(crate) fn names(&mut self, actor: &ActorPath, cast: &Cast) -> bool {
        self.names_label(actor, cast.label(actor))
    }

    pub fn names_label(&mut self, actor: &ActorPath, label: String) -> bool {
        let found = self.path.as_ref() == Some(actor.shown())
            || label == self.text
            || self.glob.matches(&label);
        self.matched |= found;
        if !self.matched && label.len() < 200 {
            let likeness = strsim::jaro_winkler(&self.text, &label);
            if likeness > self.closest.as_ref().map_or(0.7, |(best, _)| *best) {
                self.closest = Some((likeness, label));
            }
        }
        found
    }

    /// Whether this names the actor, or a nested dataspace around it.
    pub(super) fn covers(&mut self, actor: &ActorPath, cast: &Cast) -> bool {
        actor
            .shown()
            .ancestry()
            .any(|path| (path == actor.shown() || !path.is_ground()) && self.names(path, cast))
    }

    pub fn check(&self, option: &str) -> Result<(), Error> {
        let advice = match &self.closest {
            _ if self.matched => return Ok(()),
            Some((_, name)) => format!("did you mean {name:?}?"),
            None => "`syndicate-trace graph` lists the actors".to_owned(),
        };
        Err(Error::Selection(format!("{option} {:?} matches nothing; {advice}", self.text)))
    }
}
