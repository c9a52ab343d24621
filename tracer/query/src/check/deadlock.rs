//! Waits that hang on each other in a cycle.

use std::collections::HashMap;
use std::sync::Arc;

use syndicate_runtime::{Value, View};

use super::blame::Blame;
use super::finding::{Report, listed};
use super::rule::Rule;
use super::stuck::{Lateness, Look, Stuck, Unmet, holds};
use super::wait::Link;
use crate::ledger::{Fact, Grant, Ledger};
use crate::topic::{Sort, any_key};

/// How many waits are searched for cycles.
const MOST_WAITS: usize = 300;
/// How many of the waits of a cycle a report spells out.
const MOST_TOLD: usize = 12;

/// Why one wait hangs on the actor of another.
#[derive(Clone, Copy)]
enum Tie<'a> {
    /// That actor has been granted what this one wants.
    Holds(&'a Grant),
    /// It was asked, or answers such requests.
    Owes,
    /// Only its name says that it would answer.
    ByName,
    /// What this one wants has only ever come after that actor's kind had done its part.
    ComesFirst,
}

struct Graph<'a> {
    ledger: &'a Ledger,
    /// Each with its number among all unmet waits.
    waits: Vec<(usize, &'a Unmet<'a>)>,
    edges: Vec<Vec<(usize, Tie<'a>)>>,
}

pub(super) fn find<'a>(ledger: &'a Ledger, stuck: &'a Stuck<'a>, blame: &mut Blame) {
    let may_hang = |(at, it): &(usize, &Unmet<'_>)| {
        it.lateness != Lateness::No
            && !blame.explains(*at)
            && (it.is_suspect() || it.wait.holding.is_some())
    };
    let waits = Vec::from_iter(stuck.all.iter().enumerate().filter(may_hang).take(MOST_WAITS));
    let mut graph = Graph { ledger, waits, edges: Vec::new() };
    graph.edges = (0..graph.waits.len()).map(|from| graph.edges_from(from)).collect();
    let mut is_taken = vec![false; graph.waits.len()];
    for only_locks in [true, false] {
        for start in 0..graph.waits.len() {
            let Some(cycle) = graph.cycle_through(start, &is_taken, only_locks) else { continue };
            cycle.iter().for_each(|(at, _)| is_taken[*at] = true);
            for ((at, tie), (next, _)) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
                graph.link(*at, (*next, *tie), blame);
            }
            blame.add(graph.describe(&cycle), cycle.iter().map(|(at, _)| graph.waits[*at].0));
        }
    }
    if !is_taken.contains(&true) {
        graph.closed_gates(stuck, blame);
    }
}

/// Whether `unmet` was declared in answer to what `asker` asked.
fn is_for(unmet: &Unmet<'_>, asker: &Unmet<'_>) -> bool {
    unmet.wait.prompt.as_ref().is_some_and(|prompt| Arc::ptr_eq(prompt, asker.wait.asking()))
}

/// Those who have all of the pool that `unmet` queues for, and are stuck on another. Any of a pool's
/// things will do, so no key says who holds the one that is wanted.
fn sharers<'a>(
    unmet: &Unmet<'_>,
    others: impl Iterator<Item = (usize, &'a Unmet<'a>)>,
) -> Vec<(usize, Tie<'a>)> {
    let is_queued = |it: &Unmet<'_>| it.has_run_dry && it.lateness == Lateness::Stuck;
    let is_for_another = |it: &Unmet<'_>| it.wait.interest.topic != unmet.wait.interest.topic;
    let stuck = others.filter(|(_, it)| is_queued(unmet) && is_queued(it) && is_for_another(it));
    let all =
        Vec::from_iter(stuck.filter_map(|(at, it)| Some((at, Tie::Holds(it.grant_like(unmet)?)))));
    // One holder that gets on with its work will free the rest.
    let held = unmet.class.met.saturating_sub(unmet.class.closed);
    if all.len() as u64 >= held { all } else { Vec::new() }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphabetic()).filter(|word| word.len() > 2)
}

impl<'a> Graph<'a> {
    fn edges_from(&self, from: usize) -> Vec<(usize, Tie<'a>)> {
        let unmet = self.waits[from].1;
        let others = || {
            let all = self.waits.iter().enumerate().map(|(at, (_, other))| (at, *other));
            all.filter(move |(at, it)| {
                *at != from && it.wait.interest.stood_with(&unmet.wait.interest)
            })
        };
        let holders =
            Vec::from_iter(others().filter_map(|(at, other)| Some((at, holds(other, unmet)?))));
        if let Some(best) = holders.iter().map(|(_, (score, _))| *score).max() {
            let best = holders.into_iter().filter(|(_, (score, _))| *score == best);
            return best.map(|(at, (_, grant))| (at, Tie::Holds(grant))).collect();
        }
        let sharers = sharers(unmet, others());
        if !sharers.is_empty() {
            return sharers;
        }
        let (own, asked) = (&unmet.wait.interest.who, unmet.wait.asked());
        let is_blocked =
            |it: &Unmet<'_>| it.is_suspect() && (it.is_request() || it.look == Look::Gate);
        let tie = |other: &Unmet<'_>| {
            let who = &other.wait.interest.who;
            let is_the_answerer = unmet.class.met_by().map(|it| it.kind == who.kind);
            match asked.iter().any(|it| it.is(who)) {
                _ if who.is(own) || !unmet.is_suspect() || !other.is_suspect() => None,
                // An actor that was asked may wait in turn for something that it has not asked for.
                true if is_for(other, unmet) && is_the_answerer != Some(false) => Some(Tie::Owes),
                _ if !is_blocked(unmet) => {
                    self.comes_first(unmet, other).then_some(Tie::ComesFirst)
                }
                _ if !is_blocked(other) => None,
                true if is_the_answerer != Some(false) => Some(Tie::Owes),
                false if asked.is_empty() && is_the_answerer == Some(true) => Some(Tie::Owes),
                _ => (asked.is_empty() && self.names(&unmet.wait.interest, &other.wait.interest))
                    .then_some(Tie::ByName),
            }
        };
        others().filter_map(|(at, other)| Some((at, tie(other)?))).collect()
    }

    fn comes_first(&self, unmet: &Unmet<'_>, other: &Unmet<'_>) -> bool {
        let wanted = unmet.wait.interest.wanted();
        let mut its_like = self.ledger.samples.like(wanted).peekable();
        is_for(unmet, other)
            && its_like.peek().is_some()
            && its_like.all(|fact| fact.stems_from(other.wait.interest.who.kind))
    }

    /// Whether a pattern has a word of the name of the other's actor, or of its dataspace.
    fn names(&self, interest: &Fact, other: &Fact) -> bool {
        let home = other.who.home();
        let dataspace = if home == interest.who.home() || home.is_ground() {
            String::new()
        } else {
            self.ledger.dataspace_name(&home)
        };
        let is_its_word =
            |word: &str| words(&other.who.name).chain(words(&dataspace)).any(|it| it == word);
        let is_in = |text: &str| {
            words(text)
                .any(|word| is_its_word(word) && words(&interest.who.name).all(|own| own != word))
        };
        let is_in_key = &mut |key: &Value| match key.view() {
            View::String(text) => text == other.who.name,
            View::Symbol(symbol) => symbol.as_str() == other.who.name,
            _ => false,
        };
        is_in(&interest.topic.text()) || any_key(interest.wanted(), is_in_key)
    }

    /// The shortest cycle, as each wait with its tie to the next.
    fn cycle_through(
        &self,
        start: usize,
        is_taken: &[bool],
        only_locks: bool,
    ) -> Option<Vec<(usize, Tie<'a>)>> {
        let mut reached_by: Vec<Option<(usize, Tie<'a>)>> = vec![None; self.waits.len()];
        let mut queue = std::collections::VecDeque::from([start]);
        while reached_by[start].is_none() {
            let from = queue.pop_front().filter(|_| !is_taken[start])?;
            for &(to, tie) in &self.edges[from] {
                if reached_by[to].is_none()
                    && !is_taken[to]
                    && (!only_locks || matches!(tie, Tie::Holds(_)))
                {
                    reached_by[to] = Some((from, tie));
                    queue.push_back(to);
                }
            }
        }
        let back = std::iter::successors(reached_by[start], |(at, _)| {
            reached_by[*at].filter(|_| *at != start)
        });
        Some(Vec::from_iter(back).into_iter().rev().collect())
    }

    fn interest(&self, at: usize) -> &Arc<Fact> {
        &self.waits[at].1.wait.interest
    }

    /// Whether two waits are of different actors, and for different things.
    fn differ(&self, a: usize, b: usize) -> bool {
        let (a, b) = (self.interest(a), self.interest(b));
        a.wanted() != b.wanted() && !a.who.is(&b.who)
    }

    fn link(&self, at: usize, (next, tie): (usize, Tie<'_>), blame: &mut Blame) {
        let (awaited, is_guess) = (self.interest(next).who.clone(), matches!(tie, Tie::ByName));
        blame.links.insert(self.waits[at].0, Link { awaited, is_guess, is_in_cycle: true });
    }

    /// If they wait for each other, a gate without a tie hangs on one that wants something else: on
    /// the only one, or else on one that is tied to it. Both are guesses.
    fn link_gates(&self, gates: &[usize], blame: &mut Blame) {
        let tied = |at: usize| self.edges[at].first().map(|(to, _)| *to);
        let next = |at: usize| {
            let differs = |it: &usize| self.differ(*it, at);
            tied(at).or_else(|| match Vec::from_iter(gates.iter().copied().filter(differs))[..] {
                [only] => Some(only),
                ref several => several.iter().copied().find(|it| tied(*it) == Some(at)),
            })
        };
        let nexts =
            HashMap::<_, _>::from_iter(gates.iter().filter_map(|at| Some((*at, next(*at)?))));
        for (at, to) in &nexts {
            let onward = std::iter::successors(Some(to), |it| nexts.get(it));
            let is_in_cycle = onward.take(gates.len()).any(|it| it == at);
            let is_guess =
                self.edges[*at].first().is_none_or(|(_, tie)| matches!(tie, Tie::ByName));
            let link = Link { awaited: self.interest(*to).who.clone(), is_guess, is_in_cycle };
            blame.links.insert(self.waits[*at].0, link);
        }
    }

    fn describe(&self, cycle: &[(usize, Tie<'_>)]) -> Report {
        let link = |(number, (at, tie)): (usize, &(usize, Tie<'_>))| {
            let (interest, next) =
                (self.interest(*at), &self.interest(cycle[(number + 1) % cycle.len()].0).who);
            let tie = match tie {
                Tie::Holds(grant) => format!("while {next} holds {}", grant.interest),
                Tie::ComesFirst => format!("which comes only once {next} has gone on"),
                Tie::Owes => format!("from {next}"),
                Tie::ByName => format!("probably from {next}"),
            };
            format!("{} waits for {interest} {tie}", interest.who)
        };
        let links = Vec::from_iter(cycle.iter().enumerate().take(MOST_TOLD).map(link));
        let explanation = format!("{} waits form a cycle: {}.", cycle.len(), links.join("; "));
        // The odd one out is likeliest to be wrong, and of equals the one that closed the cycle.
        let line = |at: usize| self.ledger.samples.line_of(self.interest(at));
        let company =
            |at: usize| cycle.iter().filter(|(other, _)| line(*other) == line(at)).count();
        let mut members = Vec::from_iter(cycle.iter().map(|(at, _)| *at));
        members
            .sort_by_cached_key(|at| (company(*at), std::cmp::Reverse(self.interest(*at).at.step)));
        let report = self.with_waits(
            Report::of(Rule::Deadlock, self.interest(members[0]), explanation),
            &members,
        );
        let grants = cycle.iter().filter_map(|(_, tie)| {
            if let Tie::Holds(grant) = tie { Some(&grant.interest) } else { None }
        });
        let fix = match grants.clone().next() {
            Some(_) => {
                "Have everybody take them in one order, or let go of the first before waiting for the second."
            }
            None => {
                "Have one of them answer, or say that it is ready, without waiting for the others."
            }
        };
        grants
            .take(MOST_TOLD)
            .fold(report, |it, held| {
                it.step(held.at.step, &held.who, format_args!("asked for {held}, and got it"))
            })
            .fix(fix)
    }

    fn with_waits(&self, report: Report, waits: &[usize]) -> Report {
        let told = waits.iter().take(MOST_TOLD).map(|at| self.interest(*at));
        told.fold(report, |report, interest| {
            let note = format_args!("{} waits for {interest}", interest.who);
            report.said(interest).line(self.ledger.samples.line_of(interest), note)
        })
    }

    /// Whether the wait is a gate for something that nobody has ever said.
    fn is_closed(&self, at: usize) -> bool {
        let (unmet, wanted) = (self.waits[at].1, self.interest(at).wanted());
        let is_said = self.ledger.samples.like(wanted).any(|it| it.value.overlaps(wanted));
        unmet.look == Look::Gate
            && unmet.lateness == Lateness::Stuck
            && !is_said
            && !self.ledger.is_partial
    }

    /// A trace cannot tell who would have asserted what nobody did. But where several actors each
    /// wait for something like that, they are probably waiting for each other.
    fn closed_gates(&self, stuck: &Stuck<'_>, blame: &mut Blame) {
        let mut gates = Vec::from_iter((0..self.waits.len()).filter(|at| self.is_closed(*at)));
        let names_another = |at: usize| {
            self.edges[at].iter().any(|(to, _)| {
                self.is_closed(*to) && self.interest(*to).wanted() != self.interest(at).wanted()
            })
        };
        let is_named = |at: usize| {
            (0..self.waits.len()).any(|from| self.edges[from].iter().any(|(to, _)| *to == at))
        };
        gates.sort_by_key(|at| (!is_named(*at), !names_another(*at)));
        let Some(&first) = gates.first() else { return };
        if !gates.iter().any(|at| self.differ(*at, first)) {
            return;
        }
        let unheard_requests = stuck.suspects().filter(|(at, it)| {
            it.lateness == Lateness::Stuck
                && it.look == Look::NeverMet
                && it.wait.request.is_some()
                && !blame.explains(*at)
        });
        let victims = Vec::from_iter(unheard_requests.map(|(at, _)| at));
        // An actor that is named as the source of one, and has never said a thing, has not got going.
        let is_silent = |at: usize| {
            let mut said = self.ledger.samples.facts();
            !said.any(|it| it.sort != Sort::Interest && it.who.is(&self.interest(at).who))
        };
        let is_likely = !victims.is_empty()
            || (gates.iter().any(|at| names_another(*at))
                && gates.iter().any(|at| is_named(*at) && is_silent(*at)));
        let waits = listed(
            gates
                .iter()
                .map(|at| self.interest(*at))
                .map(|it| format!("{} waits for {it}", it.who)),
        );
        let explanation = format!(
            "{waits}; nobody ever asserted any of these, so they are probably waiting for each other."
        );
        let rule = if is_likely { Rule::Deadlock } else { Rule::LongWait };
        let report = Report::of(rule, self.interest(first), explanation);
        let report = self.with_waits(report, &gates).fix(
            "If each asserts what the next one waits for, have one of them do so without waiting.",
        );
        if is_likely {
            self.link_gates(&gates, blame);
        }
        blame.add(report, gates.iter().map(|at| self.waits[*at].0).chain(victims));
    }
}
