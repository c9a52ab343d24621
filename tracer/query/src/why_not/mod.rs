//! Why an actor never heard of something.

mod facts;
mod verdict;

use serde::Serialize;
use syndicate_runtime::trace::{
    ActorPath, Discard, DiscardReason, Form, Kind, Location, Payload, Record, Site, Step,
};
use syndicate_runtime::{AssertionSet, Event, Symbol, Term, ToValue, Value};
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::error::Error;

use crate::difference::Difference;
use crate::ledger::other_form_of_input;
use crate::select::ActorPattern;
use crate::topic::{bare, lost_values};
use facts::{Facts, Heard, Listener, Loss, Span};
use verdict::{Verdict, verdict};

/// How many occurrences, interests and actors are looked at.
const LIMIT: usize = 1000;

#[derive(Debug, Serialize)]
pub struct Answer {
    pub actor: String,
    pub name: String,
    pub reason: &'static str,
    pub steps: Vec<u64>,
    pub explanation: String,
}

pub struct WhyNot {
    wanted: ActorPattern,
    listeners: Vec<Listener>,
    facts: Facts,
    /// How like the pattern the nearest value is.
    nearness: f64,
    /// Whether records were missing from the trace.
    pub partial: bool,
}

impl WhyNot {
    pub fn new(actor: &str, pattern: Value) -> WhyNot {
        let facts = Facts {
            pattern,
            occurrences: Vec::new(),
            handlers: Vec::new(),
            near: None,
            lost: None,
        };
        WhyNot {
            wanted: ActorPattern::new(actor),
            listeners: Vec::new(),
            facts,
            nearness: 0.0,
            partial: false,
        }
    }

    pub fn observe(&mut self, record: &Record, cast: &Cast) {
        let unacquainted = self.partial || self.listeners.is_empty();
        let listener = self.listeners.iter_mut().find(|listener| listener.path == record.actor);
        match (&record.kind, listener) {
            (Kind::Spawn(..), _) => self.meet(&record.actor, cast),
            (Kind::Snapshot(snapshot), _) if unacquainted => {
                self.partial |= self.facts.occurrences.is_empty() && record.step.get() > 1;
                for actor in &snapshot.actors {
                    self.meet(&actor.path, cast);
                    actor
                        .assertions
                        .iter()
                        .for_each(|(step, set)| self.added(&actor.path, *step, set, cast));
                }
            }
            (Kind::Interpreted(Payload::Message(body)), _) => {
                self.said(&record.actor, body.clone(), record.step, Some(record.step), cast)
            }
            (Kind::Interpreted(Payload::Patch(patch)), _) => {
                self.removed(&record.actor, record.step, patch.removed());
                self.added(&record.actor, record.step, patch.added(), cast);
            }
            (Kind::Delivered(delivery), Some(listener)) => {
                let carried = match &delivery.event {
                    Event::Message(body) => AssertionSet::of(body),
                    Event::Patch(patch) => patch.added().clone(),
                };
                let values = carried.terms().into_iter().map(|term| term.pattern);
                let matches =
                    values.filter(|value| bare(value).overlaps(bare(&self.facts.pattern)));
                let room = LIMIT - listener.heard.len();
                let (step, is_message) = (record.step, matches!(delivery.event, Event::Message(_)));
                listener.heard.extend(matches.take(room).map(|value| Heard {
                    step,
                    value,
                    is_message,
                }));
            }
            (Kind::Site(site), _) => self.note_site(site, spawned_at(&record.actor, cast)),
            (Kind::Discard(discard), _) => self.discarded(record, discard, cast),
            (Kind::Exit(_), Some(listener)) => listener.exited = Some(record.step),
            (Kind::Gap(_), _) => self.partial = true,
            _ => {}
        }
    }

    fn discarded(&mut self, record: &Record, discard: &Discard, cast: &Cast) {
        let sought = bare(&self.facts.pattern);
        let loss = || Loss {
            step: record.step,
            reason: discard.reason.clone(),
            by: cast.label(&record.actor),
            told: discard.to_string(),
            location: discard.location,
        };
        let mut listener = self.listeners.iter_mut().find(|listener| listener.path == record.actor);
        for value in &lost_values(discard) {
            let is_sought = bare(value).overlaps(sought);
            let is_the_interest =
                value.inside(Symbol::OBSERVE).is_some_and(|it| bare(it).overlaps(sought));
            match (&discard.reason, &mut listener) {
                (DiscardReason::WrongType { .. }, Some(listener)) if is_sought => {
                    let at = listener.heard.iter().rposition(|heard| heard.value.overlaps(value));
                    at.map(|at| listener.heard.remove(at));
                    listener.rejected.get_or_insert_with(loss);
                }
                (DiscardReason::Firewall, Some(listener)) if is_the_interest => {
                    listener.refused.get_or_insert_with(loss);
                }
                (DiscardReason::Firewall | DiscardReason::NoListener, _)
                    if is_sought
                        || other_form_of_input(sought).is_some_and(|it| it.overlaps(value)) =>
                {
                    self.facts.lost.get_or_insert_with(loss);
                }
                _ => {}
            }
        }
    }

    fn note_site(&mut self, site: &Site, spawned_at: Option<Location>) {
        let listens = !matches!(site.form, Form::Assert | Form::Handle);
        let label = bare(&site.pattern).label();
        let is_for_it = label.is_none() || label == bare(&self.facts.pattern).label();
        let handler = (site.clone(), spawned_at);
        if listens && is_for_it && self.facts.handlers.len() < LIMIT {
            self.facts.handlers.push(handler);
        }
    }

    fn meet(&mut self, path: &ActorPath, cast: &Cast) {
        if self.listeners.len() < LIMIT
            && self.wanted.names(path, cast)
            && self.listeners.iter().all(|known| known.path != *path)
        {
            self.listeners.push(Listener {
                path: path.clone(),
                name: cast.label(path),
                spawned_at: spawned_at(path, cast),
                ..Listener::default()
            });
        }
    }

    fn removed(&mut self, actor: &ActorPath, step: Step, set: &AssertionSet) {
        let close = |span: &mut Span, gone: &AssertionSet| {
            span.until = span.until.or(gone.overlaps(&span.value).then_some(step))
        };
        if let Some(listener) = self.listeners.iter_mut().find(|listener| listener.path == *actor) {
            let dropped = set.inside(Symbol::OBSERVE);
            listener.interests.iter_mut().for_each(|span| close(span, &dropped));
        }
        let own = self.facts.occurrences.iter_mut().filter(|(author, _)| author == actor);
        own.for_each(|(_, span)| close(span, set));
        self.facts.near.iter_mut().for_each(|span| close(span, set));
    }

    fn added(&mut self, actor: &ActorPath, step: Step, set: &AssertionSet, cast: &Cast) {
        if let Some(listener) = self.listeners.iter_mut().find(|listener| listener.path == *actor) {
            for Term { pattern, .. } in set.inside(Symbol::OBSERVE).terms() {
                // Of many interests, those that could matter are kept.
                if listener.interests.len() < LIMIT / 2
                    || (listener.interests.len() < LIMIT
                        && bare(&pattern).overlaps(bare(&self.facts.pattern)))
                {
                    listener.interests.push(span(actor, pattern, step, None, cast));
                }
            }
        }
        set.terms().into_iter().for_each(|term| self.said(actor, term.pattern, step, None, cast));
    }

    fn said(
        &mut self,
        actor: &ActorPath,
        value: Value,
        from: Step,
        until: Option<Step>,
        cast: &Cast,
    ) {
        let (found, sought) = (bare(&value), bare(&self.facts.pattern));
        if !found.overlaps(sought) {
            // A bare label is a symbol, which matches no record, but it is clear what was meant.
            let is_its_label =
                || found.label().is_some_and(|label| label.to_value() == self.facts.pattern);
            let similarity = Difference::only(sought, found).map(|it| it.similarity());
            let Some(similarity) = similarity.or_else(|| is_its_label().then_some(0.0)) else {
                return;
            };
            let has_gone = |near: &Span| near.until.is_some_and(|until| until > near.from);
            let is_nearer = |near: &Span| {
                similarity > self.nearness || (similarity == self.nearness && has_gone(near))
            };
            if self.facts.near.as_ref().is_none_or(is_nearer) {
                self.nearness = similarity;
                self.facts.near = Some(span(actor, value, from, until, cast));
            }
        } else if self.facts.occurrences.len() < LIMIT {
            self.facts.occurrences.push((actor.clone(), span(actor, value, from, until, cast)));
        }
    }

    /// Whether there were more values or actors than are looked at.
    pub fn is_full(&self) -> bool {
        self.facts.occurrences.len().max(self.listeners.len()) == LIMIT
    }

    pub fn answers(&self) -> Result<Vec<Answer>, Error> {
        self.wanted.check("--actor")?;
        let answer = |listener: &Listener| {
            let Verdict { reason, steps, explanation } = verdict(&self.facts, listener);
            let steps = steps.into_iter().map(Step::get).collect();
            Answer {
                actor: listener.path.to_string(),
                name: listener.name.clone(),
                reason,
                steps,
                explanation,
            }
        };
        Ok(self.listeners.iter().map(answer).collect())
    }
}

fn spawned_at(actor: &ActorPath, cast: &Cast) -> Option<Location> {
    cast.identity(actor)?.location
}

fn span(actor: &ActorPath, value: Value, from: Step, until: Option<Step>, cast: &Cast) -> Span {
    Span {
        value,
        by: cast.label(actor),
        dataspace: actor.parent().cloned().unwrap_or_default(),
        from,
        until,
    }
}
