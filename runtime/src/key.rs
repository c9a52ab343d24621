//! Keys into slabs, which are never confused with those of earlier occupants.

/// A member of some dataspace. Keys sort by age, which within a dataspace is by id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct MemberKey {
    pub(crate) serial: u64,
    pub(crate) slot: usize,
}

/// Names a facet, an endpoint or a field, and sorts by age. Its slot may be reused, its serial not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub(crate) serial: u64,
    pub(crate) slot: usize,
}
