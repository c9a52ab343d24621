//! Who influenced whom (thesis 7.4.2).

use smallvec::SmallVec;
use syndicate_runtime::trace::{ActorPath, Kind, Record};

/// One actor's part in an event that another was told of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Influence<'a> {
    /// The contributor.
    pub from: &'a ActorPath,
    /// The recipient.
    pub to: &'a ActorPath,
    /// `false` for peers in one dataspace, where a nested dataspace counts as one actor. `true` for
    /// leaf actors with a boundary between them.
    pub cross: bool,
}

/// The influences in a record, each once. Only a delivered event has any.
#[inline]
pub fn influences(record: &Record) -> impl Iterator<Item = Influence<'_>> {
    let mut found: SmallVec<[Influence<'_>; 2]> = SmallVec::new();
    let to = record.actor.shown();
    if let (Kind::Delivered(delivery), false) = (&record.kind, record.actor.is_link()) {
        for peer in delivery.contributors.iter() {
            if !peer.actor.is_link() {
                found.push(Influence { from: peer.actor.shown(), to, cross: false });
            }
            // Syndicate/rkt does not say who is behind a link, so there the dataspace has to do.
            let far = peer
                .origin
                .as_ref()
                .map(|origin| &origin.actor)
                .or(peer.actor.is_link().then_some(&peer.actor));
            found.extend(far.filter(|_| !record.relay).map(|far| Influence {
                from: far.shown(),
                to,
                cross: true,
            }));
        }
    }
    if found.len() > 1 {
        found.sort_unstable();
        found.dedup();
    }
    found.into_iter()
}

/// The record's actor, and then the leaf actors that contributed to its event.
pub(crate) fn parties(record: &Record) -> impl Iterator<Item = &ActorPath> {
    let peers = match &record.kind {
        Kind::Delivered(delivery) => &delivery.contributors[..],
        _ => &[],
    };
    [&record.actor].into_iter().chain(peers.iter().map(|peer| peer.leaf().0))
}
