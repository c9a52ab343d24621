//! JSON objects back into records. Keys that this release does not know are ignored.

use std::sync::Arc;

use syndicate_runtime::trace::{
    ActorPath, ActorState, Contributor, Crash, Delivery, Discard, DiscardReason, Edit, Facet,
    FieldNames, FieldState, FieldWrite, Form, FurtherCause, FurtherCauses, Gap, Identity, Kind,
    Level, Location, NamedField, Origin, Payload, QueuedAction, Record, Role, Shift, Site,
    Snapshot, Step, Tie, Time, Work,
};
use syndicate_runtime::{AssertionSet, Event, Patch, Symbol, Value};

use super::Parsed;
use super::value::{read_list, read_number, read_set, read_text, read_value};
use crate::budget;
use crate::limits::MAX_PATH_DEPTH;
use crate::sets::Malformed;

const KINDS: &str = "produced enqueued interpreted event-enqueued delivered turn-begin turn-end \
                     spawn exit removed facet-start facet-stop stimulus log gap snapshot end \
                     discard field-write field-names site work failure";

type Read<T> = Result<T, Malformed>;

/// An object within a record of `bytes` bytes.
#[derive(Clone, Copy)]
struct Object<'a> {
    json: &'a Parsed<'a>,
    bytes: usize,
}

impl<'a> Object<'a> {
    fn field<T>(self, key: &str, read: impl FnOnce(&'a Parsed<'a>) -> Read<T>) -> Read<T> {
        let json = self.json.get(key).ok_or_else(|| format!("\"{key}\" is missing"))?;
        read(json).map_err(|cause| format!("in \"{key}\", {cause}").into())
    }

    fn maybe<T>(self, key: &str, read: impl FnOnce(&'a Parsed<'a>) -> Read<T>) -> Read<Option<T>> {
        (!self.json[key].is_null()).then(|| self.field(key, read)).transpose()
    }

    fn list<T, C: FromIterator<T>>(
        self,
        key: &str,
        read: impl Fn(Object<'_>) -> Read<T>,
    ) -> Read<C> {
        self.field(key, |list| read_list(list, |json| read(Object { json, bytes: self.bytes })))
    }

    /// A list that is left out if it is empty.
    fn any<T>(self, key: &str, read: impl Fn(Object<'_>) -> Read<T>) -> Read<Vec<T>> {
        if self.json[key].is_null() { Ok(Vec::new()) } else { self.list(key, read) }
    }

    fn within(self, json: &'a Parsed<'a>) -> Object<'a> {
        Object { json, ..self }
    }

    fn flag(self, key: &str) -> Read<bool> {
        Ok(self
            .maybe(key, |json| json.as_bool().ok_or("true or false is missing".into()))?
            .unwrap_or(false))
    }

    fn actor(self) -> Read<ActorPath> {
        self.field("actor", |json| match read_text(json)? {
            text if text.matches('/').count() > MAX_PATH_DEPTH => {
                Err("dataspaces nest too deeply".into())
            }
            text => text.parse::<ActorPath>().map_err(|bad| bad.to_string().into()),
        })
    }

    fn time(self) -> Read<Option<Time>> {
        self.maybe("time", |json| read_number(json).map(Time::from_nanos))
    }

    fn location(self) -> Read<Option<Location>> {
        self.maybe("location", read_location)
    }

    /// Unlike other fields, a name may be `null`: that is the wildcard.
    fn name(self) -> Read<Option<Value>> {
        self.json.get("name").map(read_value).transpose()
    }

    fn identity(self) -> Read<Identity> {
        Ok(Identity::new(self.name()?, self.location()?, self.flag("dataspace")?))
    }

    fn facet(self) -> Read<Facet> {
        Ok(Facet::new(
            self.field("facet", read_number)?,
            self.maybe("parent", read_number)?,
            self.location()?,
        ))
    }

    fn set(self, key: &str) -> Read<AssertionSet> {
        self.field(key, |json| read_set(json, self.bytes))
    }

    fn patch(self) -> Read<Patch> {
        Ok(Patch::new(self.set("added")?, self.set("removed")?))
    }

    fn event(self) -> Read<Event> {
        match self.json.get("message") {
            Some(_) => self.field("message", read_value).map(Event::Message),
            None => self.field("patch", |json| self.within(json).patch()).map(Event::Patch),
        }
    }

    fn payload(self) -> Read<Payload> {
        if let Some(name) = self.maybe("spawn", |json| self.within(json).name())? {
            return Ok(Payload::Spawn(name));
        }
        match (self.maybe("quit", read_text)?, self.maybe("batch", read_number)?) {
            (Some("actor"), _) => Ok(Payload::Quit),
            (Some("dataspace"), _) => Ok(Payload::QuitDataspace),
            (_, Some(count)) => Ok(Payload::Batch(count)),
            _ => self.event().map(Payload::from),
        }
    }

    fn contributor(self) -> Read<Contributor> {
        let origin = |far: Object<'_>| {
            Ok(Arc::new(Origin { actor: far.actor()?, step: far.field("step", read_step)? }))
        };
        let mut peer = Contributor::new(self.actor()?, self.maybe("step", read_step)?);
        peer.origin = self.maybe("origin", |json| origin(self.within(json)))?;
        peer.share = self.maybe("share", |json| self.within(json).patch().map(Arc::new))?;
        Ok(peer)
    }

    fn crash(self) -> Read<Option<Crash>> {
        let Some(error) = self.maybe("error", read_text)? else { return Ok(None) };
        let mut crash = Crash::new(error.into(), self.location()?);
        crash.handler = self.maybe("handler", read_location)?;
        Ok(Some(crash))
    }

    /// Those with a tie that this release does not know are left out.
    fn further_causes(self) -> Read<FurtherCauses> {
        let all = self.any("further", |cause| {
            let (step, name) = (cause.field("step", read_step)?, cause.field("tie", read_text)?);
            let tie = Tie::ALL.into_iter().find(|tie| tie.name() == name);
            Ok(tie.map(|tie| FurtherCause::new(step, tie)))
        })?;
        Ok(all.into_iter().flatten().collect())
    }

    /// `None` for a reason that this release does not know.
    fn discard(self) -> Read<Option<Discard>> {
        let reason = match self.field("reason", read_text)? {
            "wrong-type" => DiscardReason::WrongType {
                part: self.json.get("part").map(read_value).transpose()?,
                wanted: self.field("wanted", read_text)?.into(),
            },
            "no-listener" => DiscardReason::NoListener,
            "firewall" => DiscardReason::Firewall,
            "read-once" => DiscardReason::ReadOnce {
                write: self.maybe("write", read_location)?,
                is_initial: self.flag("initial")?,
            },
            "dropped" => DiscardReason::Dropped(
                self.maybe("panic", |json| self.within(json).crash())?.flatten(),
            ),
            _ => return Ok(None),
        };
        let what = self.maybe("what", |json| self.within(json).payload())?;
        Ok(Some(Discard::new(reason, what, self.location()?)))
    }

    /// `None` for a form that this release does not know.
    fn site(self) -> Read<Option<Site>> {
        let (name, pattern) = (self.field("form", read_text)?, self.field("pattern", read_value)?);
        let location = self.field("location", read_location)?;
        let form = Form::ALL.into_iter().find(|form| form.name() == name);
        Ok(form.map(|form| Site::new(form, pattern, location)))
    }

    fn work(self) -> Read<Work> {
        let role = self.field("role", read_text)?;
        let role = Role::ALL.into_iter().find(|it| it.name() == role).unwrap_or(Role::Internal);
        let mut work = Work::new(self.field("name", read_value)?, role);
        work.length = self.maybe("length", read_number)?.map(Time::from_nanos);
        work.shift = Shift::from_parts([
            self.maybe("later", read_number)?,
            self.maybe("earlier", read_number)?,
        ]);
        work.trace = self.maybe("trace", read_text)?.map(Into::into);
        work.id = self.maybe("id", read_text)?.and_then(|hex| u64::from_str_radix(hex, 16).ok());
        work.error = self.maybe("error", read_text)?.map(Into::into);
        work.attributes = self.maybe("attributes", read_value)?.unwrap_or(work.attributes);
        work.process = self.maybe("process", read_value)?.unwrap_or(work.process);
        Ok(work)
    }

    fn named_field(self) -> Read<NamedField> {
        let (id, name) = (self.field("field", read_number)?, self.field("name", read_text)?);
        Ok(NamedField::new(id, name, self.maybe("facet", read_number)?))
    }

    fn splice(self) -> Read<Edit> {
        let items = |key| self.field(key, |list| read_list(list, read_value));
        let at = self.field("at", read_number)?;
        Ok(Edit::Splice { at, removed: items("removed")?, added: items("added")? })
    }

    fn field_write(self) -> Read<FieldWrite> {
        let edit = match self.maybe("splice", |json| self.within(json).splice())? {
            Some(splice) => splice,
            None => Edit::Set(self.field("value", read_value)?),
        };
        let previous = self.maybe("previous", read_step)?;
        Ok(FieldWrite::new(self.named_field()?, edit, previous, self.location()?))
    }

    fn field_state(self) -> Read<FieldState> {
        budget::earn_records(1);
        let (value, step) = (self.field("value", read_value)?, self.field("step", read_step)?);
        Ok(FieldState::new(self.named_field()?, value, step))
    }

    fn field_names(self) -> Read<FieldNames> {
        let names = self.field("names", |list| read_list(list, |it| Ok(read_text(it)?.into())))?;
        Ok(FieldNames::new(Symbol::new(self.field("label", read_text)?), names))
    }

    fn snapshot(self) -> Read<Snapshot> {
        let mut snapshot = Snapshot::default();
        snapshot.actors = self.list("actors", |object| {
            budget::earn_records(1);
            let mut actor = ActorState::new(object.actor()?, object.identity()?);
            actor.exited = object.flag("exited")?;
            actor.facets = object.list("facets", |facet| facet.facet())?;
            actor.assertions = object.list("assertions", |held| {
                budget::earn_records(1);
                Ok((held.field("step", read_step)?, held.set("set")?))
            })?;
            actor.fields = object.any("fields", |state| state.field_state())?;
            Ok(actor)
        })?;
        snapshot.field_names = self.any("field_names", |names| names.field_names())?;
        snapshot.queue = self.list("queue", |queued| {
            Ok(QueuedAction::new(
                queued.actor()?,
                queued.field("step", read_step)?,
                queued.time()?,
                queued.payload()?,
            ))
        })?;
        Ok(snapshot)
    }

    fn kind(self) -> Read<Option<Kind>> {
        Ok(Some(match self.field("kind", read_text)? {
            "produced" => Kind::Produced(self.payload()?, self.location()?),
            "enqueued" => Kind::Enqueued,
            "interpreted" => Kind::Interpreted(self.payload()?),
            "event-enqueued" => Kind::EventEnqueued,
            "delivered" => {
                let contributors = self.list("contributors", |peer| peer.contributor())?;
                Kind::Delivered(Delivery::new(
                    self.event()?,
                    self.field("trigger", read_step)?,
                    contributors,
                ))
            }
            "turn-begin" => Kind::TurnBegin,
            "turn-end" => Kind::TurnEnd,
            "spawn" => Kind::Spawn(Box::new(self.identity()?), self.set("initial")?),
            "exit" => Kind::Exit(self.crash()?.map(Box::new)),
            "removed" => Kind::Removed,
            "facet-start" => Kind::FacetStart(self.facet()?),
            "facet-stop" => Kind::FacetStop(self.field("facet", read_number)?),
            "stimulus" => Kind::Stimulus(self.field("source", read_value)?),
            "log" => {
                let name = self.field("level", read_text)?;
                let level = Level::ALL
                    .into_iter()
                    .find(|level| level.name() == name)
                    .ok_or("a log level is unknown")?;
                Kind::Log(level, self.field("text", read_text)?.into())
            }
            "gap" => Kind::Gap(Gap::new(
                self.field("reason", read_text)?,
                self.maybe("lost", read_number)?,
            )),
            "snapshot" => Kind::Snapshot(Arc::new(self.snapshot()?)),
            "end" => Kind::End,
            "discard" => return Ok(self.discard()?.map(Box::new).map(Kind::Discard)),
            "field-write" => Kind::FieldWrite(Box::new(self.field_write()?)),
            "site" => return Ok(self.site()?.map(Box::new).map(Kind::Site)),
            "work" => Kind::Work(Arc::new(self.work()?)),
            "failure" => Kind::Failure(Arc::new(self.work()?)),
            "field-names" => Kind::FieldNames(Box::new(self.field_names()?)),
            _ => return Ok(None),
        }))
    }
}

/// The kind that `name` looks like a misspelling of.
pub fn likely_kind(name: &str) -> Option<&'static str> {
    let is_near = |known: &&str| {
        let most_slips = if known.len() < 6 { 1 } else { 2 };
        name.len() < 32 && strsim::osa_distance(known, &name.to_lowercase()) <= most_slips
    };
    KINDS.split(' ').find(is_near)
}

fn read_location(json: &Parsed<'_>) -> Read<Location> {
    let parts = read_text(json)?.rsplit_once(':');
    parts
        .and_then(|(file, line)| Some(Location::new(file, line.parse().ok()?)))
        .ok_or("FILE:LINE is missing".into())
}

fn read_step(json: &Parsed<'_>) -> Read<Step> {
    read_number(json).map(Step::new)
}

/// Reads a record that took `bytes` bytes into `out`. Returns its step, if it has one: a kind that
/// this release does not know gives nothing else.
pub fn read_record(json: &Parsed<'_>, bytes: usize, out: &mut Vec<Record>) -> Read<Option<Step>> {
    let object = Object { json, bytes };
    let Some(kind) = object.kind()? else { return Ok(object.field("step", read_step).ok()) };
    let step = object.field("step", read_step)?;
    let mut record = Record::new(step, object.actor()?, kind);
    (record.time, record.cause, record.relay) =
        (object.time()?, object.maybe("cause", read_step)?, object.flag("relay")?);
    record.further = object.further_causes()?;
    out.push(record);
    Ok(Some(step))
}
