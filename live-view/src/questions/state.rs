//! One actor's state at one step, and what some steps were, as lines of text.

use syndicate_runtime::trace::{ActorPath, Facet, FieldState, Step};
use syndicate_runtime::{Escaped, Term};
use syndicate_tracer::bookkeeping::is_bookkeeping;
use syndicate_tracer::{Cast, Point, Sort, State, Store, explain_stored};

use super::replay::each_record;
use crate::words::shorten;

/// How many lines of each sort are listed, and how long they are.
const LISTED: usize = 100;
const LONGEST: usize = 400;

/// A heading, its first lines, and how many there are in all.
pub(crate) struct Listing {
    pub(crate) title: &'static str,
    pub(crate) lines: Vec<String>,
    pub(crate) count: usize,
}

fn listing<T>(title: &'static str, items: &[T], text: impl Fn(&T) -> String) -> Listing {
    let lines = items.iter().take(LISTED).map(|item| shorten(&text(item), LONGEST)).collect();
    Listing { title, lines, count: items.len() }
}

pub(crate) struct StateReport {
    /// None if the actor is not there at that step.
    pub(crate) listings: Vec<Listing>,
    pub(crate) is_doubtful: bool,
}

pub(crate) fn state(
    store: Store,
    actor: &ActorPath,
    step: Step,
) -> Result<StateReport, syndicate_tracer::Error> {
    let (mut state, mut cast) = (State::default(), Cast::default());
    each_record(store, Some(Point::Step(Step::new(step.get().saturating_add(1)))), |record| {
        if record.step > step {
            return std::ops::ControlFlow::Break(());
        }
        state.observe(record);
        cast.observe(record);
        std::ops::ControlFlow::Continue(())
    })?;
    let is_doubtful = state.is_doubtful();
    let Some(resident) = state.actor(actor) else {
        return Ok(StateReport { listings: Vec::new(), is_doubtful });
    };
    let spell_out = |term: &Term| {
        let named = cast.glossary().spell_out(&term.pattern);
        named.filter(|_| term.except.is_empty()).unwrap_or_else(|| term.to_string())
    };
    let field = |it: &FieldState| {
        format!("{} = {}", Escaped(&it.field.name), spell_out(&it.value.clone().into()))
    };
    let facet = |facet: &&Facet| {
        let parent = facet.parent.map(|parent| format!(" in {parent}")).unwrap_or_default();
        format!(
            "{}{parent}  {}",
            facet.id,
            facet.location.map(|at| at.to_string()).unwrap_or_default()
        )
    };
    let terms = resident.asserted().terms().into_iter().filter(|it| !is_bookkeeping(&it.pattern));
    let (interests, assertions): (Vec<_>, Vec<_>) =
        terms.partition(|it| Sort::of_added(&it.pattern) == Sort::Interest);
    let listings = vec![
        listing("Fields", &resident.fields(), field),
        listing("Assertions", &assertions, spell_out),
        listing("Interests", &interests, spell_out),
        listing("Facets", &Vec::from_iter(resident.facets()), facet),
    ];
    Ok(StateReport { listings, is_doubtful })
}

/// What happened at each step that the store still has.
pub(crate) fn lines(store: &Store, steps: &[Step]) -> Vec<(Step, String)> {
    let line = |step: &Step| {
        let reason = explain_stored(store, None, *step, false, 1).ok()?.pop()?;
        Some((*step, shorten(&reason.text, LONGEST)))
    };
    steps.iter().filter_map(line).collect()
}
