//! Values that have an identity and no structure: generated ids and sealed host values.

use std::any::{Any, type_name};
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A generated identifier. Each ground counts from 1, so equal runs make equal ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(u64);

impl Id {
    /// The id with this number. Programs take theirs from [`Turn::fresh_id`](crate::Turn::fresh_id).
    pub const fn new(number: u64) -> Id {
        Id(number)
    }

    /// The id's number.
    pub const fn get(self) -> u64 {
        self.0
    }
}

/// A Rust value carried through a dataspace unopened. It equals only its own clones.
#[derive(Clone)]
pub struct Sealed(Arc<Seal>);

struct Seal {
    id: u64,
    kind: Box<str>,
    content: Option<Box<dyn Any + Send + Sync>>,
}

static NEXT: AtomicU64 = AtomicU64::new(1);

impl Sealed {
    /// Seals `content`. A trace shows the name of its type and a serial number, nothing more.
    pub fn new<T: Any + Send + Sync>(content: T) -> Sealed {
        let path = type_name::<T>().split('<').next().unwrap_or_default();
        let kind = path.rsplit("::").next().unwrap_or(path).into();
        Sealed(Arc::new(Seal {
            id: NEXT.fetch_add(1, Relaxed),
            kind,
            content: Some(Box::new(content)),
        }))
    }

    /// Whether this process has ever sealed anything.
    #[inline]
    pub(crate) fn any_has_content() -> bool {
        NEXT.load(Relaxed) > 1
    }

    /// What a trace keeps of a sealed value: its kind and number, without the content.
    pub fn empty(kind: &str, id: u64) -> Sealed {
        Sealed(Arc::new(Seal { id, kind: kind.into(), content: None }))
    }

    /// The content, if it is a `T`.
    pub fn open<T: Any>(&self) -> Option<&T> {
        self.0.content.as_ref()?.downcast_ref()
    }

    /// The serial number.
    pub fn id(&self) -> u64 {
        self.0.id
    }

    /// The name of the content's type.
    pub fn kind(&self) -> &str {
        &self.0.kind
    }

    fn identity(&self) -> (u64, &str) {
        (self.id(), self.kind())
    }
}

impl PartialEq for Sealed {
    fn eq(&self, other: &Sealed) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Sealed {}

impl Hash for Sealed {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

impl Ord for Sealed {
    fn cmp(&self, other: &Sealed) -> Ordering {
        self.identity().cmp(&other.identity())
    }
}

impl PartialOrd for Sealed {
    fn partial_cmp(&self, other: &Sealed) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for Sealed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
