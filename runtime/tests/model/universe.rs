//! Finite stand-ins for the set of all values, with a matcher that uses no trie.

use std::collections::BTreeSet;

use syndicate_runtime::{AssertionSet, Symbol, ToValue, Value};

pub(crate) type Plain = BTreeSet<Value>;

pub(crate) const ANY: Value = Value::WILDCARD;

/// No pattern names this atom, so it stands for all the values that only a wildcard matches.
pub(crate) const UNNAMED: i64 = 9;

pub(crate) fn one(field: impl ToValue) -> Value {
    Value::record("one", [field.to_value()])
}

pub(crate) fn two(first: impl ToValue, second: impl ToValue) -> Value {
    Value::record("two", [first.to_value(), second.to_value()])
}

pub(crate) fn observe(pattern: impl ToValue) -> Value {
    Value::record(Symbol::OBSERVE, [pattern.to_value()])
}

/// The atoms 0 and 1, and `other`.
pub(crate) fn atoms(other: impl ToValue) -> Vec<Value> {
    vec![0.to_value(), 1.to_value(), other.to_value()]
}

/// Every `one` and `two` with these fields.
pub(crate) fn records(fields: &[Value]) -> Vec<Value> {
    let pairs = fields.iter().flat_map(|a| fields.iter().map(move |b| two(a, b)));
    fields.iter().map(one).chain(pairs).collect()
}

pub(crate) fn matches(pattern: &Value, value: &Value) -> bool {
    let (ours, theirs) = (pattern.fields(), value.fields());
    if ours.is_empty() {
        return pattern.is_wildcard() || pattern == value;
    }
    pattern.label() == value.label()
        && ours.len() == theirs.len()
        && ours.iter().zip(theirs).all(|(pattern, value)| matches(pattern, value))
}

pub(crate) struct Universe(pub(crate) Vec<Value>);

impl Universe {
    pub(crate) fn matching(&self, patterns: &[Value]) -> Plain {
        self.0.iter().filter(|v| patterns.iter().any(|p| matches(p, v))).cloned().collect()
    }

    pub(crate) fn members(&self, set: &AssertionSet) -> Plain {
        self.0.iter().filter(|value| set.contains(value)).cloned().collect()
    }
}

/// Checks `property` on the same `cases` inputs in every run, and shrinks one that fails.
pub(crate) fn check<S: proptest::strategy::Strategy>(
    cases: u32,
    inputs: S,
    property: impl Fn(S::Value),
) {
    use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
    let config = Config { cases, failure_persistence: None, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let outcome = runner.run(&inputs, |input| {
        property(input);
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}
