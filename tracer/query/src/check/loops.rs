//! Actors that answer each other round after round, with no timer or input in between.

use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::trace::{Kind, Record, Time};

use super::blame::Blame;
use super::finding::{Report, listed};
use super::rule::Rule;
use crate::ledger::{Ending, Fact, Ledger, Mark};
use crate::topic::Topic;

/// A turn this far down its chain of causes may be part of a loop.
const DEEP: u32 = 12;
/// A loop has this many rounds, and that many times as many as its actors had other turns.
const LEAST_ROUNDS: u64 = 100;
const PER_OTHER_TURN: u64 = 3;
/// One that ends by itself is worth a hint only with this many.
const LONG_ROUNDS: u64 = 1000;
/// A loop that ends this few actions after another event has reached it was ended by that.
const LAST_ACTIONS: u64 = 64;
/// With this many kinds of actor, a loop that gets nowhere is not what the program is for.
const MANY_KINDS: usize = 7;
const MOST_EDGES: usize = 64;
const MOST_LOOPS: usize = 32;

/// Actors of one kind answer one topic with another.
#[derive(Clone)]
struct Edge {
    heard: Option<Topic>,
    first: Arc<Fact>,
    /// The last two, the latest first.
    latest: [Arc<Fact>; 2],
    count: u64,
    repeats: u64,
}

/// The deep turns between two moments at which the ground is idle.
#[derive(Clone, Default)]
struct Episode {
    edges: Vec<Edge>,
    actions: u64,
    /// What `actions` was when a turn that is not deep last reached one of its actors.
    actions_when_touched: Option<u64>,
    last: Mark,
}

#[derive(Clone, Default)]
pub(super) struct Loops {
    episode: Episode,
    /// For each kind, how many turns it has had that were not deep.
    other_turns: HashMap<usize, u64>,
    reports: Vec<Report>,
}

impl Loops {
    #[inline]
    pub(super) fn observe(&mut self, record: &Record, ledger: &Ledger) {
        match record.kind {
            Kind::Interpreted(_) if ledger.acting.chain.depth >= DEEP => {
                ledger.fresh.iter().for_each(|fact| self.episode.add(ledger.acting.topic, fact))
            }
            Kind::TurnBegin if !record.relay && ledger.turn().chain.depth < DEEP => {
                self.touch(record, ledger)
            }
            Kind::TurnEnd | Kind::Gap(_)
                if record.actor.is_ground() && self.episode.actions > 0 =>
            {
                let is_open = ledger.ending == Ending::Quit || matches!(record.kind, Kind::Gap(_));
                let report =
                    self.judge(ledger, is_open).filter(|_| self.reports.len() < MOST_LOOPS);
                self.reports.extend(report);
                self.episode = Episode::default();
            }
            _ => {}
        }
    }

    fn touch(&mut self, record: &Record, ledger: &Ledger) {
        let Some(kind) = ledger.living(&record.actor).map(|who| who.kind) else { return };
        *self.other_turns.entry(kind).or_default() += 1;
        if self
            .episode
            .edges
            .iter()
            .any(|edge| edge.first.who.kind == kind && edge.count >= LEAST_ROUNDS)
        {
            self.episode.actions_when_touched = Some(self.episode.actions);
        }
    }

    pub(super) fn report(&self, ledger: &Ledger, blame: &mut Blame) {
        self.reports
            .iter()
            .cloned()
            .chain(self.judge(ledger, true))
            .for_each(|it| blame.add(it, None));
    }

    /// `is_open` says that the episode did not end with the ground running out of work.
    fn judge(&self, ledger: &Ledger, is_open: bool) -> Option<Report> {
        let (episode, cycle) = (&self.episode, self.episode.cycle());
        let rounds = cycle.iter().map(|edge| edge.count).min()?;
        let mut kinds = Vec::from_iter(cycle.iter().map(|edge| edge.first.who.kind));
        kinds.sort_unstable();
        kinds.dedup();
        let other_turns: u64 = kinds.iter().filter_map(|kind| self.other_turns.get(kind)).sum();
        if rounds < LEAST_ROUNDS.max(PER_OTHER_TURN * other_turns) {
            return None;
        }
        let is_idle_talk = cycle.iter().all(|edge| edge.repeats * 2 >= edge.count);
        let was_running = is_open && ledger.now.nanos_since(episode.last) < ledger.now.nanos / 20;
        let was_stopped = match (was_running, ledger.ending) {
            // The ground was ended from outside the loop.
            (true, Ending::Quit) => ledger.acting.chain.depth < DEEP,
            // A long computation that is interrupted has at least been getting somewhere.
            (true, _) => is_idle_talk,
            (false, _) => episode
                .actions_when_touched
                .is_some_and(|then| episode.actions - then <= LAST_ACTIONS),
        };
        let is_beside_the_point = is_idle_talk && ledger.kinds.count() >= MANY_KINDS;
        let rule = if was_stopped || is_beside_the_point { Rule::Storm } else { Rule::BusyLoop };
        (rule == Rule::Storm || rounds >= LONG_ROUNDS)
            .then(|| describe(rule, ledger, &cycle, rounds, is_idle_talk))
    }
}

impl Episode {
    fn add(&mut self, heard: Option<Topic>, fact: &Arc<Fact>) {
        (self.actions, self.last) = (self.actions + 1, fact.at);
        let is_like = |it: &&mut Edge| {
            (it.heard, it.first.topic, it.first.who.kind) == (heard, fact.topic, fact.who.kind)
        };
        if let Some(edge) = self.edges.iter_mut().find(is_like) {
            edge.count += 1;
            edge.repeats += u64::from(edge.latest.iter().any(|it| it.value == fact.value));
            edge.latest.swap(0, 1);
            edge.latest[0] = fact.clone();
            return;
        }
        if self.edges.len() == MOST_EDGES {
            let rarest = self.edges.iter().enumerate().min_by_key(|(_, edge)| edge.count);
            self.edges.swap_remove(rarest.map_or(0, |(at, _)| at));
        }
        let (first, latest) = (fact.clone(), [fact.clone(), fact.clone()]);
        self.edges.push(Edge { heard, first, latest, count: 1, repeats: 0 });
    }

    /// The frequent edges, less those that only follow from the loop.
    fn cycle(&self) -> Vec<&Edge> {
        let most = self.edges.iter().map(|edge| edge.count).max().unwrap_or(0);
        let mut cycle = Vec::from_iter(
            self.edges.iter().filter(|edge| edge.count >= LEAST_ROUNDS.max(most / 100)),
        );
        loop {
            let (heard, before) =
                (Vec::from_iter(cycle.iter().map(|edge| edge.heard)), cycle.len());
            cycle.retain(|edge| heard.contains(&Some(edge.first.topic)));
            if cycle.len() == before {
                return cycle;
            }
        }
    }
}

fn describe(
    rule: Rule,
    ledger: &Ledger,
    cycle: &[&Edge],
    rounds: u64,
    is_idle_talk: bool,
) -> Report {
    // Whoever said the loop's first topic also starts it, and is likeliest to be the one who should stop.
    let first_said =
        |edge: &&Edge| ledger.samples.like(&edge.first.value).map(|it| it.at.step).min();
    let mut cycle = cycle.to_vec();
    cycle.sort_by_key(first_said);
    let (first, last) = (&cycle[0].first, &cycle[0].latest[0]);
    let nanos = last.at.nanos_since(first.at);
    let answers = cycle.iter().map(|edge| {
        let heard = edge.heard.map(Topic::text).unwrap_or_default();
        format!("{} answers {heard} with {}", edge.first.who, edge.first.topic.text())
    });
    let values = if is_idle_talk {
        "the same values".into()
    } else {
        format!("values that go from {first} to {last}")
    };
    let rate = (nanos > 0).then(|| {
        format!(
            " in {}, or {} a second",
            Time::from_nanos(nanos),
            u128::from(rounds) * 1_000_000_000 / u128::from(nanos)
        )
    });
    let explanation = format!(
        "{}, for {rounds} rounds{}, with {values}.",
        listed(answers),
        rate.unwrap_or_default()
    );
    let report = cycle.iter().take(4).fold(Report::of(rule, first, explanation), |report, edge| {
        report.said(&edge.first).line(
            ledger.samples.line_of(&edge.first),
            format_args!("{} goes round from here", edge.first.topic.text()),
        )
    });
    report.fix("Break the loop: answer only when something has changed, or ask again from a timer. An assertion tells of each change by itself.")
}
