//! What tells one request from the others of its sort.

use syndicate_runtime::{Value, View};

use crate::check::stuck::Unmet;
use crate::topic::{any_key, core, share_a_key};

/// The keys of a wait's pattern, without its constants: of `status("cy.pdf", "done")`, the name.
pub(super) struct Keys<'a> {
    pattern: &'a Value,
    own: Vec<Value>,
}

impl<'a> Keys<'a> {
    /// A key is the request's own if the request has it too. Where the interest is itself the
    /// request, it is a key that the last answer to another lacked.
    pub(super) fn of(unmet: &Unmet<'a>) -> Keys<'a> {
        let (pattern, asking) = (unmet.wait.interest.wanted(), unmet.wait.asking());
        let is_own = |key: &Value| match &unmet.class.met_with {
            Some(answer) if asking.wanted() == pattern => !share_a_key(key, &answer.value),
            _ => share_a_key(key, &asking.value),
        };
        let mut all = Vec::new();
        any_key(pattern, &mut |key| {
            all.push(key.clone());
            false
        });
        if all.iter().any(is_own) {
            all.retain(is_own);
        }
        Keys { pattern, own: all }
    }

    pub(super) fn are_all_in(&self, value: &Value) -> bool {
        self.own.iter().all(|key| share_a_key(key, value))
    }

    /// Whether `value` has them all, and a name or an id of the pattern. Numbers alone agree by chance.
    pub(super) fn identify(&self, value: &Value) -> bool {
        let is_a_name = |key: &Value| matches!(key.view(), View::String(_) | View::Id(_));
        self.are_all_in(value)
            && any_key(self.pattern, &mut |key| is_a_name(key) && share_a_key(key, value))
    }

    /// Whether `answer` has each in the field where the pattern has it.
    pub(super) fn are_in_place(&self, answer: &Value) -> bool {
        let pairs = core(self.pattern).0.fields().iter().zip(core(answer).0.fields());
        let mut keyed =
            pairs.filter(|(wanted, _)| self.own.iter().any(|key| share_a_key(key, wanted)));
        !self.own.is_empty() && keyed.all(|(wanted, found)| wanted.overlaps(found))
    }
}
