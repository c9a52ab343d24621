//! Some of what was said on each topic, and the lines that say and hear it.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::trace::{Form, Location, Site};
use syndicate_runtime::{Symbol, Value};

use super::fact::{Fact, Who, fixed_fields};
use crate::topic::{Sort, Topic, unrelayed};

/// This many of the first facts of a topic are kept, and as many of the last.
const KEPT: usize = 64;
/// A new interest is tried on this many of the last unheard messages.
const TRIED: usize = 16;
/// Past this many topics, labels are data.
const MOST_TOPICS: usize = 10_000;

#[derive(Clone, Default)]
pub(crate) struct Sample {
    facts: VecDeque<Arc<Fact>>,
    pub(crate) count: u64,
}

impl Sample {
    fn add(&mut self, fact: &Arc<Fact>) {
        if self.facts.len() < 2 * KEPT {
            self.facts.push_back(fact.clone());
        } else {
            self.facts[KEPT + self.count as usize % KEPT] = fact.clone();
        }
        self.count += 1;
    }

    pub(crate) fn facts(&self) -> impl Iterator<Item = &Arc<Fact>> {
        self.facts.iter()
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.count == self.facts.len() as u64
    }

    fn latest(&self, count: usize) -> impl Iterator<Item = &Arc<Fact>> {
        let place = |number: usize| if number < KEPT { number } else { KEPT + number % KEPT };
        (0..self.count as usize).rev().take(count).map(move |number| &self.facts[place(number)])
    }
}

#[derive(Clone, Default)]
pub(crate) struct Said {
    pub(crate) all: Sample,
    /// The messages that nobody heard, and a driver's input that it threw away.
    pub(crate) unheard: Sample,
    /// Whether any was an assertion, and whether any was a message.
    pub(crate) forms: [bool; 2],
}

#[derive(Clone, Default)]
pub(crate) struct Samples {
    pub(crate) topics: HashMap<Topic, Said>,
    /// Under the topic of what each asserts or observes, with the family of its actor.
    sites: HashMap<Topic, Vec<(usize, Site)>>,
    /// For each family and sort of pattern: whether it has a handler for assertions, and for messages.
    handlers: HashMap<(usize, Topic, u32), [bool; 2]>,
}

/// TCP input that nobody listens for is recorded in only one of its two forms, lines or bytes.
pub(crate) fn other_form_of_input(value: &Value) -> Option<Value> {
    let label = match value.label()?.as_str() {
        "tcp-in" => "tcp-in-line",
        "tcp-in-line" => "tcp-in",
        _ => return None,
    };
    let [connection, content] = value.fields() else { return None };
    content.is_wildcard().then(|| Value::record(label, [connection.clone(), Value::WILDCARD]))
}

impl Samples {
    /// The facts that are kept, of every topic.
    pub(crate) fn facts(&self) -> impl Iterator<Item = &Arc<Fact>> {
        self.topics.values().flat_map(|said| said.all.facts())
    }

    fn of(&mut self, topic: Topic) -> Option<&mut Said> {
        match self.topics.len() < MOST_TOPICS {
            true => Some(self.topics.entry(topic).or_default()),
            false => self.topics.get_mut(&topic),
        }
    }

    pub(super) fn add(&mut self, fact: &Arc<Fact>) {
        let Some(said) = self.of(fact.topic) else { return };
        said.all.add(fact);
        said.forms[usize::from(fact.sort == Sort::Message)] = true;
    }

    pub(super) fn add_unheard(&mut self, fact: &Arc<Fact>) {
        self.of(fact.topic).into_iter().for_each(|said| said.unheard.add(fact));
    }

    /// What is kept of the facts with this value's topic.
    pub(crate) fn like(&self, value: &Value) -> impl Iterator<Item = &Arc<Fact>> + use<'_> {
        let said = self.topics.get(&Topic::of(value));
        said.into_iter().flat_map(|said| said.all.facts().chain(said.unheard.facts()))
    }

    /// The last fact with this value's topic.
    pub(crate) fn last_like(&self, value: &Value) -> Option<&Arc<Fact>> {
        self.topics.get(&Topic::of(value))?.all.latest(1).next()
    }

    /// Tells the messages that it has missed of a new interest.
    pub(super) fn note_interest(&self, interest: &Arc<Fact>) {
        let other_form = other_form_of_input(interest.wanted());
        for pattern in [interest.wanted()].into_iter().chain(&other_form) {
            let Some(said) = self.topics.get(&Topic::of(pattern)) else { continue };
            for message in said.unheard.latest(TRIED) {
                if message.place == interest.place && pattern.overlaps(&message.value) {
                    message.fate.late_interest.get_or_init(|| interest.clone());
                }
            }
        }
    }

    pub(super) fn add_site(&mut self, who: &Who, site: &Site) {
        let pattern = unrelayed(&site.pattern);
        let value = match site.form {
            Form::Assert => pattern,
            _ => Value::record(Symbol::OBSERVE, [pattern]),
        };
        let topic = Topic::of(&value);
        if site.form != Form::Assert {
            let forms = self.handlers.entry((who.family, topic, fixed_fields(&value))).or_default();
            forms[usize::from(site.form == Form::OnMessage)] = true;
        }
        let known = self.sites.entry(topic).or_default();
        let is_new = known.iter().all(|(family, it)| {
            (*family, it.location, it.form) != (who.family, site.location, site.form)
        });
        if is_new && known.len() < KEPT {
            known.push((who.family, site.clone()));
        }
    }

    /// Whether every handler that may be behind `interest` is for the other of messages and assertions.
    pub(super) fn is_deaf_to(&self, interest: &Fact, said: &Fact) -> bool {
        let forms = self.handlers.get(&(
            interest.who.family,
            interest.topic,
            fixed_fields(&interest.value),
        ));
        forms.is_some_and(|forms| !forms[usize::from(said.sort == Sort::Message)])
    }

    /// Every line that asserts or observes something with this topic, with its actor's family.
    pub(crate) fn sites_of(&self, topic: Topic) -> &[(usize, Site)] {
        self.sites.get(&topic).map_or(&[], Vec::as_slice)
    }

    /// The lines that are likeliest to have added the fact's endpoint, the first declared first.
    pub(crate) fn sites_for(&self, fact: &Fact) -> Vec<&Site> {
        let fit = |(family, site): &(usize, Site)| {
            let written =
                fact.written.inside(Symbol::OBSERVE).filter(|_| site.form != Form::Assert);
            let is_alike = fixed_fields(&site.pattern) == fixed_fields(&fact.value)
                && site.pattern.label() == written.unwrap_or(&fact.written).label();
            (is_alike, *family == fact.who.family)
        };
        let all = if fact.sort == Sort::Message { &[] } else { self.sites_of(fact.topic) };
        let best = all.iter().map(fit).max().filter(|(is_alike, _)| *is_alike);
        all.iter().filter(|it| Some(fit(it)) == best).map(|(_, site)| site).collect()
    }

    /// The line of a fact: its endpoint's, if the trace tells. Of several, the one that is known to
    /// have asserted this very value, or else the nearest to its handler.
    pub(crate) fn line_of(&self, fact: &Fact) -> Option<Location> {
        let distance = |at: &Location| {
            let handler = fact.location.filter(|handler| handler.file == at.file);
            handler
                .map(|it| (at.line <= it.line, at.line.abs_diff(it.line)))
                .unwrap_or((true, u32::MAX))
        };
        let is_other = |site: &Site| site.pattern != fact.written;
        let sites = self.sites_for(fact).into_iter();
        let best = sites.min_by_key(|site| (is_other(site), distance(&site.location)));
        best.map(|site| site.location).or(fact.location)
    }
}
