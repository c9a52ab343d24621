//! The entries of a trace, taken apart. Any value may serve as an id.

use syndicate_runtime::{Value, View};

use super::values::{Entity, Values, parts};

pub(super) struct Entry {
    /// Nanoseconds since the Unix epoch.
    pub(super) nanos: u64,
    pub(super) actor: Value,
    pub(super) item: Item,
}

pub(super) enum Item {
    Start(Option<Value>),
    Turn(Turn),
    /// With the error, if there was one.
    Stop(Option<String>),
}

pub(super) struct Turn {
    pub(super) id: Value,
    pub(super) cause: Cause,
    pub(super) actions: Vec<Action>,
}

pub(super) enum Cause {
    Turn(Value),
    /// The turn that set the timer, and its seconds.
    Delay(Value, Value),
    Periodic(Value),
    External(Value),
    /// The task, and how it ended.
    TaskEnd(Value, Value),
    /// The actor is ending.
    Cleanup,
    Unknown,
}

pub(super) enum Action {
    Enqueue(Entity, Event),
    Dequeue(Entity, Event),
    Spawn(Value),
    /// A facet, and the one around it.
    FacetStart(Value, Option<Value>),
    FacetStop(Value),
    /// The task's id, and its name.
    TaskStart(Value, Option<Value>),
}

#[derive(Clone, PartialEq)]
pub(super) enum Event {
    /// The value, and its handle.
    Assert(Value, Value),
    Retract(Value),
    Message(Value),
    /// The crate's own notices, which are for the entity itself, even if that is a dataspace.
    Notice(&'static str),
}

impl Entry {
    /// For each event that it takes: the turns that may have sent it, each with the event's target.
    pub(super) fn routes_taken(&self) -> Vec<(Value, Entity)> {
        let Item::Turn(Turn { id, cause, actions }) = &self.item else { return Vec::new() };
        let sender = if let Cause::Turn(sender) = cause { sender } else { id };
        let targets = actions.iter().filter_map(|it| {
            if let Action::Dequeue(target, _) = it { Some(*target) } else { None }
        });
        targets.flat_map(|target| [sender, id].map(|turn| (turn.clone(), target))).collect()
    }
}

impl Event {
    pub(super) fn described(&self) -> Value {
        match self {
            Event::Assert(value, _) | Event::Message(value) => value.clone(),
            Event::Retract(_) => Value::symbol("retraction"),
            Event::Notice(name) => Value::symbol(name),
        }
    }
}

/// Reads entries, and remembers the first part that it did not know.
pub(super) struct Parser<'a> {
    pub(super) values: &'a mut Values,
    pub(super) unknown: Option<&'static str>,
}

fn name(value: &Value) -> Option<Value> {
    if let ("named", [name]) = parts(value) { Some(name.clone()) } else { None }
}

fn nanos(seconds: &Value) -> Option<u64> {
    let seconds = match seconds.view() {
        View::Float(seconds) => seconds,
        View::Int(seconds) => seconds as f64,
        _ => return None,
    };
    std::time::Duration::try_from_secs_f64(seconds).ok()?.as_nanos().try_into().ok()
}

impl Parser<'_> {
    fn skip<T>(&mut self, value: &Value) -> Option<T> {
        self.unknown.get_or_insert(parts(value).0);
        None
    }

    pub(super) fn entry(&mut self, value: &Value) -> Option<Entry> {
        let ("trace", [seconds, actor, item, ..]) = parts(value) else { return self.skip(value) };
        let item = match parts(item) {
            ("start", [it, ..]) => Item::Start(name(it)),
            ("stop", [status, ..]) => Item::Stop(match parts(status) {
                ("ok", _) => None,
                (_, [text, ..]) if let View::String(text) = text.view() => Some(text.to_owned()),
                _ => Some(status.to_string()),
            }),
            ("turn", [id, cause, actions, ..]) => Item::Turn(Turn {
                id: id.clone(),
                cause: self.cause(cause).unwrap_or(Cause::Unknown),
                actions: actions.fields().iter().filter_map(|it| self.action(it)).collect(),
            }),
            _ => return self.skip(item),
        };
        Some(Entry {
            nanos: nanos(seconds).or_else(|| self.skip(value))?,
            actor: actor.clone(),
            item,
        })
    }

    fn cause(&mut self, value: &Value) -> Option<Cause> {
        Some(match parts(value) {
            ("caused-by", [turn, ..]) => Cause::Turn(turn.clone()),
            ("delay", [turn, seconds, ..]) => Cause::Delay(turn.clone(), seconds.clone()),
            ("periodic-activation", [seconds, ..]) => Cause::Periodic(seconds.clone()),
            ("external", [what, ..]) => Cause::External(what.clone()),
            ("linked-task-release", [task, how, ..]) => Cause::TaskEnd(task.clone(), how.clone()),
            ("cleanup", _) => Cause::Cleanup,
            _ => return self.skip(value),
        })
    }

    fn action(&mut self, value: &Value) -> Option<Action> {
        Some(match parts(value) {
            ("enqueue" | "enqueue-internal", [it, ..]) => self.aimed(it, Action::Enqueue)?,
            ("dequeue" | "dequeue-internal", [it, ..]) => self.aimed(it, Action::Dequeue)?,
            ("spawn", [_, actor, ..]) => Action::Spawn(actor.clone()),
            ("facet-start", [path, ..]) => {
                Action::FacetStart(path.fields().first()?.clone(), path.fields().get(1).cloned())
            }
            ("facet-stop", [path, ..]) => Action::FacetStop(path.fields().first()?.clone()),
            ("linked-task-start", [it, task, ..]) => Action::TaskStart(task.clone(), name(it)),
            // A link shows when it breaks.
            ("link", _) => return None,
            _ => return self.skip(value),
        })
    }

    fn aimed(&mut self, value: &Value, action: fn(Entity, Event) -> Action) -> Option<Action> {
        let ("event", [target, event, ..]) = parts(value) else { return self.skip(value) };
        let ("entity", [actor, facet, address, ..]) = parts(target) else {
            return self.skip(target);
        };
        let event = match parts(event) {
            ("assert", [it, handle, ..]) => Event::Assert(self.body(it)?, handle.clone()),
            ("retract", [handle, ..]) => Event::Retract(handle.clone()),
            ("message", [it, ..]) => Event::Message(self.body(it)?),
            ("sync", _) => Event::Notice("sync"),
            ("break-link", _) => Event::Notice("break-link"),
            _ => return self.skip(event),
        };
        Some(action(self.values.entity([actor, facet, address].map(Value::clone)), event))
    }

    /// One that is opaque keeps that label, around Rust's text for it.
    fn body(&mut self, value: &Value) -> Option<Value> {
        match parts(value) {
            ("value", [inner]) => Some(inner.clone()),
            ("opaque", [_]) => Some(value.clone()),
            _ => self.skip(value),
        }
    }
}
