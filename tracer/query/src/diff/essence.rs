//! What is left of a record without the things that vary from run to run.

use std::slice;

use smallvec::SmallVec;
use syndicate_runtime::trace::{DiscardReason, Edit, Kind, PayloadRef, Record};
use syndicate_runtime::{AssertionSet, Term, ToValue, Value};

use super::names::Names;
use super::spelling::Spelling;
use crate::topic::layers;

/// Makes the essences of one run's records.
pub(super) struct Distiller<'a> {
    pub(super) names: Names,
    ignored: &'a [Value],
    /// Whether the record at hand had a value that is ignored.
    has_left_out: bool,
    /// Whether it had one that is not.
    has_kept: bool,
}

impl<'a> Distiller<'a> {
    pub(super) fn new(ignored: &'a [Value]) -> Distiller<'a> {
        Distiller { names: Names::default(), ignored, has_left_out: false, has_kept: false }
    }

    /// Appends a record's essence to `out`, and says whether it has one. It has none if it says
    /// nothing of its own, depends on timing, or is ignored.
    pub(super) fn spell(&mut self, record: &Record, out: &mut Spelling) -> bool {
        (self.names.gensyms, self.has_left_out, self.has_kept) =
            (record.time.is_none(), false, false);
        let start = out.0.len();
        if self.spell_kind(&record.kind, out).is_none() || (self.has_left_out && !self.has_kept) {
            out.0.truncate(start);
            return false;
        }
        out.path(&record.actor);
        true
    }

    fn spell_kind(&mut self, kind: &Kind, out: &mut Spelling) -> Option<()> {
        match kind {
            Kind::Produced(action, _) => self.action(action.into(), out.mark(b'p')),
            Kind::Interpreted(action) => self.action(action.into(), out.mark(b'i')),
            Kind::Delivered(delivery) => {
                self.action((&delivery.event).into(), out.mark(b'd'));
                // Whose the rest of a patch is cannot be told apart from whose the ignored part was.
                let peers = delivery.contributors.iter().filter(|_| !self.has_left_out);
                let mut leaves = SmallVec::<[_; 2]>::from_iter(peers.map(|peer| peer.leaf().0));
                leaves.sort();
                leaves.dedup();
                leaves.iter().fold(out.number(leaves.len() as u64), |out, leaf| out.path(leaf));
            }
            Kind::Spawn(identity, initial) => {
                self.values(
                    identity.name.as_slice(),
                    out.mark(b's').number(identity.dataspace.into()),
                );
                self.set(initial, out);
                self.has_left_out = false;
            }
            Kind::Exit(crash) => {
                self.values(crash.as_ref().map(|it| it.error.to_value()).as_slice(), out.mark(b'x'))
            }
            Kind::Removed => _ = out.mark(b'r'),
            // These may come as often as what is ignored, and show in what follows from them.
            Kind::FacetStart(_) | Kind::FacetStop(_) | Kind::Stimulus(_)
                if !self.ignored.is_empty() =>
            {
                return None;
            }
            Kind::FacetStart(facet) => {
                out.mark(b'{')
                    .number(facet.id)
                    .number(facet.parent.is_some().into())
                    .number(facet.parent.unwrap_or(0));
            }
            Kind::FacetStop(id) => _ = out.mark(b'}').number(*id),
            Kind::Stimulus(source) => self.values(slice::from_ref(source), out.mark(b'w')),
            Kind::Log(level, text) => {
                let line = Value::record("log", [Value::symbol(level.name()), (**text).to_value()]);
                self.values(&[line], out.mark(b'l'));
            }
            // Its attributes hold ids and addresses, which differ from one request to the next.
            Kind::Work(work) => self.values(slice::from_ref(&work.name), out.mark(b'k')),
            Kind::Failure(work) => {
                let error = work.error.as_deref().unwrap_or_default().to_value();
                self.values(&[Value::record("error", [work.name.clone(), error])], out.mark(b'e'));
            }
            Kind::FieldWrite(write) => {
                let named = |item: &Value| {
                    Value::record("field", [write.field.name.to_value(), item.clone()])
                };
                out.mark(b'f').number(matches!(write.edit, Edit::Set(_)).into());
                for items in write.edit.net() {
                    self.values(&Vec::from_iter(items.into_iter().map(named)), out);
                }
            }
            // The order in which a program drops things is often that of a hash table.
            Kind::Discard(discard) if !matches!(discard.reason, DiscardReason::Dropped(_)) => {
                self.values(&discard.values(), out.mark(b'!').text(discard.reason.name()))
            }
            _ => return None,
        }
        Some(())
    }

    fn action(&mut self, action: PayloadRef<'_>, out: &mut Spelling) {
        match action {
            PayloadRef::Message(body) => self.values(slice::from_ref(body), out.mark(b'm')),
            PayloadRef::Spawn(name) => {
                self.values(name.map_or(&[], slice::from_ref), out.mark(b's'))
            }
            PayloadRef::Patch(patch) => {
                self.set(patch.removed(), out.mark(b'p'));
                self.set(patch.added(), out);
            }
            PayloadRef::Quit => _ = out.mark(b'q'),
            PayloadRef::QuitDataspace => _ = out.mark(b'Q'),
            PayloadRef::Batch(count) => _ = out.mark(b'b').number(count),
        }
    }

    fn values(&mut self, values: &[Value], out: &mut Spelling) {
        match self.ignored {
            [] => self.names.spell_set(values.iter().map(|value| (value, &[][..])), out),
            _ => self.terms(values.iter().cloned().map(Term::from).collect(), out),
        }
    }

    fn set(&mut self, set: &AssertionSet, out: &mut Spelling) {
        match set.listed() {
            Some(patterns) => self.values(patterns, out),
            None => self.terms(set.terms(), out),
        }
    }

    fn terms(&mut self, mut terms: Vec<Term>, out: &mut Spelling) {
        if !self.ignored.is_empty() {
            let all = terms.len();
            terms.retain(|term| !layers(&term.pattern).any(|layer| self.ignores(layer)));
            self.has_left_out |= terms.len() < all;
            self.has_kept |= !terms.is_empty();
            terms = terms.iter().map(|term| term.map(&mut |value| self.blanked(value))).collect();
        }
        self.names.spell_set(terms.iter().map(|term| (&term.pattern, &*term.except)), out);
    }

    fn ignores(&self, value: &Value) -> bool {
        self.ignored.iter().any(|pattern| pattern.covers(value))
    }

    /// The value, with the same blank for each part of it that is ignored.
    fn blanked(&self, value: &Value) -> Value {
        match self.ignores(value) {
            true => Value::symbol("$ignored"),
            false => value.map_fields(|_, field| self.blanked(field)),
        }
    }
}
