//! A message that reaches a handler for assertions, or the reverse.

use std::sync::Arc;

use foldhash::HashSet;
use syndicate_runtime::trace::{Form, Site};

use super::blame::Blame;
use super::finding::Report;
use super::rule::Rule;
use super::stuck::Stuck;
use crate::ledger::{Fact, Ledger, Said, Who};
use crate::topic::{Sort, Topic};

pub(super) fn find(ledger: &Ledger, stuck: &Stuck<'_>, blame: &mut Blame) {
    let mut reported = HashSet::default();
    for (at, unmet) in stuck.suspects() {
        let interest = &unmet.wait.interest;
        let site = ledger.samples.sites_for(interest).into_iter().next();
        let Some((fact, site)) = unmet.wait.passed_over.as_ref().zip(site) else { continue };
        reported.insert(fact.topic);
        // The value is the odd one if this handler has served for others.
        blame.add(report(ledger, fact, &interest.who, site, unmet.class.met > 0), [at]);
    }
    for (topic, said) in ledger.samples.topics.iter().filter(|_| !ledger.is_partial) {
        if !reported.contains(topic) {
            never_handled(ledger, *topic, said).into_iter().for_each(|it| blame.add(it, None));
        }
    }
}

/// Values of this topic reach an actor, and no handler anywhere is of their form.
fn never_handled(ledger: &Ledger, topic: Topic, said: &Said) -> Option<Report> {
    let sites = ledger.samples.sites_of(topic.observed());
    let suits = |fact: &Fact, form: Form| (fact.sort == Sort::Message) == (form == Form::OnMessage);
    if said.all.facts().any(|fact| sites.iter().any(|(_, site)| suits(fact, site.form))) {
        return None;
    }
    let site_of = |who: &Who| {
        sites.iter().find(|(kind, site)| *kind == who.kind && site.form != Form::Assert)
    };
    said.all.facts().find_map(|fact| {
        let with_site = |who: Arc<Who>| Some((&site_of(&who)?.1, who));
        let (site, hearer) = fact.hearers().into_iter().find_map(with_site)?;
        Some(report(ledger, fact, &hearer, site, false))
    })
}

fn report(ledger: &Ledger, fact: &Fact, hearer: &Who, site: &Site, blames_value: bool) -> Report {
    let [is, wants] = match site.form {
        Form::OnMessage => ["an assertion", "messages"],
        _ => ["a message", "assertions"],
    };
    let explanation = format!(
        "{} {} {fact} as {is}, but the handler of {hearer} is only for {wants}.",
        fact.who,
        fact.verb()
    );
    let mut lines = [
        (Some(site.location), format!("this is for {wants}")),
        (ledger.samples.line_of(fact), format!("this is {is}")),
    ];
    if blames_value {
        lines.reverse();
    }
    let culprit = if blames_value { &fact.who } else { hearer };
    let report = Report::new(Rule::Mismatch, culprit, fact.is_chosen, explanation).said(fact);
    let report = lines.into_iter().fold(report, |report, (line, note)| report.line(line, note));
    report.fix("on_message hears what is sent; on_asserted and during hear what is asserted.")
}
