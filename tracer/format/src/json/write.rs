//! Records as JSON objects. A field without a value is left out.

use serde_json::{Map, Value as Json, json};
use syndicate_runtime::trace::{
    ActorPath, ActorState, Contributor, Crash, Discard, DiscardReason, Edit, Facet, FieldNames,
    FieldState, FieldWrite, FurtherCause, Identity, Kind, Location, NamedField, Payload,
    QueuedAction, Record, Shift, Snapshot, Step, Time, Work,
};
use syndicate_runtime::{Patch, Value};

use super::value::{number_to_json, set_to_json, value_to_json};

#[derive(Default)]
struct Object(Map<String, Json>);

impl Object {
    fn with(mut self, key: &str, value: impl Into<Json>) -> Object {
        self.0.insert(key.to_owned(), value.into());
        self
    }

    fn maybe(self, key: &str, value: Option<impl Into<Json>>) -> Object {
        match value {
            Some(value) => self.with(key, value),
            None => self,
        }
    }

    fn flag(self, key: &str, set: bool) -> Object {
        self.maybe(key, set.then_some(true))
    }

    fn step(self, key: &str, step: Option<Step>) -> Object {
        self.maybe(key, step.map(|step| number_to_json(step.get())))
    }

    fn time(self, time: Option<Time>) -> Object {
        self.maybe("time", time.map(|time| number_to_json(time.nanos())))
    }

    fn location(self, location: Option<Location>) -> Object {
        self.maybe("location", location.map(place))
    }

    fn actor(self, path: &ActorPath) -> Object {
        self.with("actor", path.to_string())
    }

    fn list<T>(self, key: &str, items: &[T], write: impl Fn(&T) -> Object) -> Object {
        self.with(key, items.iter().map(write).collect::<Json>())
    }

    /// A list that is left out if it is empty.
    fn any<T>(self, key: &str, items: &[T], write: impl Fn(&T) -> Object) -> Object {
        if items.is_empty() { self } else { self.list(key, items, write) }
    }

    fn crash(self, crash: &Crash) -> Object {
        self.with("error", crash.error.as_str())
            .location(crash.location)
            .maybe("handler", crash.handler.map(place))
    }

    fn discard(self, discard: &Discard) -> Object {
        let head = self.with("reason", discard.reason.name());
        let head = match &discard.reason {
            DiscardReason::WrongType { part, wanted } => {
                head.maybe("part", part.as_ref().map(value_to_json)).with("wanted", wanted.as_str())
            }
            DiscardReason::Dropped(Some(panic)) => {
                head.with("panic", Object::default().crash(panic))
            }
            DiscardReason::ReadOnce { write, is_initial } => {
                head.maybe("write", write.map(place)).maybe("initial", is_initial.then_some(true))
            }
            _ => head,
        };
        head.maybe("what", discard.what.as_ref().map(|what| Object::default().payload(what)))
            .location(discard.location)
    }

    fn work(self, work: &Work) -> Object {
        let nanos = |time: Option<Time>| time.map(|time| number_to_json(time.nanos()));
        let listed = |values: &Value| (!values.fields().is_empty()).then(|| value_to_json(values));
        let [later, earlier] = Shift::parts(work.shift).map(nanos);
        self.name(Some(&work.name))
            .with("role", work.role.name())
            .maybe("length", nanos(work.length))
            .maybe("later", later)
            .maybe("earlier", earlier)
            .maybe("trace", work.trace.as_deref())
            .maybe("id", work.id.map(|id| format!("{id:016x}")))
            .maybe("error", work.error.as_deref())
            .maybe("attributes", listed(&work.attributes))
            .maybe("process", listed(&work.process))
    }

    fn field(self, field: &NamedField) -> Object {
        self.with("field", number_to_json(field.id))
            .with("name", field.name.as_str())
            .maybe("facet", field.facet.map(number_to_json))
    }

    fn field_write(self, write: &FieldWrite) -> Object {
        let items = |items: &[Value]| items.iter().map(value_to_json).collect::<Json>();
        let head = self.field(&write.field);
        let head = match &write.edit {
            Edit::Set(value) => head.with("value", value_to_json(value)),
            Edit::Splice { at, removed, added } => head.with(
                "splice",
                json!({ "at": number_to_json(*at), "removed": items(removed), "added": items(added) }),
            ),
            other => unreachable!("the JSON encoding lacks the edit {other:?}"),
        };
        head.step("previous", write.previous).location(write.location)
    }

    fn field_names(self, names: &FieldNames) -> Object {
        self.with("label", names.label.as_str()).with("names", &names.names[..])
    }

    fn name(self, name: Option<&Value>) -> Object {
        self.maybe("name", name.map(value_to_json))
    }

    fn identity(self, identity: &Identity) -> Object {
        self.name(identity.name.as_ref())
            .location(identity.location)
            .flag("dataspace", identity.dataspace)
    }

    fn facet(self, facet: &Facet) -> Object {
        self.with("facet", number_to_json(facet.id))
            .maybe("parent", facet.parent.map(number_to_json))
            .location(facet.location)
    }

    fn payload(self, action: &Payload) -> Object {
        match action {
            Payload::Message(body) => self.with("message", value_to_json(body)),
            Payload::Patch(change) => self.with("patch", patch(change)),
            Payload::Spawn(name) => self.with("spawn", Object::default().name(name.as_ref())),
            Payload::Quit => self.with("quit", "actor"),
            Payload::QuitDataspace => self.with("quit", "dataspace"),
            Payload::Batch(count) => self.with("batch", number_to_json(*count)),
            other => unreachable!("the JSON encoding lacks the action {other:?}"),
        }
    }

    fn snapshot(self, snapshot: &Snapshot) -> Object {
        self.list("actors", &snapshot.actors, actor_state)
            .list("queue", &snapshot.queue, queued_action)
            .any("field_names", &snapshot.field_names, |names| Object::default().field_names(names))
    }
}

impl From<Object> for Json {
    fn from(object: Object) -> Json {
        Json::Object(object.0)
    }
}

fn place(at: Location) -> String {
    format!("{}:{}", at.file, at.line)
}

fn actor_state(actor: &ActorState) -> Object {
    Object::default()
        .actor(&actor.path)
        .identity(&actor.identity)
        .flag("exited", actor.exited)
        .list("facets", &actor.facets, |facet| Object::default().facet(facet))
        .list("assertions", &actor.assertions, |(step, set)| {
            Object::default().step("step", Some(*step)).with("set", set_to_json(set))
        })
        .any("fields", &actor.fields, field_state)
}

fn queued_action(queued: &QueuedAction) -> Object {
    let head = Object::default().actor(&queued.actor).step("step", Some(queued.step));
    head.time(queued.time).payload(&queued.action)
}

fn field_state(state: &FieldState) -> Object {
    let field = Object::default().field(&state.field);
    field.with("value", value_to_json(&state.value)).step("step", Some(state.step))
}

fn further_cause(cause: &FurtherCause) -> Object {
    Object::default().step("step", Some(cause.step)).with("tie", cause.tie.name())
}

fn patch(patch: &Patch) -> Json {
    json!({ "added": set_to_json(patch.added()), "removed": set_to_json(patch.removed()) })
}

fn contributor(peer: &Contributor) -> Object {
    let origin = peer
        .origin
        .as_ref()
        .map(|far| Object::default().actor(&far.actor).step("step", Some(far.step)));
    let near = Object::default().actor(&peer.actor).step("step", peer.step);
    near.maybe("origin", origin).maybe("share", peer.share.as_deref().map(patch))
}

fn record_to_json(record: &Record) -> Json {
    let head = Object::default()
        .step("step", Some(record.step))
        .time(record.time)
        .actor(&record.actor)
        .with("kind", record.kind.name())
        .step("cause", record.cause)
        .any("further", &record.further, further_cause)
        .flag("relay", record.relay);
    let whole = match &record.kind {
        Kind::Produced(action, location) => head.payload(action).location(*location),
        Kind::Interpreted(action) => head.payload(action),
        Kind::Delivered(delivery) => head
            .payload(&delivery.event.clone().into())
            .step("trigger", Some(delivery.trigger))
            .list("contributors", &delivery.contributors, contributor),
        Kind::Spawn(identity, initial) => {
            head.identity(identity).with("initial", set_to_json(initial))
        }
        Kind::Exit(Some(crash)) => head.crash(crash),
        Kind::FacetStart(facet) => head.facet(facet),
        Kind::FacetStop(id) => head.with("facet", number_to_json(*id)),
        Kind::Stimulus(source) => head.with("source", value_to_json(source)),
        Kind::Log(level, text) => head.with("level", level.name()).with("text", &**text),
        Kind::Gap(gap) => {
            head.with("reason", gap.reason.as_str()).maybe("lost", gap.lost.map(number_to_json))
        }
        Kind::Snapshot(snapshot) => head.snapshot(snapshot),
        Kind::Discard(discard) => head.discard(discard),
        Kind::FieldWrite(write) => head.field_write(write),
        Kind::FieldNames(names) => head.field_names(names),
        Kind::Site(site) => head
            .with("form", site.form.name())
            .with("pattern", value_to_json(&site.pattern))
            .location(Some(site.location)),
        Kind::Work(work) | Kind::Failure(work) => head.work(work),
        _ => head,
    };
    whole.into()
}

pub fn work_to_json(work: &Work) -> Json {
    Object::default().work(work).into()
}

/// JSON text without raw control characters. JSON itself escapes only those below U+0020.
pub fn to_safe_string(json: &Json) -> String {
    let text = serde_json::to_string(json).unwrap_or_default();
    if !text.contains(char::is_control) {
        return text;
    }
    text.chars()
        .map(|c| if c.is_control() { format!("\\u{:04x}", u32::from(c)) } else { c.to_string() })
        .collect()
}

pub fn write_record(record: &Record, out: &mut Vec<u8>) {
    out.extend_from_slice(to_safe_string(&record_to_json(record)).as_bytes());
    out.push(b'\n');
}
