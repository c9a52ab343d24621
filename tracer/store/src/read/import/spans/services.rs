//! The actors that the spans ran in.

use foldhash::{HashMap, HashSet};
use syndicate_runtime::ToValue;
use syndicate_runtime::trace::{ActorPath, Identity};
use syndicate_tracer_format::cast::name_text;

use super::found::Found;
use super::span::Service;
use crate::read::import::chronicle::{Chronicle, identity};

pub(super) struct Actors {
    /// In the order in which they first work.
    pub(super) all: Vec<(ActorPath, Identity)>,
    /// For each span, an index into `all`.
    pub(super) of_span: Vec<u32>,
}

impl Actors {
    /// In order of path, so that a dataspace comes before its members. The ground and the stand-ins
    /// are never spawned.
    pub(super) fn spawn_all(&self, chronicle: &mut Chronicle) {
        let is_spawned = |(path, _): &&(ActorPath, _)| path.shown() == path && !path.is_ground();
        let mut actors = Vec::from_iter(self.all.iter().filter(is_spawned));
        actors.sort_by_key(|(path, _)| path);
        for (path, who) in actors {
            chronicle.spawn(path, None, who.clone());
        }
    }
}

/// `in_order` lists the spans as they begin.
pub(super) fn actors(found: &Found, in_order: impl Iterator<Item = usize>) -> Actors {
    let (mut numbers, mut firsts) = (HashMap::default(), Vec::new());
    let mut of_span = vec![0; found.spans.len()];
    for at in in_order {
        let span = &found.spans[at];
        let key = (span.service, span.turn.as_ref().map(|turn| (span.name.0, &turn.actor)));
        of_span[at] = *numbers.entry(key).or_insert_with(|| {
            firsts.push(span);
            firsts.len() as u32 - 1
        });
    }
    // The export of one run gets its own paths back, and so its dataspaces.
    let is_one_run = firsts.iter().all(|it| {
        it.turn.is_some() && (it.name.0, it.service) == (firsts[0].name.0, firsts[0].service)
    });
    let turns = firsts.iter().filter_map(|span| span.turn.as_ref());
    let dataspaces = HashSet::from_iter(turns.filter_map(|turn| turn.actor.parent()));
    let name = |number: u32| &found.services.all[number as usize];
    let all = firsts.iter().zip(0..).map(|(span, number)| {
        let flat = ActorPath::GROUND.child(number);
        match (&span.turn, span.service) {
            (Some(turn), _) => {
                let name = name_text(&turn.actor_name).to_value();
                let is_dataspace = is_one_run && dataspaces.contains(&turn.actor);
                let path = if is_one_run { turn.actor.clone() } else { flat };
                (path, Identity::new(Some(name), None, is_dataspace))
            }
            (_, Service::Named(it)) => (flat, identity(name(it), firsts.len())),
            (_, Service::Keyed(it)) => {
                (flat, identity(&format!("process {}", name(it)), firsts.len()))
            }
            (_, Service::Unknown) => (flat, identity("unknown service", firsts.len())),
        }
    });
    Actors { all: all.collect(), of_span }
}
