//! The tree of causes behind a step.

use foldhash::HashSet;
use serde::Serialize;
use syndicate_runtime::trace::{Contributor, Kind, Location, Payload, Record, Step};
use syndicate_runtime::{Event, Patch};

use crate::story::is_all_bookkeeping;
use crate::{Cast, Line, causes};

/// One line of an explanation.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reason {
    /// The step.
    pub step: u64,
    /// The step that this one explains. The first has none.
    pub effect: Option<u64>,
    /// 0 for the chain of triggers, and one more for each side branch. A side branch explains how
    /// an assertion that an event carries came about.
    pub depth: usize,
    /// The actor's path, unless the step is missing.
    pub actor: Option<String>,
    /// The actor's name, and what happened.
    pub text: String,
    /// Where in the program's source.
    pub location: Option<String>,
}

/// Explains `step` from `records`, which are in order, in at most `limit` lines. Each chain runs
/// back to the start of the program, to an outside stimulus, or to where the records do.
pub fn explain(
    records: &[Record],
    cast: &Cast,
    step: Step,
    internals: bool,
    limit: usize,
) -> Vec<Reason> {
    let find = |step: Step| {
        records.binary_search_by_key(&step, |record| record.step).ok().map(|at| &records[at])
    };
    let earlier = |record: &Record| record.cause.filter(|cause| *cause < record.step);
    let is_plumbing = |record: &Record| match &record.kind {
        Kind::Interpreted(Payload::Spawn(_)) => true,
        Kind::Interpreted(_) | Kind::Delivered(_) => {
            !internals && ((record.relay && record.time.is_some()) || is_all_bookkeeping(record))
        }
        Kind::Spawn(..) | Kind::Stimulus(_) | Kind::Exit(Some(_)) => false,
        _ => true,
    };
    let (mut reasons, mut seen) = (Vec::new(), HashSet::default());
    let mut pending = vec![(step, None, 0)];
    while let Some((mut step, effect, depth)) = pending.pop().filter(|_| reasons.len() < limit) {
        let mut found = find(step);
        while let Some(cause) =
            found.filter(|record| effect.is_some() && is_plumbing(record)).map(earlier)
        {
            let Some(cause) = cause else { break };
            (step, found) = (cause, find(cause));
        }
        let mut reason = Reason {
            step: step.get(),
            effect,
            depth,
            actor: None,
            text: "is not in this part of the trace".into(),
            location: None,
        };
        match found {
            Some(record) if effect.is_some() && is_plumbing(record) => {
                reason.text = "the program starts".into()
            }
            Some(record) => {
                let again = !seen.insert(step);
                reason.actor = Some(record.actor.to_string());
                reason.text = format!(
                    "{} {:#}{}",
                    cast.label(&record.actor),
                    Line::new(record, cast),
                    if again { " (see above)" } else { "" }
                );
                reason.location = location(record, &find).map(|at| at.to_string());
                let (mut sides, first) = (Vec::new(), pending.len());
                if let Kind::Delivered(delivery) = &record.kind {
                    let asserted = delivery.contributors.iter().filter(|peer| {
                        peer.step != Some(delivery.trigger) || delivery.contributors.len() > 1
                    });
                    // How something came to be asserted does not explain its retraction.
                    let adds = |patch: &Patch| !patch.added().is_empty();
                    let adds = |peer: &&Contributor| matches!(&delivery.event, Event::Patch(patch) if adds(peer.share.as_deref().unwrap_or(patch)));
                    let asserted = asserted.filter(adds);
                    sides.extend(
                        asserted
                            .filter_map(|peer| peer.leaf().1)
                            .filter(|side| *side != delivery.trigger && *side < step),
                    );
                    sides.dedup();
                }
                pending
                    .extend(causes(record).take(1).map(|cause| (cause, Some(step.get()), depth)));
                pending.extend(
                    sides.into_iter().rev().map(|side| (side, Some(step.get()), depth + 1)),
                );
                pending.truncate(if again { first } else { pending.len() });
            }
            // Syndicate/rkt's idle polls name causes that have no record.
            None if records
                .first()
                .is_some_and(|first| first.time.is_none() && first.step < step) =>
            {
                continue;
            }
            None => {}
        }
        reasons.push(reason);
    }
    reasons
}

fn location<'a>(record: &Record, find: &impl Fn(Step) -> Option<&'a Record>) -> Option<Location> {
    match &record.kind {
        Kind::Spawn(identity, _) => identity.location,
        Kind::Exit(crash) => crash.as_ref()?.location,
        Kind::Produced(_, location) => *location,
        Kind::Interpreted(_) => match find(find(record.cause?)?.cause?)?.kind {
            Kind::Produced(_, location) => location,
            _ => None,
        },
        _ => None,
    }
}
