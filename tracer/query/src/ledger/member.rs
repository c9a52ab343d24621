//! What one living actor holds, and which of its interests a value meets.

use std::sync::Arc;

use foldhash::HashMap;
use smallvec::SmallVec;
use syndicate_runtime::Value;
use syndicate_runtime::trace::ActorPath;

use super::fact::{Fact, Who, fixed_fields};
use super::holding::Holding;
use crate::topic::{Topic, core};

/// How many interests are tried for one value, where the index cannot tell them apart.
const MOST_TRIED: usize = 256;
/// How many of the interests that it has had met an actor remembers.
const MET_REMEMBERED: usize = 6;

/// An assertion or an interest that stands.
#[derive(Clone)]
pub(crate) struct Standing {
    pub(crate) fact: Arc<Fact>,
    pub(super) wait: Option<usize>,
    pub(crate) holding: Option<Holding>,
}

/// An interest is filed under its topic and its first fixed field.
type Filing = (Topic, Option<(u32, Value)>);

#[derive(Clone)]
pub(crate) struct Member {
    pub(crate) who: Arc<Who>,
    pub(crate) holding: Option<Holding>,
    pub(crate) facets: HashMap<u64, Holding>,
    /// Under each one's place and value.
    pub(crate) standing: HashMap<(ActorPath, Value), Standing>,
    waits: HashMap<Filing, SmallVec<[usize; 2]>>,
    /// A bit for each field that an interest is filed under.
    filed_fields: u32,
    lately_met: SmallVec<[Arc<Fact>; 2]>,
    /// Whether it has had a stimulus.
    pub(crate) was_woken: bool,
    /// For a handle, the last things that it said and the last interests that it declared.
    pub(super) recent: Vec<Arc<Fact>>,
}

fn filing(pattern: &Value) -> Filing {
    let at = fixed_fields(pattern).trailing_zeros();
    let field = core(pattern).0.fields().get(at as usize).filter(|_| at < 32);
    (Topic::of(pattern), field.map(|field| (at, field.clone())))
}

impl Member {
    pub(super) fn new(who: Arc<Who>) -> Member {
        let (holding, facets, standing, waits, lately_met) = Default::default();
        Member {
            who,
            holding,
            facets,
            standing,
            waits,
            filed_fields: 0,
            lately_met,
            was_woken: false,
            recent: Vec::new(),
        }
    }

    pub(super) fn file(&mut self, interest: &Fact, slot: usize) {
        let filing = filing(interest.wanted());
        self.filed_fields |= filing.1.as_ref().map_or(0, |(at, _)| 1 << at);
        self.waits.entry(filing).or_default().push(slot);
    }

    pub(super) fn unfile(&mut self, interest: &Fact, slot: usize) {
        let filing = filing(interest.wanted());
        let Some(slots) = self.waits.get_mut(&filing) else { return };
        slots.iter().position(|other| *other == slot).map(|at| slots.swap_remove(at));
        if slots.is_empty() {
            self.waits.remove(&filing);
        }
    }

    /// The waits that `value` may meet.
    pub(super) fn candidates(&self, value: &Value, topic: Topic) -> SmallVec<[usize; 4]> {
        let (fields, mut slots) = (core(value).0.fields(), SmallVec::new());
        let filed =
            fields.iter().take(32).zip(0..).filter(|(_, at)| self.filed_fields >> at & 1 == 1);
        if topic.is_wildcard() || filed.clone().any(|(field, _)| field.has_wildcard()) {
            return self.waits.values().flatten().copied().take(MOST_TRIED).collect();
        }
        for field in filed.map(|(field, at)| Some((at, field.clone()))).chain([None]) {
            slots.extend(
                self.waits.get(&(topic, field)).into_iter().flatten().copied().take(MOST_TRIED),
            );
        }
        slots
    }

    pub(super) fn remember_met(&mut self, interest: &Arc<Fact>) {
        self.lately_met.retain(|other| other.topic != interest.topic);
        self.lately_met.truncate(MET_REMEMBERED - 1);
        self.lately_met.insert(0, interest.clone());
    }

    pub(super) fn has_had_met(&self, interest: &Fact) -> bool {
        self.lately_met.iter().any(|other| other.value == interest.value)
    }
}
