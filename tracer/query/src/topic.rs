//! What a message or an assertion is about, whatever carries it.

use syndicate_runtime::trace::Form;
use syndicate_runtime::trace::{Discard, Payload};
use syndicate_runtime::{Escaped, Patch, Symbol, Value, View};

/// The four things that can pass between actors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Sort {
    /// A message.
    Message,
    /// A new assertion, other than an interest.
    Assertion,
    /// A new interest.
    Interest,
    /// An assertion or an interest that has gone.
    Retraction,
}

impl Sort {
    /// The sort of a value that a patch adds.
    #[doc(hidden)]
    pub fn of_added(value: &Value) -> Sort {
        if is_interest(value) { Sort::Interest } else { Sort::Assertion }
    }

    /// What stands in front of such a value.
    #[doc(hidden)]
    pub fn sign(self) -> &'static str {
        ["", "+ ", "+ ", "- "][self as usize]
    }

    /// Its name in JSON and SVG.
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        ["message", "assertion", "interest", "retraction"][self as usize]
    }
}

/// To a process, a broker's server is as the dataspace outside.
#[inline]
pub(crate) fn inside_relay(value: &Value) -> Option<&Value> {
    let wrappers = [Symbol::INBOUND, Symbol::OUTBOUND, Symbol::FROM_SERVER, Symbol::TO_SERVER];
    value.inside(value.label().filter(|label| wrappers.contains(label))?)
}

fn inside_interest(value: &Value) -> Option<&Value> {
    value.inside(Symbol::OBSERVE).filter(|_| !value.is_wildcard())
}

fn is_interest(value: &Value) -> bool {
    inside_interest(bare(value)).is_some()
}

/// The value without `inbound` and `outbound`, as both sides of a boundary know it.
pub fn unrelayed(value: &Value) -> Value {
    match (inside_relay(value), inside_interest(value)) {
        (Some(inner), _) => unrelayed(inner),
        (_, Some(inner)) => Value::record(Symbol::OBSERVE, [unrelayed(inner)]),
        _ => value.clone(),
    }
}

/// The value, and what is inside each of its relays and interests, from the outside in.
#[doc(hidden)]
pub fn layers(value: &Value) -> impl Iterator<Item = &Value> {
    std::iter::successors(Some(value), |it| inside_relay(it).or_else(|| inside_interest(it)))
}

/// The value without the `inbound` and `outbound` around it.
pub(crate) fn bare(value: &Value) -> &Value {
    inside_relay(value).map_or(value, bare)
}

/// The value inside all its relays and interests, and how many interests those are.
pub(crate) fn core(value: &Value) -> (&Value, usize) {
    match (inside_relay(value), inside_interest(value)) {
        (Some(inner), _) => core(inner),
        (_, Some(inner)) => {
            let (core, interests) = core(inner);
            (core, interests + 1)
        }
        _ => (value, 0),
    }
}

/// A value's label, by which it is counted with its like. It is cheap to hash, and prints as `?job`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub struct Topic {
    interests: usize,
    label: Result<Symbol, &'static str>,
}

impl Topic {
    #[inline]
    pub fn of(value: &Value) -> Topic {
        let (core, interests) = core(value);
        let label = match core.view() {
            View::Record(label, _) | View::Symbol(label) => Ok(label),
            View::Sequence(items) => match items.first().map(Value::view) {
                Some(View::Symbol(label)) => Ok(label),
                _ => Err("[…]"),
            },
            View::Wildcard => Err("_"),
            View::String(_) => Err("\"…\""),
            View::Bytes(_) => Err("b\"…\""),
            View::Int(_) | View::Float(_) => Err("<number>"),
            View::Bool(_) => Err("<bool>"),
            View::Id(_) => Err("<id>"),
            View::Sealed(_) => Err("<sealed>"),
        };
        Topic { interests, label }
    }

    /// The topic of an interest in this.
    pub(crate) fn observed(self) -> Topic {
        Topic { interests: self.interests + 1, ..self }
    }

    pub(crate) fn is_wildcard(self) -> bool {
        self.label == Err("_")
    }

    pub fn text(self) -> String {
        let label = self.label.map_or_else(|stand_in| stand_in, Symbol::as_str);
        format!("{}{}", "?".repeat(self.interests), Escaped(label))
    }
}

/// Calls `each` with every value that a patch removes, and then with every one that it adds.
pub fn each_change(patch: &Patch, mut each: impl FnMut(Sort, &Value)) {
    for (set, is_added) in [(patch.removed(), false), (patch.added(), true)] {
        let mut tell = |value: &Value| {
            each(if is_added { Sort::of_added(value) } else { Sort::Retraction }, value);
        };
        match set.only_member() {
            Some(value) => tell(value),
            None => set.terms().iter().for_each(|term| tell(&term.pattern)),
        }
    }
}

/// The values that a discard kept somebody from hearing of. A mere retraction has none.
pub(crate) fn lost_values(discard: &Discard) -> Vec<Value> {
    match &discard.what {
        Some(Payload::Patch(patch)) if patch.added().is_empty() => Vec::new(),
        _ => discard.values(),
    }
}

/// Whether `test` holds for one of the value's numbers, strings or ids. These can serve as its key.
pub fn any_key(value: &Value, test: &mut impl FnMut(&Value) -> bool) -> bool {
    match value.view() {
        View::Record(_, parts) | View::Sequence(parts) => parts.iter().any(|it| any_key(it, test)),
        View::Wildcard | View::Bool(_) => false,
        _ => test(value),
    }
}

/// Whether two values have a key in common, and so are probably about the same thing.
pub(crate) fn share_a_key(a: &Value, b: &Value) -> bool {
    any_key(a, &mut |ours| any_key(b, &mut |theirs| ours == theirs))
}

/// Whether a handler of this form runs for a message, or else for an assertion.
pub(crate) fn suits(form: Form, is_message: bool) -> bool {
    (form == Form::OnMessage) == is_message
}

/// What was said, and what a handler is for if it does not suit that.
pub(crate) fn form_words(is_message: bool) -> [&'static str; 2] {
    if is_message { ["a message", "assertions"] } else { ["an assertion", "messages"] }
}
