//! What a rule reports.

use std::fmt::Display;

use syndicate_runtime::Value;
use syndicate_runtime::trace::{ActorPath, Location, Step};

use super::rule::Rule;
use super::wait::Wait;
use crate::ledger::{Fact, Who};
use crate::topic::{Sort, Topic};

/// Something that a rule has found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// The rule.
    pub rule: Rule,
    /// The actor at fault.
    pub actor: ActorPath,
    /// The steps that show it, in order.
    pub steps: Vec<Step>,
    /// One sentence, free of control characters, as all the texts here are.
    pub explanation: String,
    /// The name of the actor at fault.
    pub name: String,
    /// How often it happened. The rest tells of the first time.
    pub count: u64,
    /// The lines of source that have a part in it, each with what that is. The line at fault is first.
    pub lines: Vec<(Location, String)>,
    /// What happened, in order.
    pub evidence: Vec<Evidence>,
    /// A likely way to put it right. It may be empty.
    pub fix: String,
    /// What follows from it, such as the actors that are left waiting.
    pub consequences: Vec<String>,
    /// The actors that were told of what the evidence says, so that a picture of it needs them.
    #[doc(hidden)]
    pub hearers: Vec<ActorPath>,
    /// The id of the imported trace that it is about.
    #[doc(hidden)]
    pub trace_id: Option<String>,
}

/// One step that bears on a [`Finding`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evidence {
    /// The step.
    pub step: Step,
    /// Whose it is.
    pub actor: ActorPath,
    /// What happened.
    pub text: String,
}

/// A finding, with what it takes to draw it.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Problem {
    pub finding: Finding,
    /// The key of the kind of the actor at fault.
    pub kind: u64,
    /// The first of the waits that it explains, those of a cycle before all others.
    pub waits: Vec<Wait>,
}

/// A finding, with what it takes to merge, rank and silence it.
#[derive(Clone, Debug)]
pub(super) struct Report {
    pub(super) finding: Finding,
    /// The kind of the actor at fault.
    pub(super) kind: usize,
    family: usize,
    pub(super) is_chosen: bool,
    /// The values that it is about. Reports of one rule and family are one if the first have one topic.
    pub(super) values: Vec<Value>,
    /// The steps of the messages and assertions in its evidence.
    pub(super) said_at: Vec<Step>,
    /// How many waits hang on it.
    pub(super) victims: usize,
    pub(super) waits: Vec<Wait>,
}

impl Report {
    pub(super) fn new(rule: Rule, culprit: &Who, is_chosen: bool, explanation: String) -> Report {
        let finding = Finding {
            rule,
            actor: culprit.path.shown().clone(),
            steps: Vec::new(),
            explanation,
            name: culprit.name.clone(),
            count: 1,
            lines: Vec::new(),
            evidence: Vec::new(),
            fix: String::new(),
            consequences: Vec::new(),
            hearers: Vec::new(),
            trace_id: None,
        };
        Report {
            finding,
            kind: culprit.kind,
            family: culprit.family,
            is_chosen,
            values: Vec::new(),
            said_at: Vec::new(),
            victims: 0,
            waits: Vec::new(),
        }
    }

    /// Blames the author of `fact`.
    pub(super) fn of(rule: Rule, fact: &Fact, explanation: String) -> Report {
        Report::new(rule, &fact.who, fact.is_chosen, explanation).about(&fact.value)
    }

    pub(super) fn about(mut self, value: &Value) -> Report {
        self.values.push(value.clone());
        self
    }

    pub(super) fn line(mut self, location: Option<Location>, note: impl Display) -> Report {
        let is_new = |at: &Location| self.finding.lines.iter().all(|(known, _)| known != at);
        self.finding.lines.extend(location.filter(is_new).map(|at| (at, note.to_string())));
        self
    }

    pub(super) fn step(mut self, step: Step, who: &Who, text: impl Display) -> Report {
        let Finding { steps, evidence, .. } = &mut self.finding;
        let (actor, text) = (who.path.shown().clone(), format!("{who} {text}"));
        let new = Evidence { step, actor, text };
        if !evidence.contains(&new) {
            evidence.insert(evidence.partition_point(|it| it.step <= step), new);
        }
        if let Err(at) = steps.binary_search(&step) {
            steps.insert(at, step);
        }
        self
    }

    /// Adds the step at which a fact was said.
    pub(super) fn said(mut self, fact: &Fact) -> Report {
        self.said_at.extend((fact.sort != Sort::Interest).then_some(fact.at.step));
        self.finding.hearers.extend(fact.hearers().iter().map(|who| who.path.shown().clone()));
        self.step(fact.at.step, &fact.who, format_args!("{} {fact}", fact.verb()))
            .about(&fact.value)
    }

    pub(super) fn said_if_any(self, fact: Option<&Fact>) -> Report {
        fact.into_iter().fold(self, Report::said)
    }

    /// Adds the steps at which a fact was said and retracted.
    pub(super) fn span(self, fact: &Fact) -> Report {
        match fact.fate.retracted.get() {
            Some(end) => {
                self.said(fact).step(end.step, &fact.who, format_args!("retracted {fact}"))
            }
            None => self.said(fact),
        }
    }

    pub(super) fn consequence(mut self, text: Option<String>) -> Report {
        self.finding.consequences.extend(text);
        self
    }

    pub(super) fn fix(mut self, fix: impl Into<String>) -> Report {
        self.finding.fix = fix.into();
        self
    }

    pub(super) fn times(mut self, count: u64) -> Report {
        self.finding.count = count;
        self
    }

    pub(super) fn likeness(&self) -> (Rule, usize, Option<Topic>, Option<Location>) {
        let line = self.finding.lines.first().map(|(at, _)| *at);
        (self.finding.rule, self.family, self.values.first().map(Topic::of), line)
    }
}

/// `3 times`, `once`.
pub(super) fn times(count: u64) -> String {
    match count {
        1 => "once".into(),
        2 => "twice".into(),
        _ => format!("{count} times"),
    }
}

/// `a, b and 2 more`, without repeats.
pub(super) fn listed(all: impl IntoIterator<Item = impl Display>) -> String {
    const NAMED: usize = 3;
    let mut seen = foldhash::HashSet::default();
    let mut names = Vec::from_iter(
        all.into_iter().map(|it| it.to_string()).filter(|it| seen.insert(it.clone())),
    );
    if names.len() > NAMED + 1 {
        let more = names.split_off(NAMED).len();
        names.push(format!("{more} more"));
    }
    let last = names.pop().unwrap_or_default();
    if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) }
}
