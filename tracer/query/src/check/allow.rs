//! Which rules run, and which of their cases are silenced.

use syndicate_runtime::Value;
use syndicate_tracer_format::header::Lack;
use syndicate_tracer_format::pattern::parse_value;
use wildmatch::WildMatch;

use super::finding::Report;
use super::rule::Rule;
use crate::topic::layers;

/// One case of a rule: a pattern for a value that it is about, or a glob for its actor or its line.
#[derive(Clone)]
struct Case {
    value: Option<Value>,
    glob: WildMatch,
}

#[derive(Clone, Default)]
pub(super) struct Allowed {
    pub(super) only: Vec<Rule>,
    /// What the trace does not tell.
    pub(super) lacks: Vec<Lack>,
    silenced: Vec<(Rule, Option<Case>)>,
}

impl Case {
    fn covers(&self, report: &Report) -> bool {
        let Report { finding, values, .. } = report;
        let is_its_value = |pattern: &Value| {
            let is_its_label =
                |it: &Value| it.label().is_some_and(|label| self.glob.matches(label.as_str()));
            values
                .iter()
                .flat_map(layers)
                .any(|it| (it.overlaps(pattern) && !it.is_wildcard()) || is_its_label(it))
        };
        let label = finding.name.split('(').next().unwrap_or_default().to_owned();
        let line = finding.lines.first().map(|(at, _)| at.to_string()).unwrap_or_default();
        let line = [line.rsplit('/').next().unwrap_or_default().to_owned(), line];
        let names =
            [finding.name.clone(), label, finding.actor.to_string()].into_iter().chain(line);
        self.value.as_ref().is_some_and(is_its_value)
            || names.into_iter().any(|it| self.glob.matches(&it))
    }
}

impl Allowed {
    pub(super) fn silence(&mut self, rule: Rule, pattern: Option<&str>) {
        let case =
            pattern.map(|text| Case { value: parse_value(text).ok(), glob: WildMatch::new(text) });
        self.silenced.push((rule, case));
    }

    pub(super) fn is_asked_for(&self, rule: Rule) -> bool {
        self.only.is_empty() || self.only.contains(&rule)
    }

    /// What the rule needs, if the trace lacks that.
    pub(super) fn lack_of(&self, rule: Rule) -> Option<Lack> {
        self.lacks.iter().copied().find(|lack| rule.needs(*lack))
    }

    /// The cases of the rule that are silenced. `None` stands for all of them.
    fn silencers(&self, rule: Rule) -> impl Iterator<Item = Option<&Case>> {
        let covers =
            move |other: Rule| other == rule || (other == Rule::Crash && rule.is_about_a_crash());
        self.silenced.iter().filter(move |(other, _)| covers(*other)).map(|(_, case)| case.as_ref())
    }

    pub(super) fn is_silenced(&self, rule: Rule) -> bool {
        self.silencers(rule).any(|case| case.is_none())
    }

    pub(super) fn lets_through(&self, report: &Report) -> bool {
        let rule = report.finding.rule;
        report.is_chosen
            && self.is_asked_for(rule)
            && self.lack_of(rule).is_none()
            && !self.silencers(rule).any(|case| case.is_none_or(|case| case.covers(report)))
    }
}
