//! A wait: an interest, with the request that goes with it.

use std::sync::Arc;

use smallvec::SmallVec;
use syndicate_runtime::trace::Step;

use super::fact::{Fact, Who, fixed_fields};
use super::turn::Grant;
use crate::topic::{Sort, Topic, share_a_key};

/// How many other things that its turn said may turn out to be a wait's request.
const MOST_RIVALS: usize = 3;

/// Facts are alike if actors of one family say them, with one label and the same fields fixed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Likeness {
    family: usize,
    pub(crate) topic: Topic,
    fixed: u32,
}

impl Likeness {
    pub(crate) fn of(fact: &Fact) -> Likeness {
        Likeness { family: fact.who.family, topic: fact.topic, fixed: fixed_fields(&fact.value) }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Wait {
    pub(crate) interest: Arc<Fact>,
    pub(super) class: usize,
    /// How often it was met, less the matches that a capture's type rejected.
    pub(crate) met: u32,
    /// A match that ran no handler, since it was a message and not an assertion, or the reverse.
    pub(crate) passed_over: Option<Arc<Fact>>,
    /// What the same turn said about the same thing, or for a handle a turn close by.
    pub(crate) request: Option<Arc<Fact>>,
    pub(crate) is_request_apart: bool,
    /// What else could be the request, until an answer to one of its like tells.
    pub(super) rivals: Vec<Arc<Fact>>,
    /// What that turn answered, and what its actor had been granted.
    pub(crate) prompt: Option<Arc<Fact>>,
    pub(crate) holding: Option<Arc<Grant>>,
    pub(crate) is_from_start: bool,
    /// The other interests of that turn, and the one of them that was met later.
    pub(super) siblings: SmallVec<[(usize, Step); 2]>,
    pub(crate) company: usize,
    pub(crate) met_sibling: Option<Arc<Fact>>,
    /// Whether a timer of its own has ended it.
    pub(crate) has_timed_out: bool,
}

impl Wait {
    /// The request shares a key with the pattern, and is the first that does unless its topic is
    /// known. A pattern without a key can only go with a message, and not in a turn that sets up a
    /// whole actor.
    pub(super) fn consider(&mut self, fact: &Arc<Fact>, request_topic: Option<Topic>) {
        let fits = || match fixed_fields(&self.interest.value) {
            0 => fact.sort == Sort::Message && !self.is_from_start,
            _ => share_a_key(&fact.value, self.interest.wanted()),
        };
        if self.request.as_ref().is_some_and(|it| it.topic == fact.topic) || !fits() {
            return;
        }
        match request_topic {
            _ if self.request.is_none() => self.request = Some(fact.clone()),
            Some(topic) if topic == fact.topic => self.request = Some(fact.clone()),
            None if self.rivals.len() < MOST_RIVALS => self.rivals.push(fact.clone()),
            _ => {}
        }
    }

    pub(super) fn candidates(&self) -> impl Iterator<Item = &Arc<Fact>> {
        self.request.iter().chain(&self.rivals)
    }

    /// Whatever an answer may be for: the interest, and what could be its request.
    pub(crate) fn said(&self) -> impl Iterator<Item = &Arc<Fact>> {
        self.candidates().chain([&self.interest])
    }

    /// The request, or else the interest itself, which others can observe as demand.
    pub(crate) fn asking(&self) -> &Arc<Fact> {
        let is_demand = !self.interest.is_unheard();
        self.request.as_ref().filter(|_| !is_demand).unwrap_or(&self.interest)
    }

    /// Whether its actor asked for something, and does not just follow what others asked for.
    pub(crate) fn is_request(&self) -> bool {
        self.request.is_some() || !self.asked().is_empty()
    }

    /// Whether its actor's kind had a part in the answer, or its request made the answerer.
    pub(super) fn has_earned(&self, answer: &Fact) -> bool {
        answer.stems_from(self.interest.who.kind) || self.has_spawned(&answer.who)
    }

    /// Whether `who` was spawned for its request.
    pub(crate) fn has_spawned(&self, who: &Who) -> bool {
        who.reason.as_ref() == Some(&self.asking().value)
    }

    /// Whether somebody else was told of the request, and `who` was not.
    pub(super) fn was_passed_on_to(&self, who: &Who) -> bool {
        let hearers = self.asking().hearers();
        !hearers.is_empty() && hearers.iter().all(|hearer| hearer.kind != who.kind)
    }

    /// The other actors that were told of the request or of the interest.
    pub(crate) fn asked(&self) -> Vec<Arc<Who>> {
        let facts = [&self.interest].into_iter().chain(&self.request);
        facts.flat_map(|fact| fact.hearers()).filter(|who| !who.is(&self.interest.who)).collect()
    }
}
