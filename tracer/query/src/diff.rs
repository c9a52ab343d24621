//! The first place where two runs diverge.

use std::collections::VecDeque;

use foldhash::HashMap;
use serde::Serialize;
use syndicate_runtime::trace::{ActorPath, Kind, Payload, Record};
use syndicate_runtime::{AssertionSet, Sealed, Term, ToValue, Value, View};
use syndicate_tracer_format::cast::Cast;

use crate::select::Verdict;
use crate::why::{Reason, explain};

/// How many records of each run are kept, to explain a divergence with.
const RECENT: usize = 50_000;

const MAX_REASONS: usize = 24;

/// Racket has used hundreds of gensyms before a program starts, so `client2` is not one.
const MIN_GENSYM_DIGITS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Same,
    Different,
    /// The runs agree until records go missing.
    Incomplete,
}

#[derive(Debug, Serialize)]
pub struct Comparison {
    pub outcome: Outcome,
    /// How many records agreed.
    pub matched: u64,
    pub a: Side,
    pub b: Side,
}

/// Where one run stood when the comparison stopped.
#[derive(Debug, Serialize)]
pub struct Side {
    /// `None` if it had ended.
    pub step: Option<u64>,
    pub gap: Option<String>,
    /// The diverging step, then what led to it.
    pub causes: Vec<Reason>,
}

/// Compares the shown records of two runs, reading no further than it must.
pub fn compare<I: Iterator<Item = (Record, Verdict)>>(a: I, b: I) -> Comparison {
    let (mut a, mut b, mut matched) = (Run::new(a), Run::new(b), 0);
    loop {
        let outcome = match (a.advance(), b.advance()) {
            _ if a.gap.is_some() || b.gap.is_some() => Outcome::Incomplete,
            (None, None) => Outcome::Same,
            (left, right) if left != right => Outcome::Different,
            _ => {
                matched += 1;
                continue;
            }
        };
        return Comparison { outcome, matched, a: a.side(outcome), b: b.side(outcome) };
    }
}

struct Run<I> {
    records: I,
    recent: VecDeque<Record>,
    cast: Cast,
    names: Names,
    gap: Option<String>,
    ended: bool,
}

impl<I: Iterator<Item = (Record, Verdict)>> Run<I> {
    fn new(records: I) -> Run<I> {
        let (recent, cast, names) = Default::default();
        Run { records, recent, cast, names, gap: None, ended: false }
    }

    /// Moves to the next record that counts, unless a gap or the end comes first.
    fn advance(&mut self) -> Option<Essence> {
        for (record, verdict) in &mut self.records {
            self.cast.observe(&record);
            let shown = verdict == Verdict::Shown;
            if let (Kind::Gap(gap), true) = (&record.kind, shown) {
                self.gap = Some(format!("records are missing from step {}: {gap}", record.step));
            }
            let essence = shown.then(|| self.names.essence(&record)).flatten();
            if self.recent.len() == RECENT {
                self.recent.pop_front();
            }
            self.recent.push_back(record);
            if essence.is_some() || self.gap.is_some() {
                return essence;
            }
        }
        self.ended = true;
        None
    }

    fn side(mut self, outcome: Outcome) -> Side {
        let step = self.recent.back().map(|record| record.step).filter(|_| !self.ended);
        let causes = step.filter(|_| outcome == Outcome::Different).map(|step| {
            explain(self.recent.make_contiguous(), &self.cast, step, false, MAX_REASONS)
        });
        Side {
            step: step.map(|step| step.get()),
            gap: self.gap,
            causes: causes.unwrap_or_default(),
        }
    }
}

/// What is left of a record without the things that vary from run to run.
#[derive(Default, PartialEq)]
struct Essence {
    actor: ActorPath,
    kind: &'static str,
    detail: String,
    sets: Vec<Vec<Shape>>,
    peers: Vec<ActorPath>,
}

/// A term, with its generated values renamed.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Shape(Value, Vec<Shape>);

/// Numbers one run's generated values in order of appearance.
#[derive(Default)]
struct Names {
    numbers: HashMap<Value, u64>,
    gensyms: bool,
}

impl Names {
    /// `None` for a record that says nothing of its own, or depends on timing.
    fn essence(&mut self, record: &Record) -> Option<Essence> {
        self.gensyms = record.time.is_none();
        let mut it = Essence { kind: record.kind.name(), ..Essence::default() };
        match &record.kind {
            Kind::Produced(action, _) | Kind::Interpreted(action) => self.action(action, &mut it),
            Kind::Delivered(delivery) => {
                self.action(&delivery.event.clone().into(), &mut it);
                it.peers.extend(delivery.contributors.iter().map(|peer| peer.leaf().0.clone()));
                it.peers.sort();
                it.peers.dedup();
            }
            Kind::Spawn(identity, initial) => {
                it.detail = identity.dataspace.to_string();
                it.sets = vec![self.values(identity.name.as_ref()), self.set(initial)];
            }
            Kind::Exit(crash) => it.detail.extend(crash.as_ref().map(|c| format!("!{}", c.error))),
            Kind::Removed => {}
            Kind::FacetStart(facet) => it.detail = format!("{} {:?}", facet.id, facet.parent),
            Kind::FacetStop(id) => it.detail = id.to_string(),
            Kind::Stimulus(source) => it.sets.push(self.values(Some(source))),
            Kind::Log(level, text) => it.detail = format!("{} {text}", level.name()),
            _ => return None,
        }
        it.actor = record.actor.clone();
        Some(it)
    }

    fn action(&mut self, action: &Payload, it: &mut Essence) {
        (it.detail, it.sets) = match action {
            Payload::Message(body) => ("message".into(), vec![self.values(Some(body))]),
            Payload::Spawn(name) => ("spawn".into(), vec![self.values(name.as_ref())]),
            Payload::Patch(patch) => {
                ("patch".into(), vec![self.set(patch.removed()), self.set(patch.added())])
            }
            other => (format!("{other:?}"), Vec::new()),
        };
    }

    fn values(&mut self, value: Option<&Value>) -> Vec<Shape> {
        self.terms(&Vec::from_iter(value.cloned().map(Term::from)))
    }

    fn set(&mut self, set: &AssertionSet) -> Vec<Shape> {
        self.terms(&set.terms())
    }

    /// A set's own order depends on the generated values, so it must not decide their numbers.
    /// Those in terms that look alike stay unnumbered until a later record tells them apart.
    fn terms(&mut self, terms: &[Term]) -> Vec<Shape> {
        let mut shapes: Vec<_> = terms.iter().map(|term| self.shape(term, Vec::new())).collect();
        shapes.sort_by(|a, b| a.0.cmp(&b.0));
        let known = self.numbers.len();
        for alike in shapes.chunk_by(|a, b| a.0 == b.0) {
            let [(_, fresh)] = alike else { continue };
            for value in fresh {
                let next = self.numbers.len() as u64;
                self.numbers.entry(value.clone()).or_insert(next);
            }
        }
        if self.numbers.len() > known {
            shapes = terms.iter().map(|term| self.shape(term, Vec::new())).collect();
            shapes.sort_by(|a, b| a.0.cmp(&b.0));
        }
        shapes.into_iter().map(|(shape, _)| shape).collect()
    }

    /// Also returns `fresh`, extended by the unnumbered values in the term's pattern.
    fn shape(&self, term: &Term, mut fresh: Vec<Value>) -> (Shape, Vec<Value>) {
        let pattern = self.rename(&term.pattern, &mut fresh);
        let mut except: Vec<_> =
            term.except.iter().map(|t| self.shape(t, fresh.clone()).0).collect();
        except.sort();
        (Shape(pattern, except), fresh)
    }

    fn rename(&self, value: &Value, fresh: &mut Vec<Value>) -> Value {
        let class = match value.view() {
            View::Id(_) => "id".to_owned(),
            View::Sealed(sealed) => format!("sealed {}", sealed.kind()),
            View::Symbol(symbol) if self.gensyms => {
                let stem = symbol.as_str().trim_end_matches(|c: char| c.is_ascii_digit());
                if symbol.as_str().len() - stem.len() < MIN_GENSYM_DIGITS {
                    return value.clone();
                }
                format!("gensym {stem}")
            }
            _ => return value.map_fields(|_, field| self.rename(field, fresh)),
        };
        if let Some(number) = self.numbers.get(value) {
            return Sealed::empty(&class, *number).to_value();
        }
        let place = fresh.iter().position(|other| other == value).unwrap_or_else(|| {
            fresh.push(value.clone());
            fresh.len() - 1
        });
        Sealed::empty(&format!("fresh {class}"), place as u64).to_value()
    }
}
