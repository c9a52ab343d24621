//! Decides, record by record, what a selection shows within its window.

use foldhash::HashMap;
use syndicate_runtime::trace::{ActorPath, Contributor, Kind, Payload, Record, Step};
use syndicate_runtime::{AssertionSet, Event, Patch, Value};
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_store::steps::{StepSet, likely_causes};

use super::conversation::Conversation;
use super::{ActorPattern, Selection};
use crate::topic::layers;

/// Past this many actors, their standings are forgotten and worked out anew.
const MOST_STANDINGS: usize = 100_000;

/// Whether a set has a match for `pattern`, or an interest in one, or one that is being relayed.
pub fn mentions(set: &AssertionSet, pattern: &Value) -> bool {
    set.terms().iter().any(|term| layers(&term.pattern).any(|layer| layer.overlaps(pattern)))
}

#[derive(Clone, Copy)]
struct Standing {
    shown: bool,
    /// Whether it lies inside a collapsed dataspace.
    buried: bool,
    collapsed: bool,
}

pub(super) struct Filter {
    only: Vec<ActorPattern>,
    hide: Vec<ActorPattern>,
    collapse: Vec<ActorPattern>,
    standings: HashMap<ActorPath, Standing>,
    patterns: Vec<Value>,
    /// The last step that matched a pattern, and the last action and turn that did.
    matched: [Option<Step>; 3],
    /// The imported spans that matched, and their turns. Those overlap.
    matched_work: StepSet,
    /// The steps that led to `--why`.
    pub(super) led_to: Option<StepSet>,
    pub(super) conversation: Option<Conversation>,
    effects: Option<(Step, StepSet)>,
}

impl Filter {
    pub(super) fn new(selection: &Selection) -> Filter {
        let compile = |texts: &[String]| texts.iter().map(|text| ActorPattern::new(text)).collect();
        Filter {
            only: compile(&selection.actors),
            hide: compile(&selection.hide),
            collapse: compile(&selection.collapse),
            standings: HashMap::default(),
            patterns: selection.patterns.clone(),
            matched: [None; 3],
            matched_work: StepSet::default(),
            led_to: None,
            conversation: None,
            effects: selection.effects.map(|step| (Step::new(step), StepSet::default())),
        }
    }

    fn standing(&mut self, actor: &ActorPath, cast: &Cast) -> Standing {
        if let Some(standing) = self.standings.get(actor) {
            return *standing;
        }
        // A fold, unlike `any`, lets every pattern see every actor.
        let covered = |patterns: &mut [ActorPattern]| {
            patterns.iter_mut().fold(false, |any, p| p.covers(actor, cast) | any)
        };
        let chosen = (covered(&mut self.only) || self.only.is_empty()) & !covered(&mut self.hide);
        let mut is_collapsed = |path: &ActorPath| {
            !path.is_ground()
                && self.collapse.iter_mut().fold(false, |any, p| p.names(path, cast) | any)
        };
        let collapsed = actor.shown() == actor && is_collapsed(actor);
        let buried = actor.ancestry().skip(1).any(is_collapsed);
        let standing = Standing { shown: chosen && !buried, buried, collapsed };
        if self.standings.len() > MOST_STANDINGS {
            self.standings.clear();
        }
        *self.standings.entry(actor.clone()).or_insert(standing)
    }

    pub(super) fn shows_actor(&mut self, actor: &ActorPath, cast: &Cast) -> bool {
        let names_none = self.only.is_empty() && self.hide.is_empty() && self.collapse.is_empty();
        (names_none || self.standing(actor, cast).shown)
            && self.conversation.as_ref().is_none_or(|it| it.has_actor(actor))
    }

    /// Must see every record, also those before the window. A collapsed dataspace's records are
    /// rewritten as those of a leaf actor.
    pub(super) fn shows(&mut self, record: &mut Record, cast: &Cast) -> bool {
        if let Kind::Spawn(..) | Kind::Snapshot(_) = record.kind {
            // Syndicate/rkt names a dataspace only after its first members.
            match cast.identity(&record.actor).is_none_or(|identity| identity.dataspace) {
                true => self.standings.clear(),
                false => _ = self.standings.remove(&record.actor),
            }
        }
        if let Kind::Snapshot(snapshot) = &record.kind {
            snapshot.actors.iter().for_each(|actor| _ = self.shows_actor(&actor.path, cast));
        }
        let affected = self.effects.as_mut().is_none_or(|(start, steps)| {
            let affected =
                record.step == *start || likely_causes(record).any(|cause| steps.contains(cause));
            steps.extend(affected.then_some(record.step));
            affected
        });
        let belongs = self.conversation.as_ref().is_none_or(|it| it.admits(record));
        if !self.collapse.is_empty() {
            self.flatten(record, cast);
        }
        let wanted =
            self.shows_actor(&record.actor, cast) & self.matches(record) & affected & belongs;
        matches!(record.kind, Kind::Gap(_))
            || (wanted && self.led_to.as_ref().is_none_or(|steps| steps.contains(record.step)))
    }

    fn flatten(&mut self, record: &mut Record, cast: &Cast) {
        record.relay &= !self.standing(&record.actor, cast).collapsed;
        let Kind::Delivered(delivery) = &mut record.kind else { return };
        let flatten = |peer: &Contributor| {
            let mut peer = peer.clone();
            if let Some(origin) = peer.origin.as_mut().map(std::sync::Arc::make_mut) {
                while self.standing(&origin.actor, cast).buried {
                    origin.actor = origin.actor.parent().cloned().unwrap_or_default();
                }
            }
            peer.origin.take_if(|origin| origin.actor == peer.actor);
            peer
        };
        delivery.contributors = delivery.contributors.iter().map(flatten).collect();
    }

    /// A record without a payload goes with the one that caused it.
    fn matches(&mut self, record: &Record) -> bool {
        if self.patterns.is_empty() {
            return true;
        }
        let set = |set: &AssertionSet| self.patterns.iter().any(|pattern| mentions(set, pattern));
        let value = |value: &Value| set(&AssertionSet::of(value));
        let patch = |patch: &Patch| set(patch.added()) || set(patch.removed());
        let is_of_matched_work = record.cause.is_some_and(|it| self.matched_work.contains(it));
        let matched = match &record.kind {
            Kind::Work(work) | Kind::Failure(work) => work.values().any(value),
            Kind::TurnBegin | Kind::TurnEnd | Kind::Log(..) if is_of_matched_work => true,
            Kind::Produced(Payload::Message(body), _)
            | Kind::Interpreted(Payload::Message(body)) => value(body),
            Kind::Produced(Payload::Patch(change), _)
            | Kind::Interpreted(Payload::Patch(change)) => patch(change),
            Kind::Delivered(delivery) => match &delivery.event {
                Event::Message(body) => value(body),
                Event::Patch(change) => patch(change),
            },
            Kind::Stimulus(source) => value(source),
            Kind::Discard(discard) => discard.values().iter().any(value),
            Kind::FieldWrite(write) => write.edit.net().into_iter().flatten().any(value),
            Kind::Enqueued | Kind::EventEnqueued | Kind::TurnBegin | Kind::TurnEnd => {
                record.cause.is_some() && self.matched.contains(&record.cause)
            }
            _ => false,
        };
        let slot = match record.kind {
            Kind::Interpreted(_) => 1,
            Kind::TurnBegin => 2,
            _ => 0,
        };
        if matched {
            self.matched[slot] = Some(record.step);
            let is_its_turn = is_of_matched_work && record.kind == Kind::TurnBegin;
            let is_work = is_its_turn || matches!(record.kind, Kind::Work(_));
            self.matched_work.extend(is_work.then_some(record.step));
        }
        matched
    }

    /// Whether each option named something that is in the trace.
    pub(super) fn check(&self) -> Result<(), Error> {
        for (option, patterns) in
            [("--actor", &self.only), ("--hide", &self.hide), ("--collapse", &self.collapse)]
        {
            patterns.iter().try_for_each(|pattern| pattern.check(option))?;
        }
        match &self.effects {
            Some((start, steps)) if !steps.contains(*start) => Err(no_such_step(*start)),
            _ => Ok(()),
        }
    }
}

pub(crate) fn no_such_step(step: Step) -> Error {
    Error::Selection(format!(
        "step {step} matches nothing in the selected part of the trace; `syndicate-trace log` lists the steps"
    ))
}

pub(crate) fn timeless() -> Error {
    Error::Selection("this trace has no times; give --from and --to as steps".into())
}
