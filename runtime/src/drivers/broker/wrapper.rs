//! What a server puts around the words of a connection.

use crate::set::AssertionSet;
use crate::value::{Symbol, Value};

/// A record whose last field holds what is said.
pub(super) struct Wrapper {
    label: Symbol,
    leading: Vec<Value>,
}

impl Wrapper {
    /// `None` unless `template` is a record whose last field is its only wildcard.
    pub(super) fn like(template: &Value) -> Option<Wrapper> {
        let (last, leading) = template.fields().split_last()?;
        let is_fit = last.is_wildcard() && !leading.iter().any(Value::has_wildcard);
        is_fit.then_some(Wrapper { label: template.label()?, leading: leading.to_vec() })
    }

    pub(super) fn around(&self, value: Value) -> Value {
        match &self.leading[..] {
            [] => Value::record(self.label, [value]),
            leading => Value::record(self.label, [leading, &[value]].concat()),
        }
    }

    pub(super) fn wrap(&self, set: &AssertionSet) -> AssertionSet {
        set.wrapped_after(self.label, &self.leading)
    }

    pub(super) fn unwrap(&self, set: &AssertionSet) -> AssertionSet {
        set.inside_after(self.label, &self.leading)
    }

    /// What the server asserts for a client that says `said`. An interest is also its own.
    pub(super) fn inward(&self, said: &AssertionSet) -> AssertionSet {
        self.wrap(said).union(&self.wrap(&said.inside(Symbol::OBSERVE)).wrapped(Symbol::OBSERVE))
    }
}
