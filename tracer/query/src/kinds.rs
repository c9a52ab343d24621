//! Which actors are of one kind: those spawned at one place, with one label in their names, in
//! dataspaces of one kind.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;
use syndicate_runtime::trace::{ActorPath, Identity, Kind, Location, Record};
use syndicate_runtime::{Escaped, Value, View};
use syndicate_tracer_format::cast::{Cast, is_apart, name_text};

/// Past this many labels from one place, the names are data, such as users' names, and not labels.
const MOST_LABELS: usize = 32;
/// A name that has a number or fields besides its label is likelier to be a kind's, so more may be.
const MOST_QUALIFIED_LABELS: usize = 100;
/// With neither a name nor a place, nothing says that two actors are alike. So the first few of a
/// dataspace stay apart, and only the rest, which would grow with the run, go together.
const NAMELESS_APART: u64 = 12;

/// What the actors of one kind share.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ActorKind {
    /// The label in their names: `session` for `session(#6)`, and `worker` for `worker-2`.
    pub label: String,
    /// The kind of their dataspaces, which comes earlier. Only the ground has none.
    pub parent: Option<usize>,
    /// Whether they are dataspaces.
    pub dataspace: bool,
    /// Where they were spawned.
    pub location: Option<Location>,
    /// A number for all of the above. It is the same in every view of a trace.
    pub key: u64,
}

/// Gives each actor of a trace a kind. The ground's is 0.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Kinds {
    all: Vec<ActorKind>,
    by_key: HashMap<u64, usize>,
    /// The actors whose names are yet to come, as in Syndicate/rkt a dataspace's comes after its members'.
    unnamed: HashMap<ActorPath, usize>,
    /// How many labels were whole names, and how many were not.
    labels_at: HashMap<(usize, Location), [usize; 2]>,
}

impl Default for Kinds {
    fn default() -> Kinds {
        let ground = ActorKind {
            label: "ground".into(),
            parent: None,
            dataspace: true,
            location: None,
            key: 0,
        };
        let (by_key, unnamed, labels_at) = Default::default();
        Kinds { all: vec![ground], by_key, unnamed, labels_at }
    }
}

impl Kinds {
    /// A number for the actor's kind, until [`Kinds::settle`] gives the final one.
    pub fn of(&mut self, actor: &ActorPath, cast: &Cast) -> usize {
        let actor = actor.shown();
        let Some(outer) = actor.parent() else { return 0 };
        if let Some(kind) = self.unnamed.get(actor) {
            return *kind;
        }
        let parent = self.of(outer, cast);
        self.all[parent].dataspace = true;
        let Some(identity) = cast.identity(actor) else { return self.add_unnamed(actor, parent) };
        let label = match identity.location.filter(|at| self.is_crowded(parent, *at)) {
            Some(at) => crowd_label(at),
            None => label(actor, identity),
        };
        let known = self.all.len();
        let kind = self.intern(label, parent, identity.dataspace, identity.location);
        if let Some(at) = identity.location.filter(|_| kind == known) {
            let is_qualified = self.all[kind].label != cast.label(actor);
            self.labels_at.entry((parent, at)).or_default()[usize::from(is_qualified)] += 1;
        }
        kind
    }

    /// It has a kind to itself until it is known whom it is like.
    fn add_unnamed(&mut self, actor: &ActorPath, parent: usize) -> usize {
        let (label, key) =
            (label(actor, &Identity::default()), FixedState::default().hash_one(actor));
        self.all.push(ActorKind {
            label,
            parent: Some(parent),
            dataspace: false,
            location: None,
            key,
        });
        self.unnamed.insert(actor.clone(), self.all.len() - 1);
        self.all.len() - 1
    }

    #[inline]
    pub fn observe(&mut self, record: &Record) {
        if let Kind::Spawn(identity, _) = &record.kind
            && let Some(&kind) = self.unnamed.get(&record.actor)
        {
            self.all[kind].label = label(&record.actor, identity);
            self.all[kind].dataspace |= identity.dataspace;
        }
    }

    pub fn get(&self, kind: usize) -> &ActorKind {
        &self.all[kind]
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    fn is_crowded(&self, parent: usize, place: Location) -> bool {
        self.labels_at.get(&(parent, place)).is_some_and(|[whole, qualified]| {
            *whole > MOST_LABELS || *qualified > MOST_QUALIFIED_LABELS
        })
    }

    fn intern(
        &mut self,
        label: String,
        parent: usize,
        dataspace: bool,
        location: Option<Location>,
    ) -> usize {
        let key = FixedState::default().hash_one((self.all[parent].key, &label, location));
        *self.by_key.entry(key).or_insert_with(|| {
            self.all.push(ActorKind { label, parent: Some(parent), dataspace, location, key });
            self.all.len() - 1
        })
    }

    /// The kinds, and for each number that has been given out, the one that it turned out to be.
    pub fn settle(&self) -> (Vec<ActorKind>, Vec<usize>) {
        let (mut settled, mut numbers) = (Kinds::default(), vec![0]);
        for kind in &self.all[1..] {
            let parent = kind.parent.unwrap_or(0);
            let crowded = kind.location.filter(|at| self.is_crowded(parent, *at));
            let label = crowded.map_or_else(|| kind.label.clone(), crowd_label);
            numbers.push(settled.intern(label, numbers[parent], kind.dataspace, kind.location));
        }
        (settled.all, numbers)
    }
}

fn crowd_label(place: Location) -> String {
    let file = place.file.rsplit(['/', '\\']).next().unwrap_or_default();
    format!("from {}:{}", Escaped(file), place.line)
}

fn label(actor: &ActorPath, identity: &Identity) -> String {
    let word = if identity.dataspace { "dataspace" } else { "actor" };
    let stays_apart = identity.location.is_none() && actor.id() < Some(NAMELESS_APART);
    match identity.name.as_ref().and_then(name_label) {
        Some(label) => label,
        None if stays_apart && identity.name.is_none() => {
            format!("{word} {}", actor.id().unwrap_or_default())
        }
        None => word.to_owned(),
    }
}

fn name_label(name: &Value) -> Option<String> {
    match name.view() {
        _ if is_apart(name) => Some(name_text(name)),
        View::Record(label, _) => Some(Escaped(label.as_str()).to_string()),
        View::Sequence(items) => items.first().and_then(name_label),
        View::Symbol(symbol) => without_numbers(symbol.as_str()),
        View::String(text) => without_numbers(text),
        _ => None,
    }
}

/// `worker-2` and `worker 12` give `worker`. The digits of `ipv6-driver` are part of a word.
fn without_numbers(name: &str) -> Option<String> {
    let is_separator = |c: char| !c.is_alphanumeric();
    let is_number = |word: &str| {
        word.starts_with(|c: char| c.is_ascii_digit()) && !word.contains(char::is_alphabetic)
    };
    let words: String =
        name.split_inclusive(is_separator).filter(|word| !is_number(word)).collect();
    let mut label = words.trim_end_matches(|c: char| c.is_ascii_digit());
    if label.len() < name.len() {
        label = label.trim_matches(is_separator);
    }
    (!label.is_empty()).then(|| Escaped(label).to_string())
}

#[cfg(test)]
mod tests {
    use super::without_numbers;

    #[test]
    fn numbers_are_no_part_of_a_label() {
        for (name, label) in [
            ("worker-2", Some("worker")),
            ("worker12", Some("worker")),
            ("car 3 door", Some("car door")),
            ("conn(10.0.0.1:80)", Some("conn")),
            ("ipv6-driver", Some("ipv6-driver")),
            ("ready?", Some("ready?")),
            ("17", None),
        ] {
            assert_eq!(without_numbers(name).as_deref(), label, "{name}");
        }
    }
}
