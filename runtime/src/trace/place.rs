//! When and where a record happened.

use std::cmp::Ordering;
use std::fmt::{self, Debug, Display, Formatter};
use std::num::NonZeroU64;
use std::str::FromStr;

use triomphe::Arc;

use crate::value::{Escaped, Symbol};

macro_rules! counter {
    ($(#[$doc:meta])* $name:ident, $new:ident, $get:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        // Holds one more than its number, which makes an `Option` of it no larger.
        pub struct $name(NonZeroU64);

        impl $name {
            /// Wraps a plain number.
            #[inline]
            pub const fn $new(number: u64) -> $name {
                $name(NonZeroU64::MIN.saturating_add(number))
            }

            /// The plain number.
            #[inline]
            pub const fn $get(self) -> u64 {
                self.0.get() - 1
            }
        }

        impl Default for $name {
            fn default() -> $name {
                $name::$new(0)
            }
        }

        impl Debug for $name {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                Display::fmt(self, f)
            }
        }
    };
}

counter! {
    /// A record's number. Steps increase within a run.
    Step, new, get
}

counter! {
    /// Real time since the run began.
    Time, from_nanos, nanos
}

impl Display for Step {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(&self.get(), f)
    }
}

impl Display for Time {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let nanos = self.nanos();
        f.pad(&match nanos {
            ..1_000 => format!("{nanos} ns"),
            1_000..1_000_000 => format!("{:.1} µs", nanos as f64 / 1e3),
            1_000_000..1_000_000_000 => format!("{:.2} ms", nanos as f64 / 1e6),
            _ => format!("{:.3} s", nanos as f64 / 1e9),
        })
    }
}

/// An actor's address: its id in each dataspace from the ground inward, printed as `/2/0`.
///
/// Besides its actors a dataspace has two stand-ins, which tools show as the dataspace itself:
/// `/2/link` relays what comes from outside, and `/2/main` runs the closure that set it up.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ActorPath {
    id: u64,
    /// `None` in the ground, so that most paths need no reference count.
    outer: Option<Arc<ActorPath>>,
}

impl ActorPath {
    /// The ground dataspace, `/`.
    pub const GROUND: ActorPath = ActorPath { id: u64::MAX, outer: None };
    /// The id of a dataspace's link to the outside.
    pub const LINK: u64 = u64::MAX - 1;
    /// The id under which a dataspace's set-up closure runs.
    pub const MAIN: u64 = u64::MAX - 2;

    /// The path of member `id` of this dataspace.
    #[must_use]
    #[inline]
    pub fn child(&self, id: u64) -> ActorPath {
        ActorPath {
            id: id.min(Self::LINK),
            outer: (!self.is_ground()).then(|| Arc::new(self.clone())),
        }
    }

    /// The path of member `id` of the dataspace that holds this actor. It allocates nothing.
    #[doc(hidden)]
    #[must_use]
    #[inline]
    pub fn sibling(&self, id: u64) -> ActorPath {
        ActorPath { id: id.min(Self::LINK), outer: self.outer.clone() }
    }

    /// The dataspace that holds this actor. The ground has none.
    #[inline]
    pub fn parent(&self) -> Option<&ActorPath> {
        (!self.is_ground()).then(|| self.outer.as_deref().unwrap_or(&ActorPath::GROUND))
    }

    /// The id within its own dataspace. The ground has none.
    #[inline]
    pub fn id(&self) -> Option<u64> {
        (!self.is_ground()).then_some(self.id)
    }

    /// Whether this is the ground.
    #[inline]
    pub fn is_ground(&self) -> bool {
        self.id == u64::MAX
    }

    /// Whether this is a dataspace's link to the outside.
    #[inline]
    pub fn is_link(&self) -> bool {
        self.id == Self::LINK
    }

    /// The actor that tools show: for a stand-in its dataspace, otherwise itself.
    #[inline]
    pub fn shown(&self) -> &ActorPath {
        if self.id >= Self::MAIN { self.parent().unwrap_or(self) } else { self }
    }

    /// This path, then each dataspace around it, out to the ground.
    pub fn ancestry(&self) -> impl Iterator<Item = &ActorPath> {
        std::iter::successors(Some(self), |path| path.parent())
    }

    /// Whether this is `dataspace` or lies in it, at any depth.
    pub fn is_within(&self, dataspace: &ActorPath) -> bool {
        self.ancestry().any(|path| path == dataspace)
    }

    /// The ids, outermost first.
    pub fn ids(&self) -> Vec<u64> {
        let mut ids: Vec<u64> = self.ancestry().filter_map(ActorPath::id).collect();
        ids.reverse();
        ids
    }
}

impl Default for ActorPath {
    fn default() -> ActorPath {
        ActorPath::GROUND
    }
}

impl FromIterator<u64> for ActorPath {
    fn from_iter<I: IntoIterator<Item = u64>>(ids: I) -> ActorPath {
        ids.into_iter().fold(ActorPath::GROUND, |path, id| path.child(id))
    }
}

/// A dataspace comes before its members, and they come in order of id.
impl Ord for ActorPath {
    fn cmp(&self, other: &ActorPath) -> Ordering {
        match self.outer == other.outer {
            true => self.id().cmp(&other.id()),
            false => self.ids().cmp(&other.ids()),
        }
    }
}

impl PartialOrd for ActorPath {
    fn partial_cmp(&self, other: &ActorPath) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Display for ActorPath {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(outer) = &self.outer {
            Display::fmt(&**outer, f)?;
        }
        match self.id {
            u64::MAX => f.write_str("/"),
            Self::LINK => f.write_str("/link"),
            Self::MAIN => f.write_str("/main"),
            id => write!(f, "/{id}"),
        }
    }
}

impl Debug for ActorPath {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

/// Text that is not an [`ActorPath`].
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("an actor's path looks like /2/0")]
#[non_exhaustive]
pub struct BadPath;

impl FromStr for ActorPath {
    type Err = BadPath;

    fn from_str(text: &str) -> Result<ActorPath, BadPath> {
        let ids = text.strip_prefix('/').ok_or(BadPath)?.split_terminator('/');
        ids.map(|id| match id {
            "link" => Ok(Self::LINK),
            "main" => Ok(Self::MAIN),
            _ => id.parse().map_err(|_| BadPath),
        })
        .collect()
    }
}

/// A place in the traced program's source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Location {
    /// The file, as the compiler named it.
    pub file: &'static str,
    /// The line, counted from 1.
    pub line: u32,
}

impl Location {
    /// A location. The file's name is interned.
    pub fn new(file: &str, line: u32) -> Location {
        Location { file: Symbol::new(file).as_str(), line }
    }

    #[track_caller]
    #[inline]
    pub(crate) fn caller() -> Location {
        let caller = std::panic::Location::caller();
        Location { file: caller.file(), line: caller.line() }
    }
}

impl Display for Location {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", Escaped(self.file), self.line)
    }
}
