//! Gathers the reports, and puts each stuck wait under the one that it hangs on.

use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::trace::{Step, Time};

use super::finding::Report;
use super::rule::Rule;
use super::stuck::{Lateness, Look, Stuck, Unmet, holds};
use super::wait::{Link, Wait};
use crate::kinds::Kinds;
use crate::ledger::{Fact, Ledger, Likeness, Who};
use crate::topic::share_a_key;

/// How many of its waits a report hands on to be drawn.
const DRAWN_WAITS: usize = 100;
/// How many reports are searched for a wait's key, and how many explained waits for its leader.
const SEARCHED_REPORTS: usize = 100;
const SEARCHED_LEADERS: usize = 200;
/// How many waits one may hang on.
const MOST_UPSTREAM: usize = 8;
/// How far a lost value is followed back.
const MOST_ANCESTORS: usize = 32;

pub(super) struct Blame {
    reports: Vec<Report>,
    /// For each unmet wait, the report that explains it.
    owners: Vec<Option<usize>>,
    /// Whom each wait of a cycle hangs on.
    pub(super) links: HashMap<usize, Link>,
}

impl Blame {
    pub(super) fn new(stuck: &Stuck<'_>) -> Blame {
        Blame {
            reports: Vec::new(),
            owners: vec![None; stuck.all.len()],
            links: HashMap::default(),
        }
    }

    pub(super) fn add(&mut self, report: Report, victims: impl IntoIterator<Item = usize>) {
        let owner = self.reports.len();
        victims.into_iter().for_each(|at| _ = self.owners[at].get_or_insert(owner));
        self.reports.push(report);
    }

    pub(super) fn explains(&self, wait: usize) -> bool {
        self.owners[wait].is_some()
    }

    /// The stuck requests that went to `who`, or that it would have answered had it been there.
    pub(super) fn waiting_on(&self, stuck: &Stuck<'_>, who: &Who) -> Vec<usize> {
        let hangs = stuck.suspects().filter(|(at, it)| {
            let asked = it.wait.asked();
            let answers_its_like = it.class.met_by().map(|it| it.kind == who.kind);
            let is_its_task = who
                .reason
                .as_ref()
                .is_some_and(|reason| share_a_key(reason, it.wait.interest.wanted()));
            let was_asked = asked.iter().any(|it| it.is(who)) && answers_its_like != Some(false);
            let is_missed = answers_its_like == Some(true)
                && asked.iter().all(|it| it.kind != who.kind)
                && who.reason.is_none();
            !self.explains(*at)
                && it.is_request()
                && (was_asked || is_missed || (is_its_task && answers_its_like != Some(false)))
        });
        hangs.map(|(at, _)| at).collect()
    }

    /// Gives each wait that hangs on an explained one the same explanation.
    pub(super) fn spread(&mut self, stuck: &Stuck<'_>) {
        let open = stuck.suspects().filter(|(at, _)| !self.explains(*at));
        let suspects = Vec::from_iter(open.map(|(at, it)| (at, hangs_on(stuck, it))));
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (at, upstream) in &suspects {
                if self.owners[*at].is_none() {
                    self.owners[*at] = upstream.iter().find_map(|other| self.owners[*other]);
                    has_changed |= self.owners[*at].is_some();
                }
            }
        }
    }

    /// Gives a request to a finding about a lost value, if the work on the request led to that value.
    pub(super) fn spread_by_descent(&mut self, ledger: &Ledger, stuck: &Stuck<'_>) {
        let is_about_a_loss = |(_, it): &(usize, &Report)| {
            let losses =
                [Rule::Mismatch, Rule::MissingWrapper, Rule::EarlyMessage, Rule::RejectedValue];
            losses.contains(&it.finding.rule)
        };
        let facts: HashMap<Step, &Arc<Fact>> =
            ledger.samples.facts().map(|it| (it.at.step, it)).collect();
        let reports = self.reports.iter().enumerate().filter(is_about_a_loss);
        for (owner, report) in reports.take(SEARCHED_REPORTS) {
            let lost = report.said_at.iter().filter_map(|step| facts.get(step));
            let ancestors = lost.flat_map(|lost| {
                std::iter::successors(Some(lost), |it| facts.get(&it.answers?)).take(MOST_ANCESTORS)
            });
            for fact in ancestors {
                let requests = stuck.of_actor(&fact.who.path).filter(|(_, it)| it.is_suspect());
                for (at, _) in requests.filter(|(_, it)| it.is_part_of_request(fact)) {
                    self.owners[at].get_or_insert(owner);
                }
            }
        }
    }

    /// Gives a request that never reached its answerer to a finding about its key, where it got lost.
    pub(super) fn spread_by_key(&mut self, stuck: &Stuck<'_>) {
        let is_a_cause = |it: &Report| !it.finding.rule.is_hint() && it.finding.rule.rank() == 0;
        for (at, unmet) in stuck.suspects().filter(|(_, it)| it.is_request()) {
            let interest = &unmet.wait.interest;
            let was_told = |it: &Arc<Who>| unmet.wait.asked().iter().any(|who| who.kind == it.kind);
            let is_about_it = |report: &Report| {
                is_a_cause(report)
                    && report.values.iter().any(|it| share_a_key(it, interest.wanted()))
            };
            if !self.explains(at) && !unmet.class.met_by().is_some_and(was_told) {
                self.owners[at] = self.reports.iter().take(SEARCHED_REPORTS).position(is_about_it);
            }
        }
    }

    /// The same for the waits that only follow a request of somebody else's, or go with one in its turn.
    pub(super) fn spread_to_followers(&mut self, stuck: &Stuck<'_>) {
        let explained = Vec::from_iter(
            stuck.suspects().filter(|(at, _)| self.explains(*at)).take(SEARCHED_LEADERS),
        );
        for (at, unmet) in stuck.suspects() {
            let interest = &unmet.wait.interest;
            let leads = |(_, it): &&(usize, &Unmet<'_>)| match unmet.is_request() {
                true => it.wait.interest.turn == interest.turn,
                // One that expects no answer may be for something that seldom happens.
                false => {
                    interest.wanted().has_wildcard()
                        && share_a_key(it.wait.interest.wanted(), interest.wanted())
                }
            };
            let leader = explained.iter().find(leads).and_then(|(other, _)| self.owners[*other]);
            self.owners[at] = self.owners[at].or(leader);
        }
    }

    /// The reports that `keep` allows, with repeats merged and the waits listed under each.
    pub(super) fn finish(
        self,
        stuck: &Stuck<'_>,
        kinds: &Kinds,
        keep: impl Fn(&Report) -> bool,
    ) -> Vec<Report> {
        let mut victims: Vec<Vec<usize>> = vec![Vec::new(); self.reports.len()];
        for (at, owner) in self.owners.iter().enumerate() {
            owner.iter().for_each(|owner| victims[*owner].push(at));
        }
        let mut reports =
            Vec::from_iter(self.reports.into_iter().zip(victims).filter(|(it, _)| keep(it)));
        reports.sort_by_cached_key(|(it, _)| {
            (it.finding.steps.last().copied(), it.finding.explanation.clone())
        });
        let (mut merged, mut places) = (Vec::<(Report, Vec<usize>)>::new(), HashMap::default());
        for (report, victims) in reports {
            let place = *places.entry(report.likeness()).or_insert(merged.len());
            match merged.get_mut(place) {
                Some((first, all)) => {
                    first.finding.count += report.finding.count;
                    all.extend(victims);
                }
                None => merged.push((report, victims)),
            }
        }
        let list = |(mut report, mut victims): (Report, Vec<usize>)| {
            report.victims = victims.len();
            report.finding.consequences.extend(describe(victims.iter().map(|at| &stuck.all[*at])));
            victims.sort_by_key(|at| !self.links.contains_key(at));
            let wait = |at: &usize| Wait::new(&stuck.all[*at], self.links.get(at), kinds);
            report.waits = victims.iter().take(DRAWN_WAITS).map(wait).collect();
            report
        };
        merged.into_iter().map(list).collect()
    }
}

/// Those upstream, and then the stuck requests of actors that have emptied the pool which it queues for.
pub(super) fn hangs_on(stuck: &Stuck<'_>, unmet: &Unmet<'_>) -> Vec<usize> {
    let is_a_holders =
        |(_, it): &(usize, &Unmet<'_>)| it.is_request() && it.holds_the_like_of(unmet);
    let searched = if unmet.has_run_dry && unmet.is_request() { SEARCHED_LEADERS } else { 0 };
    let holders = stuck.suspects().take(searched).filter(is_a_holders).take(MOST_UPSTREAM);
    upstream(stuck, unmet).iter().copied().chain(holders.map(|(at, _)| at)).collect()
}

/// The waits that this one may hang on, the likeliest first.
pub(super) fn upstream<'a>(stuck: &Stuck<'_>, unmet: &'a Unmet<'_>) -> &'a [usize] {
    unmet.upstream.get_or_init(|| find_upstream(stuck, unmet))
}

fn find_upstream(stuck: &Stuck<'_>, unmet: &Unmet<'_>) -> Vec<usize> {
    /// How many waits of one actor, or of all, are looked at.
    const SEARCHED: usize = 200;
    let (wait, mut asked) = (unmet.wait, unmet.wait.asked());
    let answerer = unmet.class.met_by().filter(|_| unmet.is_request());
    let is_direct = answerer.is_none_or(|it| asked.iter().any(|who| who.kind == it.kind));
    match answerer {
        Some(answerer) if is_direct => asked.retain(|who| who.kind == answerer.kind),
        _ => asked.extend(answerer.cloned()),
    }
    let is_for_it = |other: &Unmet<'_>| {
        let asked_with = |prompt: &Arc<_>| {
            wait.request.iter().chain([&wait.interest]).any(|it| Arc::ptr_eq(it, prompt))
        };
        other.wait.prompt.as_ref().is_some_and(asked_with)
            || share_a_key(other.wait.interest.wanted(), wait.interest.wanted())
    };
    let blocks = |it: &Unmet<'_>| {
        // An actor that has answered before was not held up by a wait that it had all along.
        let is_new = unmet.class.met == 0 || it.wait.interest.at.step > wait.interest.at.step;
        let is_its_helpers = wait.has_spawned(&it.wait.interest.who);
        it.is_request()
            || (it.look == Look::Gate && is_new)
            || ((it.class.met == 0 || is_its_helpers) && is_for_it(it))
    };
    let of_the_asked = asked
        .iter()
        .flat_map(|who| stuck.of_actor(&who.path).filter(|(_, it)| it.is_suspect()).take(SEARCHED));
    let mut others = Vec::from_iter(of_the_asked.filter(|(_, it)| blocks(it)));
    // Somebody else may hold what it wants. And where the answer comes through others, the work
    // has got as far as the last wait with its key.
    let is_in_its_way = |it: &Unmet<'_>| {
        let is_further_on = !is_direct
            && it.wait.interest.turn > wait.interest.turn
            && it.is_request()
            && is_for_it(it);
        is_further_on
            || holds(it, unmet).is_some()
            || (it.is_request() && wait.has_spawned(&it.wait.interest.who))
    };
    others.extend(stuck.suspects().take(SEARCHED).filter(|(_, it)| is_in_its_way(it)));
    others.retain(|(_, it)| it.wait.interest.turn != wait.interest.turn);
    others.sort_by_key(|(_, it)| !is_for_it(it));
    others.into_iter().take(MOST_UPSTREAM).map(|(at, _)| at).collect()
}

/// A line for each class of waits.
fn describe<'a>(victims: impl Iterator<Item = &'a Unmet<'a>>) -> Vec<String> {
    let mut classes = Vec::<(Likeness, &Unmet<'_>, usize)>::new();
    for unmet in victims {
        let likeness = Likeness::of(&unmet.wait.interest);
        match classes.iter_mut().find(|(other, ..)| *other == likeness) {
            Some((.., count)) => *count += 1,
            None => classes.push((likeness, unmet, 0)),
        }
    }
    let line = |(_, unmet, more): (Likeness, &Unmet<'_>, usize)| {
        let interest = &unmet.wait.interest;
        let verb = if unmet.lateness == Lateness::TimedOut {
            unmet.way_of_ending()
        } else {
            "is left waiting for"
        };
        let more = if more > 0 { format!(", and {more} more like it") } else { String::new() };
        format!("{} {verb} {interest}, after {}{more}", interest.who, Time::from_nanos(unmet.nanos))
    };
    classes.into_iter().map(line).collect()
}
