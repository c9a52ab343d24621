//! Crashes: whether the program made them good, and whether they go on for ever.

use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::trace::{Crash, Kind, Location, Record, Step};
use syndicate_runtime::{Escaped, Value};

use super::blame::Blame;
use super::finding::{Report, times};
use super::rule::Rule;
use super::stuck::{Lateness, Stuck, Unmet};
use crate::ledger::{Ending, Fact, Ledger, Mark, Short, Who};
use crate::topic::{Sort, share_a_key};

/// How many of the crashes of one kind at one line are kept: the first half of these, and the last.
const KEPT: usize = 64;
/// So many like crashes in a row are a loop, or this many more if the last start then held.
const LOOP: u64 = 3;
const LOOP_THAT_ENDED: u64 = 10;

#[derive(Clone)]
struct Case {
    at: Mark,
    who: Arc<Who>,
    crash: Crash,
    /// What its last turn answered, and what it was spawned for.
    prompt: Option<Arc<Fact>>,
    reason: Option<Arc<Fact>>,
    is_chosen: bool,
    is_in_first_turn: bool,
    /// How many actors of its name have crashed like this in a row, and when the first did.
    streak: (u64, Step),
    restarted: Option<Mark>,
    /// Whether the actor that it worked for has been told something because of it.
    is_told: bool,
}

impl Case {
    fn is_made_good(&self) -> bool {
        self.who.is_watched || self.restarted.is_some() || self.is_told
    }

    /// Whether this is the crash with which `supervise` ends, once it has restarted `child` too often.
    fn gives_up_on(&self, child: &Case) -> bool {
        self.crash.error.starts_with("gave up on") && self.who.home() == child.who.home()
    }

    /// The way out of an error that the runtime raised.
    fn own_fix(&self) -> Option<&'static str> {
        let fix = "Add `.skip_wildcards()` to this pattern, so that no peer can crash the actor. Or have the peer give a value in place of its wildcard.";
        self.crash.error.starts_with("infinite projection").then_some(fix)
    }

    /// Whether the work on a request is seen to have stayed with others. Whatever had its key and
    /// reached the actor that crashed also reached its successor, and nothing for them went unheard
    /// before that was listening.
    fn is_apart_from(&self, unmet: &Unmet<'_>, ledger: &Ledger) -> bool {
        let is_successor = |who: &Arc<Who>| who.name == self.who.name && !who.is(&self.who);
        let is_for_its_kind = |fact: &Fact| {
            let mut like = ledger.samples.like(&fact.value);
            like.any(|it| it.was_heard_by(|who| who.kind == self.who.kind))
        };
        let was_listening_again = |fact: &Fact| {
            let mut like = ledger.samples.like(&fact.value);
            like.any(|it| it.at.step < fact.at.step && it.was_heard_by(is_successor))
        };
        let may_have_lost = |fact: &Arc<Fact>| match fact.is_unheard() {
            true => {
                fact.at.step > self.at.step && is_for_its_kind(fact) && !was_listening_again(fact)
            }
            false => fact.was_heard_by(|who| who.is(&self.who)) && !fact.was_heard_by(is_successor),
        };
        let interest = &unmet.wait.interest;
        let has_its_key = |fact: &&Arc<Fact>| {
            fact.sort != Sort::Interest && share_a_key(&fact.value, interest.wanted())
        };
        let mut work = ledger.samples.facts().filter(has_its_key).peekable();
        work.peek().is_some() && !work.chain([interest]).any(may_have_lost)
    }

    fn is_repeat_of(&self, earlier: &Case) -> bool {
        let values = [self, earlier].map(|it| it.prompt.as_ref().map(|it| &it.value));
        self.crash.error == earlier.crash.error && (self.is_in_first_turn || values[0] == values[1])
    }
}

#[derive(Clone, Default)]
struct Group {
    cases: Vec<Case>,
    /// How many have been let go, of those that were made good and of the others.
    forgotten: [u64; 2],
}

#[derive(Clone, Default)]
pub(super) struct Crashes {
    groups: HashMap<(usize, Option<Location>), Group>,
    /// Those that nobody watches over, until somebody takes them.
    pub(super) news: Vec<Report>,
    /// Whether each crash is a finding by itself, and goes into the news.
    pub(super) lists_all: bool,
    /// The crashes up to this step have been taken.
    pub(super) taken: Option<Step>,
}

impl Crashes {
    #[inline]
    pub(super) fn observe(&mut self, record: &Record, is_chosen: bool, ledger: &Ledger) {
        match &record.kind {
            Kind::Exit(Some(crash)) => self.crashed(record, crash, is_chosen, ledger),
            Kind::Spawn(..) if !self.groups.is_empty() => self.spawned(record, ledger),
            Kind::Delivered(_) if !ledger.fresh.is_empty() => {
                ledger.acting.chain.crash.into_iter().for_each(|crash| self.told(crash, record))
            }
            _ => {}
        }
    }

    fn crashed(&mut self, record: &Record, crash: &Crash, is_chosen: bool, ledger: &Ledger) {
        let Some(member) = ledger.members.get(&record.actor) else { return };
        let mut case = Case {
            at: ledger.now,
            who: member.who.clone(),
            crash: crash.clone(),
            prompt: ledger.turn().prompt.clone(),
            reason: member.holding.as_ref().map(|it| it.reason.clone()),
            is_chosen,
            is_in_first_turn: ledger.turn().is_first,
            streak: (1, record.step),
            restarted: None,
            is_told: false,
        };
        if self.lists_all || (!case.who.is_watched && self.news.len() < KEPT * KEPT) {
            self.news.push(crash_report(Rule::Crash, &case, ""));
        }
        let group = self.groups.entry((case.who.kind, crash.location)).or_default();
        if let Some(at) = group
            .cases
            .iter()
            .rposition(|it| it.who.name == case.who.name && it.restarted.is_some())
            && case.is_repeat_of(&group.cases[at])
        {
            let (count, first) = group.cases.remove(at).streak;
            case.streak = (count + 1, first);
        }
        if group.cases.len() == KEPT {
            let old = group.cases.remove(KEPT / 2);
            group.forgotten[usize::from(!old.is_made_good())] += old.streak.0;
        }
        group.cases.push(case);
    }

    fn spawned(&mut self, record: &Record, ledger: &Ledger) {
        let Some(who) = ledger.living(&record.actor) else { return };
        // Actors that are spawned for each request can share a name, and are no restarts of each other.
        let turn = &ledger.acting;
        if turn.prompt.is_some() && turn.is_direct && turn.chain.crash.is_none() {
            return;
        }
        let groups = self.groups.iter_mut().filter(|((kind, _), _)| *kind == who.kind);
        let cases = groups.flat_map(|(_, group)| group.cases.iter_mut().rev());
        for case in cases.filter(|it| it.who.name == who.name) {
            case.restarted.get_or_insert(ledger.now);
        }
    }

    fn told(&mut self, crash: Step, record: &Record) {
        let cases = self.groups.values_mut().filter_map(|group| group.cases.last_mut());
        for case in cases.filter(|it| it.at.step == crash) {
            case.is_told |= case.reason.as_ref().is_some_and(|it| it.who.path == record.actor);
        }
    }

    pub(super) fn report(&self, ledger: &Ledger, stuck: &Stuck<'_>, blame: &mut Blame) {
        let is_in_a_loop = |case: &&Case| {
            let (count, _) = case.streak;
            let has_held = case.restarted.is_some_and(|start| {
                let has_lasted = ledger.now.nanos_since(start) > ledger.now.nanos / 4;
                case.is_in_first_turn || ledger.ending == Ending::Idle || has_lasted
            });
            count >= if has_held { LOOP_THAT_ENDED } else { LOOP }
        };
        let cases = || self.groups.values().flat_map(|group| &group.cases);
        let loops = Vec::from_iter(cases().filter(is_in_a_loop));
        for group in self.groups.values() {
            let mut forgotten = group.forgotten;
            for case in &group.cases {
                let mut victims = blame.waiting_on(stuck, &case.who);
                let end = |at: &usize| stuck.all[*at].wait.interest.until();
                victims.retain(|at| end(at).is_none_or(|end| end > case.streak.1));
                if case.restarted.is_some() && !is_in_a_loop(&case) {
                    victims.retain(|at| !case.is_apart_from(&stuck.all[*at], ledger));
                }
                let report = if is_in_a_loop(&case) {
                    restart_loop(case, cases().filter(|it| it.gives_up_on(case)))
                } else if loops.iter().any(|it| case.gives_up_on(it)) {
                    continue;
                } else {
                    let is_bad = !case.is_made_good() || !victims.is_empty();
                    let count = case.streak.0 + std::mem::take(&mut forgotten[usize::from(is_bad)]);
                    let has_lost_work =
                        victims.iter().any(|at| stuck.all[*at].lateness == Lateness::Stuck);
                    verdict(case, is_bad, has_lost_work).times(count)
                };
                let is_taken =
                    !case.who.is_watched && self.taken.is_some_and(|taken| case.at.step <= taken);
                let is_listed = self.lists_all || is_taken;
                if !is_listed || report.finding.rule == Rule::RestartLoop {
                    blame.add(report, victims);
                }
            }
        }
    }
}

fn verdict(case: &Case, is_bad: bool, has_lost_work: bool) -> Report {
    let how = match (is_bad, case.restarted, case.who.is_watched) {
        (true, Some(_), _) if has_lost_work && case.own_fix().is_none() => {
            let outcome = "; it was restarted, but not all of its work was taken up again";
            let fix = "A restarted actor is told of the assertions that still stand, and of no earlier message. Assert a request until it is answered, or send it again.";
            return crash_report(Rule::Crash, case, outcome).fix(fix);
        }
        (true, ..) => return crash_report(Rule::Crash, case, ""),
        (_, Some(_), _) => "; it was restarted",
        (_, _, true) => "; its spawner dealt with that",
        _ => "; the actor that it worked for was told",
    };
    crash_report(Rule::RecoveredCrash, case, how).fix("")
}

fn with_evidence(report: Report, case: &Case) -> Report {
    let report = report.said_if_any(case.prompt.as_deref());
    let mut report = report.step(case.at.step, &case.who, "crashed");
    // Its prompt is evidence, but the finding's only step is the crash.
    report.finding.steps = vec![case.at.step];
    report
        .line(case.crash.location, Short(Escaped(&case.crash.error)))
        .line(case.crash.handler, "in this handler")
}

fn crash_report(rule: Rule, case: &Case, outcome: &str) -> Report {
    let place = case.crash.location.map(|at| format!(" at {at}")).unwrap_or_default();
    let explanation =
        format!("{} crashed{place}: {}{outcome}", case.who, Escaped(&case.crash.error));
    let fix = case.own_fix().unwrap_or("Handle the error where it arises, or have `supervise` or `on_crash` answer for the actor and its work.");
    let mut report =
        with_evidence(Report::new(rule, &case.who, case.is_chosen, explanation), case).fix(fix);
    // Crashes at one line are alike, whatever led to them.
    report.values.insert(0, Value::symbol("crash"));
    report
}

fn restart_loop<'a>(case: &Case, mut giving_up: impl Iterator<Item = &'a Case>) -> Report {
    let (count, first) = case.streak;
    let when = if case.is_in_first_turn { "in its first turn" } else { "in the same way" };
    let explanation = format!(
        "{} crashed {when} {} in a row, each time that it was started: {}.",
        case.who,
        times(count),
        Short(Escaped(&case.crash.error))
    );
    let report =
        with_evidence(Report::new(Rule::RestartLoop, &case.who, case.is_chosen, explanation), case);
    let given_up =
        giving_up.next().map(|it| format!("{} {}", it.who, Short(Escaped(&it.crash.error))));
    let fix = case.own_fix().unwrap_or("A restart cannot cure an error that comes back every time. Fix it, or take away the input that brings it about.");
    report
        .step(first, &case.who, "crashed for the first time")
        .times(count)
        .consequence(given_up)
        .fix(fix)
}
