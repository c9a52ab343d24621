//! What is left of a record without the things that vary from run to run.

use syndicate_runtime::trace::{ActorPath, DiscardReason, Edit, Kind, Payload, Record};
use syndicate_runtime::{AssertionSet, Term, ToValue, Value};

use super::names::{Names, Shape};
use crate::topic::layers;

#[derive(Default, PartialEq)]
pub(super) struct Essence {
    actor: ActorPath,
    kind: &'static str,
    detail: String,
    sets: Vec<Vec<Shape>>,
    peers: Vec<ActorPath>,
}

/// Makes the essences of one run's records.
pub(super) struct Distiller<'a> {
    pub(super) names: Names,
    ignored: &'a [Value],
    /// Whether the record at hand had a value that is ignored.
    has_left_out: bool,
}

/// Whether everything that `value` stands for matches `pattern`.
fn covers(pattern: &Value, value: &Value) -> bool {
    let mut fields = pattern.fields().iter().zip(value.fields());
    pattern.is_wildcard()
        || (!value.is_wildcard() && pattern.overlaps(value) && fields.all(|(a, b)| covers(a, b)))
}

impl<'a> Distiller<'a> {
    pub(super) fn new(ignored: &'a [Value]) -> Distiller<'a> {
        Distiller { names: Names::default(), ignored, has_left_out: false }
    }

    /// `None` for a record that says nothing of its own, depends on timing, or is ignored.
    pub(super) fn essence(&mut self, record: &Record) -> Option<Essence> {
        (self.names.gensyms, self.has_left_out) = (record.time.is_none(), false);
        let mut it = Essence { kind: record.kind.name(), ..Essence::default() };
        match &record.kind {
            Kind::Produced(action, _) | Kind::Interpreted(action) => self.action(action, &mut it),
            Kind::Delivered(delivery) => {
                self.action(&delivery.event.clone().into(), &mut it);
                // Whose the rest of a patch is cannot be told apart from whose the ignored part was.
                let peers = delivery.contributors.iter().filter(|_| !self.has_left_out);
                it.peers.extend(peers.map(|peer| peer.leaf().0.clone()));
                it.peers.sort();
                it.peers.dedup();
            }
            Kind::Spawn(identity, initial) => {
                it.detail = identity.dataspace.to_string();
                it.sets = vec![self.values(identity.name.clone()), self.set(initial)];
                self.has_left_out = false;
            }
            Kind::Exit(crash) => {
                it.sets.push(self.values(crash.as_ref().map(|it| it.error.to_value())))
            }
            Kind::Removed => {}
            // These may come as often as what is ignored, and show in what follows from them.
            Kind::FacetStart(_) | Kind::FacetStop(_) | Kind::Stimulus(_)
                if !self.ignored.is_empty() =>
            {
                return None;
            }
            Kind::FacetStart(facet) => it.detail = format!("{} {:?}", facet.id, facet.parent),
            Kind::FacetStop(id) => it.detail = id.to_string(),
            Kind::Stimulus(source) => it.sets.push(self.values([source.clone()])),
            Kind::Log(level, text) => {
                let line = Value::record("log", [Value::symbol(level.name()), (**text).to_value()]);
                it.sets.push(self.values([line]));
            }
            Kind::FieldWrite(write) => {
                let named = |item: &Value| {
                    Value::record("field", [write.field.name.to_value(), item.clone()])
                };
                it.detail = matches!(write.edit, Edit::Set(_)).to_string();
                it.sets.extend(
                    write.edit.net().map(|items| self.values(items.into_iter().map(named))),
                );
            }
            // The order in which a program drops things is often that of a hash table.
            Kind::Discard(discard) if !matches!(discard.reason, DiscardReason::Dropped(_)) => {
                it.detail = discard.reason.name().to_owned();
                it.sets.push(self.values(discard.values()));
            }
            _ => return None,
        }
        it.actor = record.actor.clone();
        (!self.has_left_out || it.sets.iter().any(|set| !set.is_empty())).then_some(it)
    }

    fn action(&mut self, action: &Payload, it: &mut Essence) {
        (it.detail, it.sets) = match action {
            Payload::Message(body) => ("message".into(), vec![self.values([body.clone()])]),
            Payload::Spawn(name) => ("spawn".into(), vec![self.values(name.clone())]),
            Payload::Patch(patch) => {
                ("patch".into(), vec![self.set(patch.removed()), self.set(patch.added())])
            }
            other => (format!("{other:?}"), Vec::new()),
        };
    }

    fn values(&mut self, values: impl IntoIterator<Item = Value>) -> Vec<Shape> {
        self.terms(values.into_iter().map(Term::from).collect())
    }

    fn set(&mut self, set: &AssertionSet) -> Vec<Shape> {
        self.terms(set.terms())
    }

    fn terms(&mut self, mut terms: Vec<Term>) -> Vec<Shape> {
        if !self.ignored.is_empty() {
            let all = terms.len();
            terms.retain(|term| !layers(&term.pattern).any(|layer| self.ignores(layer)));
            self.has_left_out |= terms.len() < all;
            terms = terms.iter().map(|term| term.map(&mut |value| self.blanked(value))).collect();
        }
        self.names.terms(&terms)
    }

    fn ignores(&self, value: &Value) -> bool {
        self.ignored.iter().any(|pattern| covers(pattern, value))
    }

    /// The value, with the same blank for each part of it that is ignored.
    fn blanked(&self, value: &Value) -> Value {
        match self.ignores(value) {
            true => Value::symbol("$ignored"),
            false => value.map_fields(|_, field| self.blanked(field)),
        }
    }
}
