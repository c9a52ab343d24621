//! Why an actor never heard of something.

use serde::Serialize;
use syndicate_runtime::trace::{ActorPath, Kind, Payload, Record, Step};
use syndicate_runtime::{AssertionSet, Event, Symbol, Term, ToValue, Value};
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::error::Error;

use crate::difference::Difference;
use crate::select::ActorPattern;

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

/// An assertion, an interest or a message, with the steps between which it stood.
struct Span {
    value: Value,
    by: String,
    dataspace: ActorPath,
    from: Step,
    until: Option<Step>,
}

impl Span {
    fn told(&self) -> String {
        match self.until {
            Some(until) if until == self.from => {
                format!("{} sent {} at step {until}", self.by, self.value)
            }
            Some(until) => {
                format!("{} asserted {} from step {} to {until}", self.by, self.value, self.from)
            }
            None => format!("{} asserted {} at step {}", self.by, self.value, self.from),
        }
    }
}

#[derive(Default)]
struct Listener {
    path: ActorPath,
    name: String,
    interests: Vec<Span>,
    heard: Option<Step>,
    exited: Option<Step>,
}

pub struct WhyNot {
    wanted: ActorPattern,
    pattern: Value,
    listeners: Vec<Listener>,
    occurrences: Vec<(ActorPath, Span)>,
    /// Something said that misses the pattern in one place.
    near: Option<Span>,
    /// Whether something was missing from the trace, or beyond the limit.
    pub partial: bool,
}

/// The value without `inbound` and `outbound`.
fn bare(value: &Value) -> &Value {
    let inner = [Symbol::INBOUND, Symbol::OUTBOUND]
        .into_iter()
        .find_map(|label| value.inside(label).filter(|_| !value.is_wildcard()));
    inner.map_or(value, bare)
}

impl WhyNot {
    pub fn new(actor: &str, pattern: Value) -> WhyNot {
        WhyNot {
            wanted: ActorPattern::new(actor),
            pattern,
            listeners: Vec::new(),
            occurrences: Vec::new(),
            near: None,
            partial: false,
        }
    }

    pub fn observe(&mut self, record: &Record, cast: &Cast) {
        let unacquainted = self.partial || self.listeners.is_empty();
        let listener = self.listeners.iter_mut().find(|listener| listener.path == record.actor);
        match (&record.kind, listener) {
            (Kind::Spawn(..), _) => self.meet(&record.actor, cast),
            (Kind::Snapshot(snapshot), _) if unacquainted => {
                self.partial |= self.occurrences.is_empty() && record.step.get() > 1;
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
            (Kind::Interpreted(Payload::Patch(patch)), listener) => {
                let close = |span: &mut Span, gone: &AssertionSet| {
                    span.until = span.until.or(gone.overlaps(&span.value).then_some(record.step))
                };
                let dropped = patch.removed().inside(Symbol::OBSERVE);
                listener
                    .into_iter()
                    .flat_map(|listener| &mut listener.interests)
                    .for_each(|span| close(span, &dropped));
                self.occurrences
                    .iter_mut()
                    .filter(|(actor, _)| *actor == record.actor)
                    .for_each(|(_, span)| close(span, patch.removed()));
                self.added(&record.actor, record.step, patch.added(), cast);
            }
            (Kind::Delivered(delivery), Some(listener)) => {
                let carried = match &delivery.event {
                    Event::Message(body) => AssertionSet::of(body),
                    Event::Patch(patch) => patch.added().clone(),
                };
                let matches = carried
                    .terms()
                    .iter()
                    .any(|term| bare(&term.pattern).overlaps(bare(&self.pattern)));
                listener.heard = listener.heard.or(matches.then_some(record.step));
            }
            (Kind::Exit(_), Some(listener)) => listener.exited = Some(record.step),
            (Kind::Gap(_), _) => self.partial = true,
            _ => {}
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
                ..Listener::default()
            });
        }
    }

    fn added(&mut self, actor: &ActorPath, step: Step, set: &AssertionSet, cast: &Cast) {
        if let Some(listener) = self.listeners.iter_mut().find(|listener| listener.path == *actor) {
            for Term { pattern, .. } in set.inside(Symbol::OBSERVE).terms() {
                // Of many interests, those that could matter are kept.
                if listener.interests.len() < LIMIT / 2
                    || (listener.interests.len() < LIMIT
                        && bare(&pattern).overlaps(bare(&self.pattern)))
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
        let (found, sought) = (bare(&value), bare(&self.pattern));
        if !found.overlaps(sought) {
            // A bare label is a symbol, which matches no record, but it is clear what was meant.
            let is_its_label =
                || found.label().is_some_and(|label| label.to_value() == self.pattern);
            if self.near.is_none() && (is_its_label() || Difference::only(sought, found).is_some())
            {
                self.near = Some(span(actor, value, from, until, cast));
            }
        } else if self.occurrences.len() < LIMIT {
            self.occurrences.push((actor.clone(), span(actor, value, from, until, cast)));
        }
    }

    pub fn answers(&self) -> Result<Vec<Answer>, Error> {
        self.wanted.check("--actor")?;
        let answer = |listener: &Listener| {
            let (reason, steps, explanation) = self.reason(listener);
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

    fn reason(&self, listener: &Listener) -> (&'static str, Vec<Step>, String) {
        let (name, home) = (&listener.name, listener.path.parent());
        if let Some(step) = listener.heard {
            return ("heard", vec![step], format!("{name} did hear of it, at step {step}."));
        }
        let all = || self.occurrences.iter().map(|(_, span)| span);
        let local: Vec<&Span> = all().filter(|span| Some(&span.dataspace) == home).collect();
        let Some(first) = local.first().copied().or(all().next()) else {
            let near = self
                .near
                .as_ref()
                .map(|near| format!(" The nearest: {}.", near.told()))
                .unwrap_or_default();
            return (
                "never-said",
                self.near.iter().map(|near| near.from).collect(),
                format!("Nobody asserted or sent {}.{near}", self.pattern),
            );
        };
        let pairs = || {
            local
                .iter()
                .flat_map(|said| listener.interests.iter().map(move |interest| (*said, interest)))
        };
        let timing = pairs().filter(|(said, interest)| interest.value.overlaps(&said.value)).map(
            |(said, interest)| {
                let left = interest
                    .until
                    .into_iter()
                    .chain(listener.exited)
                    .min()
                    .filter(|left| *left < said.from.max(interest.from));
                let (reason, step, what) = match left {
                    Some(left) if Some(left) == listener.exited => {
                        ("left-too-early", left, "had exited".to_owned())
                    }
                    Some(left) => (
                        "left-too-early",
                        left,
                        format!("had dropped its interest in {}", interest.value),
                    ),
                    None => (
                        "came-too-late",
                        interest.from,
                        format!("declared its interest in {} only", interest.value),
                    ),
                };
                (
                    reason,
                    vec![said.from, step],
                    format!("{}, but {name} {what} at step {step}.", said.told()),
                )
            },
        );
        if let Some(closest) =
            timing.min_by_key(|(_, steps, _)| steps[0].get().abs_diff(steps[1].get()))
        {
            return closest;
        }
        let unwrapped =
            pairs().find(|(said, interest)| bare(&interest.value).overlaps(bare(&said.value)));
        if local.is_empty() || unwrapped.is_some() {
            let said = unwrapped.map_or(first, |(said, _)| said);
            let home = home.cloned().unwrap_or_default();
            let wish = listener
                .interests
                .iter()
                .find(|interest| bare(&interest.value).overlaps(bare(&said.value)));
            let wish = wish
                .map(|interest| format!(" and observes {}", interest.value))
                .unwrap_or_default();
            let advice = "Only outbound(x) leaves a dataspace, and only an interest in inbound(x) brings x in.";
            return (
                "other-dataspace",
                vec![said.from],
                format!(
                    "{} in dataspace {}, but {name} is in {home}{wish}. {advice}",
                    said.told(),
                    said.dataspace
                ),
            );
        }
        let compared = pairs().filter_map(|(said, interest)| {
            Some((said, interest, Difference::all(&interest.value, &said.value)?))
        });
        match compared.min_by_key(|(.., differences)| differences.len()) {
            Some((said, interest, differences)) => {
                let differences: Vec<String> =
                    differences.iter().map(ToString::to_string).collect();
                let explanation = format!(
                    "{}, but the nearest interest of {name} is in {}: {}.",
                    said.told(),
                    interest.value,
                    differences.join("; ")
                );
                ("interest-differs", vec![said.from, interest.from], explanation)
            }
            None => (
                "no-interest",
                vec![first.from],
                format!(
                    "{}, but {name} never declared an interest in anything like it.",
                    first.told()
                ),
            ),
        }
    }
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
