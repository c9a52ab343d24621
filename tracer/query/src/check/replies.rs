//! Requests by message whose sender listens for all replies at once, so that no wait is left to go by.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use syndicate_runtime::Value;
use syndicate_runtime::trace::{Kind, Record, Step};

use super::blame::Blame;
use super::finding::{Report, times};
use super::rule::Rule;
use super::stuck::{PATIENCE, Stuck, grace};
use crate::ledger::{Ending, Fact, Ledger};
use crate::topic::{Sort, Topic, share_a_key};

/// A message counts as a request if this many of its like had a reply for each that had none.
const ANSWERED_PER_SKIPPED: u64 = 4;
/// With this many open, they are no requests, and are no longer followed.
const MOST_OPEN: usize = 1024;
/// How many of the oldest, and of the latest, are tried for a reply that does not come straight from its request.
const SEARCHED: usize = 16;
/// All the open ones are searched only this often, so that a reply costs a bounded time.
const MOST_WHOLE_SEARCHES: u32 = 256;

/// The messages that actors of one kind send with one label.
#[derive(Clone, Default)]
struct Class {
    open: BTreeMap<Step, Arc<Fact>>,
    answered: u64,
    longest_nanos: u64,
    /// The last that was answered, and its reply.
    last: Option<[Arc<Fact>; 2]>,
    whole_searches: u32,
    is_dismissed: bool,
}

#[derive(Clone, Default)]
pub(super) struct Replies(HashMap<usize, Vec<(Topic, Class)>>);

impl Replies {
    #[inline]
    pub(super) fn observe(&mut self, record: &Record, ledger: &Ledger) {
        match (&record.kind, &ledger.fresh[..]) {
            (Kind::Interpreted(_), [fact]) if fact.sort == Sort::Message => self.sent(fact),
            (Kind::Delivered(_), [reply, ..]) if !self.0.is_empty() => {
                let member = ledger.members.get(&record.actor);
                let classes = member.and_then(|it| self.0.get_mut(&it.who.kind));
                for (_, class) in classes.into_iter().flatten() {
                    class.hear(record, reply);
                }
            }
            (Kind::Gap(_), _) => self.0.clear(),
            _ => {}
        }
    }

    fn sent(&mut self, message: &Arc<Fact>) {
        let classes = self.0.entry(message.who.kind).or_default();
        let at =
            classes.iter().position(|(topic, _)| *topic == message.topic).unwrap_or(classes.len());
        if at == classes.len() && at < MOST_OPEN {
            classes.push((message.topic, Class::default()));
        }
        let Some((_, class)) = classes.get_mut(at).filter(|(_, it)| !it.is_dismissed) else {
            return;
        };
        class.open.insert(message.at.step, message.clone());
        if class.open.len() > MOST_OPEN || message.who.is_driver {
            class.dismiss();
        }
    }

    pub(super) fn report(&self, ledger: &Ledger, stuck: &Stuck<'_>, blame: &mut Blame) {
        for (_, class) in self.0.values().flatten() {
            let Some([last, reply]) = &class.last else { continue };
            let least = match ledger.ending {
                Ending::Idle => 0,
                _ => grace(ledger).max(PATIENCE.saturating_mul(class.longest_nanos)),
            };
            let is_over = ledger.ending == Ending::Idle || ledger.standstill().is_some();
            // One whose sender has a stuck wait is judged by that.
            let is_stuck =
                |request: &Fact| stuck.of_actor(&request.who.path).any(|(_, it)| it.is_suspect());
            let is_skipped = |it: &&Arc<Fact>| {
                let was_asked = it.was_heard_by(|who| who.kind == reply.who.kind);
                (it.at.step < last.at.step || is_over)
                    && ledger.now.nanos_since(it.at) >= least
                    && was_asked
                    && !is_stuck(it)
            };
            let skipped = Vec::from_iter(class.open.values().filter(is_skipped));
            let is_rare = class.open.len() as u64 * ANSWERED_PER_SKIPPED <= class.answered;
            if let Some(first) = skipped.first().filter(|_| is_rare) {
                blame.add(
                    describe(ledger, class, first, [last, reply]).times(skipped.len() as u64),
                    None,
                );
            }
        }
    }
}

impl Class {
    fn dismiss(&mut self) {
        *self = Class { is_dismissed: true, ..Class::default() };
    }

    /// A reply is said by one who was asked, to the sender, with the request's key and another label.
    fn hear(&mut self, delivery: &Record, reply: &Arc<Fact>) {
        let is_its_request = |request: &&Arc<Fact>| {
            let is_another = request.topic != reply.topic
                && reply.sort != Sort::Interest
                && !reply.who.is_driver;
            !request.who.is(&reply.who)
                && request.who.path == delivery.actor
                && is_another
                && share_a_key(&request.value, &reply.value)
        };
        let direct = reply.answers.and_then(|step| self.open.get(&step)).filter(is_its_request);
        let after_other_work = || {
            let ends =
                self.open.values().take(SEARCHED).chain(self.open.values().rev().take(SEARCHED));
            let was_asked = |it: &&Arc<Fact>| it.was_heard_by(|who| who.is(&reply.who));
            let requests = ends.filter(is_its_request).filter(was_asked);
            requests.max_by_key(|it| keys_in_common(&it.value, &reply.value))
        };
        let request = direct.or_else(|| (reply.sort == Sort::Message).then(after_other_work)?);
        let step = request.map(|it| it.at.step);
        // Its request may be one that was not searched, and would then seem to be unanswered.
        let is_like_the_others =
            self.last.as_ref().is_some_and(|[_, last]| last.topic == reply.topic);
        if step.is_none() && is_like_the_others && self.open.len() > 2 * SEARCHED {
            self.whole_searches += 1;
            if self.whole_searches > MOST_WHOLE_SEARCHES
                || self.open.values().any(|it| is_its_request(&it))
            {
                self.dismiss();
            }
        }
        if let Some(request) = step.and_then(|step| self.open.remove(&step)) {
            self.answered += 1;
            self.longest_nanos = self.longest_nanos.max(reply.at.nanos_since(request.at));
            self.last = Some([request, reply.clone()]);
        }
    }
}

fn describe(
    ledger: &Ledger,
    class: &Class,
    request: &Fact,
    [last, reply]: [&Arc<Fact>; 2],
) -> Report {
    let server = request
        .hearers()
        .into_iter()
        .find(|who| who.kind == reply.who.kind)
        .unwrap_or(reply.who.clone());
    let explanation = format!(
        "{} sent {request} and heard no more of it: {server} was asked and never answered, though it answered its like {}.",
        request.who,
        times(class.answered)
    );
    // Silence can be a way to say no. But a sender that has said nothing since is still waiting.
    let mut said = ledger.samples.facts();
    let carries_on = said.any(|it| it.who.is(&request.who) && it.turn > request.turn);
    // In a back-and-forth some message has to be the last.
    let is_the_last = request.at.step > last.at.step;
    let rule = if carries_on || is_the_last { Rule::LongWait } else { Rule::Unanswered };
    Report::new(rule, &server, request.is_chosen, explanation)
        .said(request)
        .said(last)
        .said(reply)
        .line(
            ledger.handler_of(&server, request),
            format_args!("{server} takes such requests here"),
        )
        .line(reply.location, "and answers the others here")
        .fix("Answer on every path through that handler, with a failure if need be.")
}

fn keys_in_common(a: &Value, b: &Value) -> usize {
    a.fields().iter().filter(|field| share_a_key(field, b)).count()
}
