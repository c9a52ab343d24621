//! Who the actors of a trace are.

use std::collections::VecDeque;

use foldhash::HashMap;
use syndicate_runtime::trace::{ActorPath, ActorState, Identity, Kind, Record};
use syndicate_runtime::{Escaped, ToValue, Value, View};

use crate::glossary::Glossary;

/// Events that were relayed can name an actor some time after its removal.
pub const REMEMBERED_DEAD: usize = 4096;

const APART: &str = "$apart";

/// A name whose actor is of a kind by itself, whatever numbers are in it, as a service or a host is.
#[doc(hidden)]
pub fn name_apart(text: &str) -> Value {
    Value::record(APART, [text.to_value()])
}

#[doc(hidden)]
pub fn is_apart(name: &Value) -> bool {
    matches!(name.view(), View::Record(label, [_]) if label.as_str() == APART)
}

/// A name as tools show it. A string or a symbol goes without its quotes.
#[doc(hidden)]
pub fn name_text(name: &Value) -> String {
    match name.view() {
        View::String(text) => Escaped(text).to_string(),
        View::Symbol(symbol) => Escaped(symbol.as_str()).to_string(),
        View::Record(_, [text]) if is_apart(name) => name_text(text),
        _ => name.to_string(),
    }
}

/// The names of the actors that are alive, or were lately.
///
/// ```
/// use syndicate_tracer::{Cast, Reader};
///
/// let (text, mut cast) = ("(#f #s(spacetime (0) 1) spawn \"clerk\")", Cast::default());
/// Reader::new(text.as_bytes(), "example")?.for_each(|record| cast.observe(&record));
/// assert_eq!(cast.label(&"/0".parse()?), "clerk");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cast {
    identities: HashMap<ActorPath, Identity>,
    dead: VecDeque<ActorPath>,
    glossary: Glossary,
}

impl Cast {
    /// Takes note of the next record.
    #[inline(always)]
    pub fn observe(&mut self, record: &Record) {
        if let Kind::Spawn(..) | Kind::Removed | Kind::Snapshot(_) | Kind::FieldNames(_) =
            record.kind
        {
            self.update(record);
        }
    }

    /// The names of the fields of the records seen so far.
    pub fn glossary(&self) -> &Glossary {
        &self.glossary
    }

    fn update(&mut self, record: &Record) {
        self.glossary.observe(record);
        match &record.kind {
            Kind::Spawn(identity, _) => {
                _ = self.identities.insert(record.actor.clone(), Identity::clone(identity))
            }
            Kind::Removed => self.note_removal(&record.actor),
            Kind::Snapshot(snapshot) => self.note_snapshot(&snapshot.actors),
            _ => {}
        }
    }

    fn note_snapshot(&mut self, alive: &[ActorState]) {
        self.identities.extend(alive.iter().map(|it| (it.path.clone(), it.identity.clone())));
        // Removals that fell into a gap would otherwise be remembered for ever.
        if self.identities.len() > 2 * (alive.len() + REMEMBERED_DEAD) {
            self.identities
                .retain(|path, _| alive.binary_search_by(|it| it.path.cmp(path)).is_ok());
        }
    }

    /// Takes note of an actor whose spawn is not among the records.
    #[doc(hidden)]
    pub fn introduce(&mut self, path: &ActorPath, identity: Identity) {
        self.identities.insert(path.shown().clone(), identity);
    }

    fn note_removal(&mut self, path: &ActorPath) {
        self.dead.push_back(path.clone());
        if self.dead.len() > REMEMBERED_DEAD {
            self.dead.pop_front().and_then(|oldest| self.identities.remove(&oldest));
        }
    }

    /// What the actor at `path` is. A stand-in gives its dataspace.
    pub fn identity(&self, path: &ActorPath) -> Option<&Identity> {
        self.identities.get(path.shown())
    }

    /// The actor's name, or `actor /3` if it has none.
    pub fn label(&self, path: &ActorPath) -> String {
        match self.identity(path) {
            _ if path.shown().is_ground() => "ground".to_owned(),
            Some(Identity { name: Some(name), .. }) => name_text(name),
            Some(Identity { dataspace: true, .. }) => format!("dataspace {}", path.shown()),
            _ => format!("actor {}", path.shown()),
        }
    }
}

/// Whether it is the dataspace that stands for one process of a joint trace.
#[doc(hidden)]
pub fn is_a_process(who: &Identity) -> bool {
    who.dataspace && who.name.as_ref().is_some_and(is_apart)
}
