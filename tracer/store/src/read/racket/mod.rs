//! Translates the traces that Syndicate/rkt writes: one `(SOURCE SINK KIND DETAIL…)` a line.

mod attribution;
mod datum;
mod patch;
#[cfg(test)]
mod tests;
mod value;

use std::collections::HashSet;
use std::sync::Arc;

use syndicate_runtime::trace::{
    ActorPath, ActorState, Contributor, Crash, Delivery, Gap, Identity, Kind, Payload, Record,
    Snapshot, Step,
};
use syndicate_runtime::{AssertionSet, Event};
use syndicate_tracer_format::limits::MAX_PATH_DEPTH;

pub(crate) use attribution::Attribution;

use datum::{Datum, Form};
use patch::OwnedPatch;

/// Turns the lines of one trace, in order, into records.
#[derive(Default)]
pub(crate) struct Translator {
    /// The nested dataspaces. Only the paths of their members reveal them.
    dataspaces: HashSet<ActorPath>,
    last_step: Step,
}

/// A place and a step: what Syndicate/rkt calls a spacetime.
struct Point {
    actor: ActorPath,
    step: Step,
}

impl Translator {
    /// Appends the records of one line, or says what is wrong with it and appends nothing.
    pub(crate) fn line(&mut self, line: &str, out: &mut Vec<Record>) -> Result<(), String> {
        let line = Datum::whole(line)?;
        let Some([source, sink, kind, detail @ ..]) = line.list() else {
            return Err("not a list of source, sink and kind".into());
        };
        if kind.text == "name-summary" {
            return Ok(self.summary(detail, out)?);
        }
        let (source, sink) = (point(source)?, point(sink)?);
        let Some(kind) = self.kind(kind.text, detail, source.as_ref(), sink.as_ref())? else {
            return Ok(());
        };
        let sink = sink.ok_or("the record has no step")?;
        self.last_step = sink.step;
        self.notice(&sink.actor);
        // An interpretation is written at the dataspace, but it belongs to the action's author.
        let subject = match (&kind, &source) {
            (Kind::Interpreted(_) | Kind::Removed, Some(author)) => author,
            (Kind::Removed, None) => return Err("a quit names no actor".into()),
            _ => &sink,
        };
        let relay = self.is_relay(subject, &kind);
        let mut record = Record::new(sink.step, subject.actor.clone(), kind);
        record.cause = source.map(|source| source.step);
        record.relay = relay;
        out.push(record);
        Ok(())
    }

    fn kind(
        &self,
        name: &str,
        detail: &[Datum<'_>],
        source: Option<&Point>,
        sink: Option<&Point>,
    ) -> Result<Option<Kind>, &'static str> {
        Ok(Some(match name {
            "turn-begin" => Kind::TurnBegin,
            "turn-end" => Kind::TurnEnd,
            "quit" => Kind::Removed,
            "spawn" => {
                let dataspace = sink.is_some_and(|sink| self.dataspaces.contains(&sink.actor));
                let identity = Identity::new(value::name(text(detail, 0)?), None, dataspace);
                Kind::Spawn(Box::new(identity), AssertionSet::new())
            }
            "exit" => Kind::Exit(crash(text(detail, 0)?)),
            "actions-produced" => {
                let count = detail.first().and_then(|count| count.text.parse().ok());
                Kind::Produced(Payload::Batch(count.ok_or("no count of actions")?), None)
            }
            "action-interpreted" => Kind::Interpreted(match is_patch(detail)? {
                true => Payload::Patch(OwnedPatch::read(text(detail, 1)?)?.patch),
                false => Payload::Message(value::message(text(detail, 1)?)),
            }),
            "event" => {
                // What caused an event may have happened before recording began.
                let trigger = source.or(sink).ok_or("the record has no step")?.step;
                Kind::Delivered(delivery(detail, trigger)?)
            }
            _ => return Ok(None),
        }))
    }

    fn notice(&mut self, path: &ActorPath) {
        for outer in path.ancestry().skip(1) {
            if outer.is_ground() || !self.dataspaces.insert(outer.clone()) {
                break;
            }
        }
    }

    fn is_relay(&self, subject: &Point, kind: &Kind) -> bool {
        if subject.actor.is_link() {
            // The ground's link declares its interests at step 0. The rest is real input.
            let of_ground = subject.actor.parent().is_some_and(ActorPath::is_ground);
            return !of_ground || subject.step.get() == 0;
        }
        matches!(kind, Kind::Produced(..) | Kind::Interpreted(_) | Kind::Delivered(_))
            && self.dataspaces.contains(&subject.actor)
    }

    fn summary(&mut self, detail: &[Datum<'_>], out: &mut Vec<Record>) -> Result<(), &'static str> {
        let mut snapshot = Snapshot::default();
        for entry in detail.first().and_then(Datum::list).ok_or("no list of names")? {
            let Some(pair @ [place, _, _]) = entry.list() else {
                return Err("not a pair of a path and a name");
            };
            let identity = Identity::new(value::name(text(pair, 2)?), None, false);
            snapshot.actors.push(ActorState::new(path(place)?, identity));
        }
        snapshot.actors.retain(|actor| !actor.path.is_ground());
        if snapshot.actors.is_empty() {
            return Ok(());
        }
        snapshot.actors.sort_by(|a, b| a.path.cmp(&b.path));
        snapshot.actors.iter().for_each(|actor| self.notice(&actor.path));
        for actor in &mut snapshot.actors {
            actor.identity.dataspace = self.dataspaces.contains(&actor.path);
        }
        let gap = Kind::Gap(Gap::new("recording began mid-run", None));
        let kinds = [gap, Kind::Snapshot(Arc::new(snapshot))];
        out.extend(kinds.map(|kind| Record::new(self.last_step, ActorPath::GROUND, kind)));
        Ok(())
    }
}

fn text<'a>(detail: &'a [Datum<'_>], index: usize) -> Result<&'a str, &'static str> {
    detail.get(index).and_then(Datum::string).ok_or("a string is missing")
}

fn is_patch(detail: &[Datum<'_>]) -> Result<bool, &'static str> {
    match detail.first().map(|tag| tag.text) {
        Some("patch") => Ok(true),
        Some("message") => Ok(false),
        _ => Err("neither a patch nor a message"),
    }
}

fn point(datum: &Datum<'_>) -> Result<Option<Point>, &'static str> {
    match &datum.form {
        Form::Word if datum.text == "#f" => Ok(None),
        Form::Prefab(parts) if parts.len() == 3 && parts[0].text == "spacetime" => {
            let step = parts[2].text.parse().map_err(|_| "a step is not a number")?;
            Ok(Some(Point { actor: path(&parts[1])?, step: Step::new(step) }))
        }
        _ => Err("a source or sink is not a spacetime"),
    }
}

fn path(datum: &Datum<'_>) -> Result<ActorPath, &'static str> {
    let ids = datum.list().ok_or("a path is not a list")?;
    if ids.len() > MAX_PATH_DEPTH {
        return Err("nested too deeply");
    }
    let id = |id: &Datum<'_>| match id.text {
        "meta" => Some(ActorPath::LINK),
        number => number.parse().ok().filter(|id| *id < ActorPath::MAIN),
    };
    ids.iter().rev().map(id).collect::<Option<_>>().ok_or("a path holds something other than ids")
}

fn delivery(detail: &[Datum<'_>], trigger: Step) -> Result<Delivery, &'static str> {
    let peers = detail.get(3).and_then(Datum::list).unwrap_or_default();
    let peers: Vec<ActorPath> = peers.iter().map(path).collect::<Result<_, _>>()?;
    if !is_patch(detail)? {
        let senders = peers.into_iter().map(|peer| Contributor::new(peer, Some(trigger)));
        let body = value::message(text(detail, 1)?);
        return Ok(Delivery::new(Event::Message(body), trigger, senders.collect()));
    }
    let mut owned = OwnedPatch::read(text(detail, 1)?)?;
    let several = peers.len() > 1;
    let contributors = peers.into_iter().map(|peer| {
        let share = peer.id().filter(|_| several).and_then(|id| owned.take_share(id));
        let mut contributor = Contributor::new(peer, None);
        contributor.share = share.map(Arc::new);
        contributor
    });
    let contributors = contributors.collect();
    Ok(Delivery::new(Event::Patch(owned.patch), trigger, contributors))
}

/// An exception is displayed as `#(struct:KIND MESSAGE #<continuation-mark-set>…)`.
fn crash(text: &str) -> Option<Box<Crash>> {
    let readable = || {
        let (kind, fields) = text.strip_prefix("#(struct:")?.split_once(' ')?;
        let (message, _) = fields.rsplit_once(" #<continuation-mark-set>")?;
        Some(format!("{message} ({kind})"))
    };
    (text != "#f").then(|| Box::new(Crash::new(readable().unwrap_or_else(|| text.into()), None)))
}
