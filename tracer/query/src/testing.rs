//! Record a run in memory, and state what must have happened in it.
//!
//! ```
//! use syndicate_runtime::prelude::*;
//! use syndicate_tracer::testing::{Trace, crashed, learned, sent};
//!
//! #[derive(Record)]
//! struct Knock;
//! #[derive(Record)]
//! struct Open(bool);
//!
//! let trace = Trace::record(|t| {
//!     t.spawn("door", |t| t.on_message(pat!(Knock), |t, ()| t.assert(Open(true))));
//!     t.spawn("guest", |t| {
//!         t.on_asserted(pat!(Open(_)), |_, ()| {});
//!         t.send(Knock);
//!     });
//! });
//! trace.caused_by(learned(Open(true)).by("guest"), sent(Knock)).never(crashed());
//! ```

use std::cell::RefCell;
use std::fmt::{self, Display, Formatter};
use std::rc::Rc;

use syndicate_runtime::trace::{Kind, Payload, Record, Tracer};
use syndicate_runtime::{Clock, Event, Ground, Outcome, ToValue, Turn, Value};
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::line::Line;
use syndicate_tracer_store::steps::{StepMap, causes};
use wildmatch::WildMatch;

use crate::check::{Checker, Finding};
use crate::why::explain;

/// How many steps a failure prints.
const SHOWN: usize = 30;

/// A pattern over records.
#[derive(Clone, Debug)]
#[must_use]
pub struct Happening {
    verb: &'static str,
    /// One for each alternative of its pattern. Without a pattern there is none.
    values: Vec<Value>,
    actor: Option<String>,
}

fn alternatives(pattern: impl ToValue) -> Vec<Value> {
    pattern.alternative_values().unwrap_or_else(|| vec![pattern.to_value()])
}

macro_rules! happenings {
    ($($(#[$doc:meta])* $name:ident($($pattern:ident)?);)*) => {$(
        $(#[$doc])*
        pub fn $name($($pattern: impl ToValue)?) -> Happening {
            Happening { verb: stringify!($name), values: None$(.or(Some(alternatives($pattern))))?.unwrap_or_default(), actor: None }
        }
    )*};
}

happenings! {
    /// An actor sent a message. Like the others, this takes a value or a `pat!`.
    sent(pattern);
    /// An actor received a message.
    received(pattern);
    /// An actor asserted something.
    asserted(pattern);
    /// An actor retracted something, perhaps by ending.
    retracted(pattern);
    /// An actor was told that something is asserted.
    learned(pattern);
    /// An actor was told that something is retracted.
    unlearned(pattern);
    /// An actor was spawned.
    spawned();
    /// An actor ended without an error.
    exited();
    /// An actor crashed.
    crashed();
}

impl Happening {
    /// Only for the actors with this name, or with a name that this glob matches.
    pub fn by(self, actor: &str) -> Happening {
        Happening { actor: Some(actor.to_owned()), ..self }
    }

    fn fits_value(&self, record: &Record) -> bool {
        match &self.values[..] {
            [] => self.fits_pattern(record, &Value::WILDCARD),
            values => values.iter().any(|pattern| self.fits_pattern(record, pattern)),
        }
    }

    fn fits_pattern(&self, record: &Record, pattern: &Value) -> bool {
        match (self.verb, &record.kind) {
            ("sent", Kind::Interpreted(Payload::Message(body))) => body.overlaps(pattern),
            ("asserted", Kind::Interpreted(Payload::Patch(patch))) => {
                patch.added().overlaps(pattern)
            }
            ("retracted", Kind::Interpreted(Payload::Patch(patch))) => {
                patch.removed().overlaps(pattern)
            }
            (verb, Kind::Delivered(delivery)) => match (verb, &delivery.event) {
                ("received", Event::Message(body)) => body.overlaps(pattern),
                ("learned", Event::Patch(patch)) => patch.added().overlaps(pattern),
                ("unlearned", Event::Patch(patch)) => patch.removed().overlaps(pattern),
                _ => false,
            },
            ("exited", Kind::Exit(None)) => record.actor.shown() == &record.actor,
            ("spawned", Kind::Spawn(..)) | ("crashed", Kind::Exit(Some(_))) => true,
            _ => false,
        }
    }

    fn fits_actor(&self, record: &Record, cast: &Cast) -> bool {
        self.actor
            .as_ref()
            .is_none_or(|actor| WildMatch::new(actor).matches(&cast.label(&record.actor)))
    }
}

impl Display for Happening {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.actor.as_deref().unwrap_or("somebody"), self.verb)?;
        let separators = [" "].into_iter().chain(std::iter::repeat(" | "));
        separators.zip(&self.values).try_for_each(|(before, value)| write!(f, "{before}{value}"))
    }
}

struct Memory(Rc<RefCell<Vec<Record>>>);

impl Tracer for Memory {
    fn record(&mut self, record: &Record) {
        self.0.borrow_mut().push(record.clone());
    }
}

/// A whole run. Each expectation panics if it fails, and prints the steps that bear on it.
pub struct Trace {
    records: Vec<Record>,
    cast: Cast,
}

impl FromIterator<Record> for Trace {
    fn from_iter<I: IntoIterator<Item = Record>>(records: I) -> Trace {
        let (records, mut cast): (Vec<Record>, _) =
            (records.into_iter().collect(), Cast::default());
        records
            .iter()
            .filter(|record| record.kind != Kind::Removed)
            .for_each(|record| cast.observe(record));
        Trace { records, cast }
    }
}

impl Trace {
    /// Runs a program to its end, on the virtual clock.
    #[track_caller]
    pub fn record<R: Outcome>(setup: impl FnOnce(&mut Turn<'_>) -> R + 'static) -> Trace {
        let (trace, outcome) = Trace::of(|ground| ground.run(setup));
        assert!(outcome.is_ok(), "the program did not run: {outcome:?}");
        trace
    }

    /// Gives `run` a recording ground with the virtual clock. Returns what it does, too.
    pub fn of<T>(run: impl FnOnce(Ground) -> T) -> (Trace, T) {
        let records = Rc::new(RefCell::new(Vec::new()));
        let outcome = run(Ground::new().clock(Clock::Virtual).trace([Memory(records.clone())]));
        (records.take().into_iter().collect(), outcome)
    }

    /// The records.
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// The records that match.
    pub fn matching<'a>(&'a self, happening: &'a Happening) -> impl Iterator<Item = &'a Record> {
        self.records.iter().filter(|record| {
            happening.fits_value(record) && happening.fits_actor(record, &self.cast)
        })
    }

    /// What `syndicate-trace check` would find, without the hints.
    pub fn findings(&self) -> Vec<Finding> {
        let mut checker = Checker::default();
        self.records.iter().for_each(|record| checker.observe(record, true, &self.cast));
        checker.finish()
    }

    /// What the same actor did, and what others did with the same kind of value.
    fn near(&self, happening: &Happening) -> String {
        let loose =
            Vec::from_iter(happening.values.iter().map(|it| it.map_fields(|_, _| Value::WILDCARD)));
        let kinds = ["sent", "received", "asserted", "retracted", "learned", "unlearned"]
            .map(|verb| Happening { verb, values: loose.clone(), actor: None });
        let is_notable = |record: &Record| {
            matches!(
                record.kind,
                Kind::Interpreted(_)
                    | Kind::Delivered(_)
                    | Kind::Discard(_)
                    | Kind::Spawn(..)
                    | Kind::Exit(_)
            )
        };
        let bears = |record: &&Record| match (&loose[..], &happening.actor) {
            ([_, ..], _) if kinds.iter().any(|kind| kind.fits_value(record)) => true,
            ([_, ..], None) => false,
            _ => is_notable(record) && happening.fits_actor(record, &self.cast),
        };
        let lines: Vec<_> = self
            .records
            .iter()
            .filter(bears)
            .map(|record| format!("\n{}", Line::new(record, &self.cast)))
            .collect();
        format!(
            "related steps ({}):{}",
            lines.len(),
            lines[lines.len().saturating_sub(SHOWN)..].concat()
        )
    }

    fn why(&self, record: &Record) -> String {
        let reasons = explain(&self.records, &self.cast, record.step, false, SHOWN);
        reasons
            .iter()
            .map(|reason| {
                format!("\n{:>6}  {}{}", reason.step, "  ".repeat(reason.depth), reason.text)
            })
            .collect()
    }

    /// It happened.
    #[track_caller]
    pub fn eventually(&self, happening: Happening) -> &Trace {
        self.in_order([happening])
    }

    /// It did not happen.
    #[track_caller]
    pub fn never(&self, happening: Happening) -> &Trace {
        if let Some(record) = self.matching(&happening).next() {
            panic!(
                "never expected: {happening}\nbut it happened, for these causes:{}",
                self.why(record)
            );
        }
        self
    }

    /// These happened in this order, whatever came between.
    #[track_caller]
    pub fn in_order(&self, happenings: impl IntoIterator<Item = Happening>) -> &Trace {
        let mut last = None;
        for happening in happenings {
            let Some(record) = self.matching(&happening).find(|record| Some(record.step) > last)
            else {
                panic!(
                    "expected{}: {happening}\n{}",
                    last.map(|step| format!(" after step {step}")).unwrap_or_default(),
                    self.near(&happening)
                );
            };
            last = Some(record.step);
        }
        self
    }

    /// `effect` happened, and every time a chain of causes led to it from `cause`.
    #[track_caller]
    pub fn caused_by(&self, effect: Happening, cause: Happening) -> &Trace {
        self.eventually(effect.clone());
        let (mut sources, mut reached) = (StepMap::default(), StepMap::default());
        self.matching(&cause).for_each(|record| sources.set(record.step, 1));
        for record in &self.records {
            reached.set(
                record.step,
                causes(record).any(|step| sources.get(step) + reached.get(step) > 0).into(),
            );
        }
        if let Some(record) = self.matching(&effect).find(|record| reached.get(record.step) == 0) {
            panic!("expected: {effect}, because {cause}\nbut its causes are:{}", self.why(record));
        }
        self
    }
}
