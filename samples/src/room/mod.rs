//! A room that several processes share through a broker (thesis appendix C).

pub(crate) mod hub;
pub(crate) mod peer;
