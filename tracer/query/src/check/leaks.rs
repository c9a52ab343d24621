//! Actors, facets and assertions that outlive their reasons.

use foldhash::{HashMap, HashSet};
use syndicate_runtime::Value;
use syndicate_runtime::trace::{ActorPath, Form, Location, Step, Time};

use super::blame::Blame;
use super::finding::Report;
use super::rule::Rule;
use super::stuck::{Stuck, grace, is_at_shutdown};
use crate::ledger::{Ending, Endings, Fact, Group, Holding, Ledger, Mark, Short, Thing};
use crate::topic::{Sort, any_key, share_a_key};

/// So many like things that linger are a leak. If each began with a message, it takes more.
const LEAK: usize = 3;
const LEAK_AFTER_MESSAGES: usize = 5;
/// Something lingers once it has outlived its reason this many times as long as any like it that ended.
const PATIENCE: u64 = 4;

/// So many stale assertions of a kind get a report each, so that each can be allowed by itself.
const MOST_TOLD: usize = 1000;

/// Something that is alive, or was until the shutdown.
#[derive(Clone, Copy)]
struct Remnant<'a> {
    holding: &'a Holding,
    until: Mark,
}

struct Remnants<'a> {
    ledger: &'a Ledger,
    /// The endpoints that each actor's turns have left.
    endpoints: HashMap<(&'a ActorPath, Step), Vec<&'a Fact>>,
    of_actor: HashMap<&'a ActorPath, Vec<&'a Fact>>,
}

pub(super) fn find(ledger: &Ledger, stuck: &Stuck<'_>, blame: &mut Blame) {
    let (groups, endings) = gather(ledger);
    let mut remnants =
        Remnants { ledger, endpoints: HashMap::default(), of_actor: HashMap::default() };
    for holding in groups.values().flatten().map(|it| it.holding) {
        if let Thing::Endpoint(fact) = &holding.thing {
            remnants.endpoints.entry((&holding.who.path, holding.turn)).or_default().push(fact);
            remnants.of_actor.entry(&holding.who.path).or_default().push(fact);
        }
    }
    // What waits for an answer is stuck, and no leak.
    let waiting =
        stuck.suspects().filter(|(_, it)| it.is_request()).map(|(_, it)| &it.wait.interest);
    // `None` excuses all that an actor has, a turn what that made, and `actor_itself` only the actor.
    let actor_itself = Step::new(0);
    let mut explained: HashSet<(&ActorPath, Option<Step>)> = waiting
        .flat_map(|it| [(&it.who.path, Some(it.turn)), (&it.who.path, Some(actor_itself))])
        .collect();
    let mut groups = Vec::from_iter(groups);
    groups.sort_by_key(|(group, all)| (order(group), all[0].holding.since.step));
    for (group, all) in groups {
        let ended = endings.get(&group).cloned().unwrap_or_default();
        let grace = if ledger.ending == Ending::Quit { grace(ledger) / 4 } else { grace(ledger) };
        let least = (ended.longest_overstay * PATIENCE).max(grace);
        let lingers = |it: &&Remnant<'_>| {
            let (path, turn) = (&it.holding.who.path, it.holding.turn);
            let own = if matches!(group, Group::Actors(_)) { actor_itself } else { turn };
            let is_explained =
                explained.contains(&(path, None)) || explained.contains(&(path, Some(own)));
            !is_explained && it.holding.overstay(it.until).is_some_and(|nanos| nanos >= least)
        };
        let lingering = Vec::from_iter(all.iter().filter(lingers).map(|it| it.holding));
        let reports = remnants.judge(&lingering, &ended);
        if reports.is_empty() {
            continue;
        }
        let is_actor = matches!(group, Group::Actors(_));
        explained.extend(lingering.iter().map(|it| (&it.who.path, (!is_actor).then_some(it.turn))));
        reports.into_iter().for_each(|report| blame.add(report, None));
    }
}

/// An actor accounts for its facets, and a facet for its endpoints.
fn order(group: &Group) -> u8 {
    match group {
        Group::Actors(_) => 0,
        Group::Facets(..) => 1,
        Group::Endpoints(_) => 2,
    }
}

/// The things of each group that lasted to the end, oldest first, and how the others ended.
fn gather(ledger: &Ledger) -> (HashMap<Group, Vec<Remnant<'_>>>, HashMap<Group, Endings>) {
    let (mut groups, mut endings) =
        (HashMap::<Group, Vec<Remnant<'_>>>::default(), HashMap::default());
    for member in ledger.members.values() {
        let endpoints = member.standing.values().filter_map(|it| it.holding.as_ref());
        for holding in member.holding.iter().chain(member.facets.values()).chain(endpoints) {
            groups.entry(holding.group()).or_default().push(Remnant { holding, until: ledger.now });
        }
    }
    for (group, ended) in &ledger.history.0 {
        let mut counted = ended.clone();
        if ended.last.iter().all(|(_, end)| is_at_shutdown(ledger, *end)) && !ended.last.is_empty()
        {
            let last = ended.last.iter().map(|(holding, end)| Remnant { holding, until: *end });
            groups.entry(*group).or_default().extend(last);
            counted.last.clear();
        }
        counted.count_last();
        endings.insert(*group, counted);
    }
    groups.retain(|_, all| !all[0].holding.who.is_driver);
    groups.values_mut().for_each(|all| all.sort_by_key(|it| it.holding.since.step));
    (groups, endings)
}

impl Remnants<'_> {
    /// What keeps a thing alive, interests first.
    fn keepers(&self, holding: &Holding) -> Vec<&Fact> {
        let facts = match holding.thing {
            Thing::Actor => self.of_actor.get(&holding.who.path),
            _ => self.endpoints.get(&(&holding.who.path, holding.turn)),
        };
        let mut facts = facts.cloned().unwrap_or_default();
        facts.sort_by_key(|it| (it.sort != Sort::Interest, it.at.step, it.value.clone()));
        facts
    }

    fn judge(&self, lingering: &[&Holding], ended: &Endings) -> Vec<Report> {
        let Some(first) = lingering.first() else { return Vec::new() };
        match &first.thing {
            Thing::Endpoint(fact) if fact.sort == Sort::Assertion => self
                .stale(lingering, ended)
                .unwrap_or_else(|| Vec::from_iter(self.left_behind(fact, lingering.len(), ended))),
            // Its spawner's facet ends it, so that is what would have leaked.
            Thing::Actor if first.who.is_linked => Vec::new(),
            _ => Vec::from_iter(self.leak(lingering, ended)),
        }
    }

    fn leak(&self, lingering: &[&Holding], ended: &Endings) -> Option<Report> {
        let (first, count) = (lingering[0], lingering.len());
        let keepers = self.keepers(first);
        let is_after_messages = first.reason.sort == Sort::Message;
        let others_ended = ended.count() > 0;
        let least = if is_after_messages && !others_ended { LEAK_AFTER_MESSAGES } else { LEAK };
        let only_asserts =
            !keepers.is_empty() && keepers.iter().all(|it| it.sort == Sort::Assertion);
        // Actors that are each in one state have one such facet each.
        let owners: HashSet<&ActorPath> = lingering.iter().map(|it| &it.who.path).collect();
        let grows = matches!(first.thing, Thing::Actor) || owners.len() < count;
        if count < least || !grows || (only_asserts && !matches!(first.thing, Thing::Actor)) {
            return None;
        }
        // What asserts something, or is still put to use, may be an entity that was meant to last.
        let shows_something = keepers.iter().any(|it| it.sort == Sort::Assertion);
        let is_still_used = |it: &&Holding| {
            let (uses, last) = it.later_uses;
            let is_lately =
                it.overstay(self.ledger.now).is_some_and(|overstay| last > overstay / 3);
            (is_after_messages && uses > 2) || (uses > 0 && (is_lately || shows_something))
        };
        let older = &lingering[..count.div_ceil(2)];
        let is_used = older.iter().copied().filter(is_still_used).count() * 2 >= older.len();
        // A nested dataspace stays when its last member has gone, and costs little.
        let is_a_dataspace = self.ledger.kinds.get(first.who.kind).dataspace;
        let is_leak =
            !is_used && !is_a_dataspace && (!is_after_messages || !shows_something || others_ended);
        Some(self.describe_leak(lingering, keepers.first().copied(), ended, is_leak))
    }

    fn describe_leak(
        &self,
        lingering: &[&Holding],
        keeper: Option<&Fact>,
        ended: &Endings,
        is_leak: bool,
    ) -> Report {
        let (first, last, count) = (lingering[0], lingering[lingering.len() - 1], lingering.len());
        let kind = self.ledger.kinds.get(first.who.kind);
        let label = &kind.label;
        let (rule, things, line): (_, _, Option<Location>) = match &first.thing {
            Thing::Actor => {
                (Rule::ActorLeak, format!("{count} {label} actors"), first.who.location)
            }
            Thing::Facet(line) => (Rule::FacetLeak, format!("{count} facets of {label}"), *line),
            Thing::Endpoint(fact) => (
                Rule::FacetLeak,
                format!("{count} interests of {label}"),
                self.ledger.samples.line_of(fact),
            ),
        };
        let fate = match first.reason.sort {
            Sort::Message => "long after it came",
            _ => "though that has been retracted",
        };
        let kept = keeper.map(|it| match it.sort {
            Sort::Interest => format!(", kept alive by an interest in {it}"),
            _ => format!(", kept alive by asserting {it}"),
        });
        let others = match ended.count() {
            0 => "none has ended".into(),
            others => format!("{others} others did end"),
        };
        let explanation = format!(
            "{things} live on, one more for each {}, {fate}{}; they piled up over {}, and {others}.",
            first.reason.topic.text(),
            kept.unwrap_or_default(),
            Time::from_nanos(last.since.nanos_since(first.since)),
        );
        let rule = if is_leak { rule } else { Rule::Lingering };
        let report = Report::new(rule, &first.who, first.is_chosen, explanation)
            .span(&first.reason)
            .step(first.since.step, &first.who, "started the first that is left")
            .line(line, "they start here")
            .said_if_any(keeper)
            .line(keeper.and_then(|it| self.ledger.samples.line_of(it)), "this keeps each alive");
        report.times(count as u64).fix(match first.thing {
            Thing::Actor if kind.dataspace => "End each with `quit_dataspace` when its work is over.",
            Thing::Actor => "Spawn them with `during_spawn`, or stop each when its work is over.",
            _ => "Use `during`, or a `stop_when_…` in place of the `on_…`, so that the facet ends with its work.",
        })
    }

    fn stale(&self, lingering: &[&Holding], ended: &Endings) -> Option<Vec<Report>> {
        let assertion = |holding: &Holding| {
            if let Thing::Endpoint(fact) = &holding.thing { Some(fact.clone()) } else { None }
        };
        let follows_from_reason = |it: &&&Holding| {
            it.reason.sort != Sort::Message
                && assertion(it).is_some_and(|fact| share_a_key(&fact.value, &it.reason.value))
        };
        let stale = Vec::from_iter(lingering.iter().filter(follows_from_reason));
        let (first, fact) = (stale.first()?, assertion(stale.first()?)?);
        let reason = &first.reason;
        let is_in_reason = |key: &Value| any_key(&reason.value, &mut |it| it == key);
        let adds_nothing = !any_key(&fact.value, &mut |key| !is_in_reason(key));
        let is_a_reply = fact.was_heard_by(|who| who.is(&reason.who));
        let said =
            |fact: &Fact| self.ledger.samples.topics.get(&fact.topic).map_or(0, |it| it.all.count);
        // A record that is meant to last has nobody waiting for it to go.
        let mut listeners = self.ledger.samples.sites_of(fact.topic.observed()).iter();
        let is_its_end_watched =
            listeners.any(|(_, it)| matches!(it.form, Form::During | Form::OnRetracted));
        // One that comes with a wait for the same thing may be meant to last until that is met.
        let is_its_end =
            |it: &&Fact| it.sort == Sort::Interest && share_a_key(it.wanted(), &fact.value);
        let mirrors = first.is_direct
            && !self.keepers(first).iter().any(is_its_end)
            && adds_nothing
            && !is_a_reply
            && !fact.is_unheard()
            && is_its_end_watched
            && said(&fact) * 10 >= said(reason) * 8
            && stale.len() >= 2;
        let others_went = first.is_direct
            && ended.with_reason >= stale.len().max(LEAK) as u64
            && ended.late == 0
            && self.others_went_with_theirs(&fact);
        if !others_went && (stale.len() < 2 || self.is_a_state(first, &fact)) {
            return None;
        }
        let rule = if mirrors || others_went { Rule::StaleAssertion } else { Rule::Lingering };
        let report = |holding: &&&Holding| {
            Some(self.describe_stale(rule, &*assertion(holding)?, &holding.reason))
        };
        let mut reports = Vec::from_iter(stale.iter().take(MOST_TOLD).filter_map(report));
        reports.last_mut()?.finding.count += stale.len().saturating_sub(MOST_TOLD) as u64;
        Some(reports)
    }

    /// Whether such actors leave the wait for the reason as they assert `fact`. That is a change of
    /// state, and the reason has done its work.
    fn is_a_state(&self, holding: &Holding, fact: &Fact) -> bool {
        let samples = &self.ledger.samples;
        let interests = samples.topics.get(&holding.reason.topic.observed());
        let mut interests = interests.into_iter().flat_map(|it| it.all.facts());
        let gave_way = |old: &Fact| {
            let mut its_like =
                samples.like(&fact.value).filter(|it| it.who.family == fact.who.family);
            its_like.any(|new| new.who.is(&old.who) && old.until() == Some(new.at.step))
        };
        interests.any(|it| gave_way(it))
    }

    fn describe_stale(&self, rule: Rule, fact: &Fact, reason: &Fact) -> Report {
        let (who, samples) = (&fact.who, &self.ledger.samples);
        let explanation = format!(
            "{who} asserted {fact} because of {}, and kept it after that was retracted.",
            Short(&reason.written)
        );
        let fix = "Assert it inside `during`, so that it goes with its reason. What an `on_asserted` handler asserts lasts as long as the handler's facet.";
        Report::of(rule, fact, explanation)
            .span(reason)
            .said(fact)
            .line(samples.line_of(fact), "asserted here, and never retracted")
            .line(samples.line_of(reason), "its reason")
            .fix(fix)
    }

    /// No reason of its own has gone, but its like are nearly always retracted. Where most of its
    /// kind end up with one, it is the state that they rest in.
    fn left_behind(&self, fact: &Fact, count: usize, ended: &Endings) -> Option<Report> {
        let its_like =
            || self.ledger.samples.like(&fact.value).filter(|it| it.who.kind == fact.who.kind);
        let authors: HashSet<&ActorPath> = its_like().map(|it| &it.who.path).collect();
        let others = ended.count();
        if others < 3 * count as u64
            || authors.len() < 2 * count
            || !self.others_went_with_theirs(fact)
        {
            return None;
        }
        let explanation = format!(
            "{} still asserts {fact}, though {others} like it were retracted, each within {}.",
            fact.who,
            Time::from_nanos(ended.longest_overstay)
        );
        let report = Report::of(Rule::Lingering, fact, explanation).said(fact).times(count as u64);
        let fix = "Look for a path that skips the retraction. An assertion in a facet goes with it on every path.";
        Some(report.line(self.ledger.samples.line_of(fact), "asserted here").fix(fix))
    }

    /// A value that is replaced by the next one of its topic leaves one behind, as it should.
    fn others_went_with_theirs(&self, fact: &Fact) -> bool {
        let like = || self.ledger.samples.like(&fact.value).filter(|it| it.who.is(&fact.who));
        !like().any(|it| it.until() == Some(fact.at.step))
    }
}
