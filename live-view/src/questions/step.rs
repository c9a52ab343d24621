//! All that is worth knowing of one step.

use syndicate_runtime::trace::{ActorPath, Kind, Payload, Record, Step, Work};
use syndicate_runtime::{Event, Patch, ToValue, Value};
use syndicate_tracer::bookkeeping::is_bookkeeping;
use syndicate_tracer::topic::{each_change, layers};
use syndicate_tracer::{Error, Reason, Sort, Store, explain_stored};

use super::source::SourceLine;
use crate::model::clock::{Span, nanos};

/// The most lines of an explanation.
const CAUSES: usize = 40;
/// How many records a turn's end is looked for in.
const LONGEST_TURN: usize = 100_000;

pub(crate) struct StepReport {
    pub(crate) step: Step,
    pub(crate) actor: ActorPath,
    pub(crate) at: u64,
    /// The turn that it sets off or begins, with the step that ends that.
    pub(crate) turn: Option<(Span, Step)>,
    /// The step itself comes first.
    pub(crate) causes: Vec<Reason>,
    /// The nearest line of source, and what that is.
    pub(crate) line: Option<(SourceLine, String)>,
    /// The value whose conversation it is part of.
    pub(crate) subject: Option<Value>,
    /// The attributes of the imported span that it is of.
    pub(crate) attributes: Vec<String>,
}

impl StepReport {
    /// Its turn, or else its moment.
    pub(crate) fn span(&self) -> Span {
        self.turn.map_or(Span::between(self.at, self.at), |(turn, _)| turn)
    }
}

pub(crate) fn report(store: &Store, step: Step) -> Result<StepReport, Error> {
    let gone = || Error::Selection(format!("step {step} is no longer in the history"));
    let record = store.record(step).ok_or_else(gone)?;
    let causes = explain_stored(store, None, step, false, CAUSES)?;
    let (end, at) = (end_of_turn(store, &record), nanos(&record));
    let handler = end.as_ref().and_then(|end| first_action_line(store, end));
    let line_of = |reason: &Reason| {
        let note = if reason.effect.is_none() {
            "where it happened".into()
        } else {
            format!("its cause: {}", reason.text)
        };
        Some((SourceLine::parse(reason.location.as_ref()?)?, note))
    };
    let line = handler.map(|line| (line, "the handler that acted on it".into()));
    let triggers = causes.iter().filter(|reason| reason.depth == 0).take(8);
    let records = triggers.clone().filter_map(|reason| store.record(Step::new(reason.step)));
    let trace_id = records.clone().find_map(|it| Some(work_of(&it)?.trace.as_deref()?.to_value()));
    let subject = records.clone().find_map(|it| subject_of(&it));
    Ok(StepReport {
        step,
        actor: record.actor.shown().clone(),
        at,
        turn: end
            .filter(|end| end.time.is_some())
            .map(|end| (Span::between(at, nanos(&end)), end.step)),
        line: line.or_else(|| triggers.clone().find_map(line_of)),
        subject: trace_id.or(subject),
        attributes: work_of(&record)
            .iter()
            .flat_map(|it| it.values().skip(1))
            .map(Value::to_string)
            .collect(),
        causes,
    })
}

fn work_of(record: &Record) -> Option<&Work> {
    if let Kind::Work(work) | Kind::Failure(work) = &record.kind { Some(work) } else { None }
}

fn end_of_turn(store: &Store, record: &Record) -> Option<Record> {
    let mut later = store.records_after(record.step).take(LONGEST_TURN);
    if matches!(&record.kind, Kind::Work(work) if work.length.is_some()) {
        let begin = later.next()?.step;
        return later.find(|it| it.kind == Kind::TurnEnd && it.cause == Some(begin));
    }
    // In an imported trace, the next end is another turn's, or its time tells nothing.
    store.header().imported_from.is_none().then_some(())?;
    if !matches!(
        record.kind,
        Kind::Delivered(_) | Kind::Stimulus(_) | Kind::TurnBegin | Kind::Spawn(..)
    ) {
        return None;
    }
    later
        .find(|it| matches!(it.kind, Kind::TurnEnd | Kind::Gap(_)))
        .filter(|end| end.actor == record.actor)
}

fn first_action_line(store: &Store, end: &Record) -> Option<SourceLine> {
    let mut actions =
        store.records_after(end.step).take(16).filter(|it| it.cause == Some(end.step));
    actions.find_map(|action| match action.kind {
        Kind::Produced(_, location) => location.map(SourceLine::from),
        Kind::Exit(crash) => crash?.location.map(SourceLine::from),
        _ => None,
    })
}

/// Calls `each` with the values that an action, an event or a stimulus carries.
pub(super) fn each_value(record: &Record, mut each: impl FnMut(Sort, &Value)) {
    let patch: &Patch = match &record.kind {
        Kind::Interpreted(Payload::Message(body)) => return each(Sort::Message, body),
        Kind::Interpreted(Payload::Patch(patch)) => patch,
        Kind::Delivered(delivery) => match &delivery.event {
            Event::Message(body) => return each(Sort::Message, body),
            Event::Patch(patch) => patch,
        },
        Kind::Work(work) => return work.values().for_each(|it| each(Sort::Message, it)),
        Kind::Discard(discard) => {
            return discard.values().iter().for_each(|it| each(Sort::Message, it));
        }
        _ => return,
    };
    each_change(patch, each);
}

/// What a step says counts before what it asks for, and that before what it takes back.
fn subject_of(record: &Record) -> Option<Value> {
    let mut values = Vec::new();
    each_value(record, |sort, value| {
        let core = layers(value).last().filter(|it| !it.is_wildcard() && !is_bookkeeping(it));
        values.extend(core.map(|core| (sort, core.clone())));
    });
    values.into_iter().min_by_key(|(sort, _)| *sort).map(|(_, value)| value)
}
