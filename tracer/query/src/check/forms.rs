//! A message that reaches a handler for assertions, or the reverse.

use std::sync::Arc;

use foldhash::HashSet;
use syndicate_runtime::trace::{Form, Site};

use super::blame::Blame;
use super::finding::Report;
use super::rule::Rule;
use super::stuck::Stuck;
use crate::ledger::{Fact, Ledger, Said, Who};
use crate::topic::{Sort, Topic, form_words, suits};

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

/// Values of this topic reach an actor, and none that its family was told of suits any of its handlers.
fn never_handled(ledger: &Ledger, topic: Topic, said: &Said) -> Option<Report> {
    // What was handled may be among the values that were not kept.
    if said.forms == [true; 2] && !said.all.is_whole() {
        return None;
    }
    let sites =
        ledger.samples.sites_of(topic.observed()).iter().filter(|it| it.1.form != Form::Assert);
    let sites_of = |family: usize| sites.clone().filter(move |it| it.0 == family).map(|it| &it.1);
    let tellings =
        || said.all.facts().flat_map(|it| it.hearers().into_iter().map(move |who| (it, who)));
    let is_handled = |(fact, who): &(&Arc<Fact>, Arc<Who>)| {
        sites_of(who.family).any(|site| suits(site.form, fact.sort == Sort::Message))
    };
    let served = HashSet::from_iter(tellings().filter(is_handled).map(|(_, who)| who.family));
    tellings().filter(|(_, who)| !served.contains(&who.family)).find_map(|(fact, who)| {
        Some(report(ledger, fact, &who, sites_of(who.family).next()?, false))
    })
}

fn report(ledger: &Ledger, fact: &Fact, hearer: &Who, site: &Site, blames_value: bool) -> Report {
    let [is, wants] = form_words(fact.sort == Sort::Message);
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
