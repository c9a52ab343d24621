//! Tells the spans in order of time: each as a turn, with a message wherever one leads to another service.

use std::cmp::Reverse;
use std::vec;

use foldhash::HashMap;
use smallvec::SmallVec;
use syndicate_runtime::Value;
use syndicate_runtime::trace::{ActorPath, Kind, Role, Step, Tie};
use syndicate_tracer_format::header::{Header, Lack};

use super::family::{Family, Kin};
use super::found::Found;
use super::services::{Actors, actors};
use super::span::Span;
use crate::read::import::chronicle::{Because, Chronicle, Letter, Sent, Source};

/// At one instant, what is under way ends before anything begins. Inner spans end first, and
/// begin last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Phase {
    Event(u32),
    End(Reverse<u32>),
    Begin(u32),
    /// A message from this span reaches a consumer that waits.
    Arrival(u32),
    FirstEvent(u32),
    EndAtOnce(Reverse<u32>),
}

/// When, what, and of which span.
type Point = (u64, Phase, u32);

/// What has been told of one span so far.
#[derive(Clone, Copy, Default)]
struct Progress {
    /// The step that what it does stems from.
    begun: Option<Step>,
    /// The last step at which something within it ended, and the last at which something failed.
    last_done: Option<Step>,
    last_failure: Option<Step>,
    /// The last span in another service that it leads to, and whether there are others.
    callee: Option<u32>,
    has_more_callees: bool,
    has_replied: bool,
}

pub(in crate::read::import) struct Replay {
    format: &'static str,
    spans: Vec<Span>,
    kin: Vec<Kin>,
    zero: Option<u64>,
    actors: Actors,
    points: vec::IntoIter<Point>,
    progress: Vec<Progress>,
    /// What each producer has sent.
    produced: HashMap<usize, Sent>,
    /// The call on its way to each server, and the reply on its way to each client, with its server.
    calls: HashMap<usize, Letter>,
    replies: HashMap<usize, (usize, Letter)>,
}

fn end_of(span: &Span, kin: &Kin) -> Option<(u64, Phase)> {
    let length = span.work.length?.nanos();
    let end = kin.start.saturating_add(length);
    let phase = if end > kin.start { Phase::End } else { Phase::EndAtOnce };
    Some((end, phase(Reverse(kin.rank))))
}

fn points(spans: &[Span], all: &[Kin], zero: Option<u64>) -> Vec<Point> {
    let mut points = Vec::with_capacity(2 * spans.len());
    for ((span, kin), at) in spans.iter().zip(all).zip(0..) {
        points.push((kin.start, Phase::Begin(kin.rank), at));
        let (end, phase) =
            end_of(span, kin).unwrap_or((kin.start, Phase::EndAtOnce(Reverse(kin.rank))));
        points.push((end, phase, at));
        points
            .extend(kin.arrivals.iter().map(|it| (all[*it].start, Phase::Arrival(*it as u32), at)));
        for (event, number) in span.events.iter().zip(0..) {
            let stated = event.nanos.zip(zero).map(|(nanos, zero)| nanos.saturating_sub(zero));
            points.push(match stated.map(|nanos| span.placed(nanos)) {
                Some(nanos) if nanos > kin.start => (nanos, Phase::Event(number), at),
                _ => (kin.start, Phase::FirstEvent(number), at),
            });
        }
    }
    points.sort_unstable();
    points
}

impl Replay {
    pub(super) fn new(found: Found, Family { kin, zero }: Family) -> Replay {
        let points = points(&found.spans, &kin, zero);
        let beginnings = points.iter().filter(|(_, phase, _)| matches!(phase, Phase::Begin(_)));
        let actors = actors(&found, beginnings.map(|(.., at)| *at as usize));
        let mut progress = vec![Progress::default(); kin.len()];
        for (at, own) in kin.iter().enumerate() {
            let causes = own.parent.iter().chain(&own.links).chain(&own.arrivals);
            for &cause in causes.filter(|it| actors.of_span[**it] != actors.of_span[at]) {
                progress[cause].has_more_callees |=
                    progress[cause].callee.replace(at as u32).is_some();
            }
        }
        let (produced, calls, replies) = Default::default();
        Replay {
            format: found.format.unwrap_or_default(),
            spans: found.spans,
            kin,
            zero,
            actors,
            points: points.into_iter(),
            progress,
            produced,
            calls,
            replies,
        }
    }

    fn actor(&self, span: usize) -> &ActorPath {
        &self.actors.all[self.actors.of_span[span] as usize].0
    }

    fn is_remote(&self, a: usize, b: usize) -> bool {
        self.actors.of_span[a] != self.actors.of_span[b]
    }

    /// A client's span with one server starts as its call leaves, and ends as the reply comes.
    fn only_server_of(&self, client: usize) -> Option<usize> {
        let progress = &self.progress[client];
        let is_plain = self.spans[client].role() == Role::Client && !progress.has_more_callees;
        let callee = progress.callee.filter(|_| is_plain)? as usize;
        (self.kin[callee].parent == Some(client)).then_some(callee)
    }

    /// What `cause` is to the span `at`.
    fn because(&self, cause: usize, at: usize) -> Because {
        let is_guess = self.kin[at].is_parent_a_guess && self.kin[at].parent == Some(cause);
        self.progress[cause].begun.map_or(Because::Unknown, |step| Because::new(step, is_guess))
    }

    /// Has `cause` send what sets `at` off. A call is named after the work that it asks for, and a
    /// message after the work that sent it.
    fn call(&self, cause: usize, at: usize, chronicle: &mut Chronicle) -> Letter {
        if let Some(sent) = self.produced.get(&cause) {
            return chronicle.post(sent, self.actor(at));
        }
        let is_a_call = self.kin[at].parent == Some(cause) || self.spans[at].turn.is_some();
        let body = self.spans[if is_a_call { at } else { cause }].work.name.clone();
        let sent = chronicle.send(self.actor(cause), self.because(cause, at), body);
        chronicle.tie(Tie::Awaited, self.progress[cause].last_done.filter(|_| is_a_call));
        chronicle.post(&sent, self.actor(at))
    }

    fn begin(&mut self, at: usize, chronicle: &mut Chronicle) {
        let (kin, mut early) = (&self.kin[at], self.calls.remove(&at));
        let mut causes = SmallVec::<[Because; 2]>::new();
        for &cause in kin.parent.iter().chain(&kin.links) {
            causes.push(match self.is_remote(cause, at) {
                true => {
                    let letter = early.take().unwrap_or_else(|| self.call(cause, at, chronicle));
                    chronicle.deliver(letter).into()
                }
                false => self.because(cause, at),
            });
        }
        let (actor, work) = (self.actor(at).clone(), self.spans[at].work.clone());
        let why = causes.first().copied().unwrap_or_default();
        let mut begun = chronicle.write(&actor, why, Kind::Work(work.clone()));
        let others = causes.iter().skip(1).filter_map(|it| it.step());
        chronicle.tie(Tie::Follows, others);
        let local_parent = kin.parent.filter(|parent| !self.is_remote(*parent, at));
        chronicle
            .tie(Tie::Awaited, local_parent.and_then(|parent| self.progress[parent].last_done));
        if work.length.is_some() {
            begun = chronicle.write(&actor, begun, Kind::TurnBegin);
        }
        self.progress[at].begun = Some(begun);

        if let Some(server) = self.only_server_of(at) {
            let letter = self.call(at, server, chronicle);
            self.calls.insert(server, letter);
        } else if work.role == Role::Producer && self.progress[at].callee.is_some() {
            self.produced.insert(at, chronicle.send(&actor, begun.into(), work.name.clone()));
        }
    }

    fn arrive(&mut self, producer: usize, at: usize, chronicle: &mut Chronicle) {
        let letter = self.call(producer, at, chronicle);
        let arrival = chronicle.deliver(letter);
        chronicle.tie(Tie::Follows, self.progress[at].begun);
        self.progress[at].last_done = Some(arrival);
    }

    /// Delivers the reply that `at` ends with, if there is one. Says whether it certainly had one.
    fn take_reply(&mut self, at: usize, chronicle: &mut Chronicle) -> bool {
        // A server often closes its span only after it has sent its reply.
        let server = self.only_server_of(at).filter(|it| self.spans[*it].answers(&self.spans[at]));
        if let Some(server) = server.filter(|it| self.ends_within(at, *it))
            && let Some(begun) = self.progress[server].begun
        {
            let letter = self.send_reply(server, at, Because::Probably(begun), chronicle);
            self.replies.insert(at, (server, letter));
        }
        let Some((server, letter)) = self.replies.remove(&at) else { return false };
        let is_certain = !letter.enqueued.is_guess();
        self.note_end(server, at, chronicle.deliver(letter));
        is_certain
    }

    fn end(&mut self, at: usize, chronicle: &mut Chronicle) {
        let tie = if self.take_reply(at, chronicle) { Tie::Follows } else { Tie::Awaited };
        let (actor, work, progress) =
            (self.actor(at).clone(), &self.spans[at].work, self.progress[at]);
        let failure = work.error.as_ref().map(|_| {
            // That a failure within it is why it failed is likely, but not recorded.
            let why = progress.last_failure.map_or(progress.begun.into(), Because::Probably);
            let failure = chronicle.write(&actor, why, Kind::Failure(work.clone()));
            chronicle.tie(Tie::Awaited, progress.last_done);
            failure
        });
        let ended = work.length.map(|_| {
            let ended = chronicle.write(&actor, progress.begun, Kind::TurnEnd);
            chronicle.tie(tie, progress.last_done);
            ended
        });
        let (Some(parent), Some(last)) = (self.kin[at].parent, failure.or(ended)) else { return };
        if !self.is_remote(parent, at) {
            self.note_end(at, parent, last);
        } else if ended.is_some() && !progress.has_replied {
            self.reply(at, parent, last, chronicle);
        }
    }

    /// At `step`, `parent` can know that its child has ended.
    fn note_end(&mut self, child: usize, parent: usize, step: Step) {
        let progress = &mut self.progress[parent];
        progress.last_done = Some(step);
        if self.spans[child].work.error.is_some() {
            progress.last_failure = Some(step);
        }
    }

    fn ends_within(&self, inner: usize, outer: usize) -> bool {
        let end = |at: usize| end_of(&self.spans[at], &self.kin[at]);
        end(inner).zip(end(outer)).is_some_and(|(inner, outer)| inner < outer)
    }

    /// Sends the reply, if `at` served a call.
    ///
    /// A server replies. Whether it did so in time, or other work did at all, is a guess.
    fn reply(&mut self, at: usize, caller: usize, ended: Step, chronicle: &mut Chronicle) {
        let (span, is_in_time) = (&self.spans[at], self.ends_within(at, caller));
        let is_a_message = self.spans[caller].role() == Role::Producer
            || matches!(span.role(), Role::Consumer | Role::Producer)
            || span.turn.is_some();
        if is_a_message || !(is_in_time || span.role() == Role::Server) {
            return;
        }
        let is_late = !is_in_time && self.spans[caller].work.length.is_some();
        let may_be_lost = self.spans[caller].work.error.is_some() && span.work.error.is_none();
        let is_guess =
            is_late || may_be_lost || span.role() != Role::Server || self.kin[at].is_parent_a_guess;
        let letter = self.send_reply(at, caller, Because::new(ended, is_guess), chronicle);
        if is_in_time && self.only_server_of(caller) == Some(at) {
            self.replies.insert(caller, (at, letter));
        } else {
            self.note_end(at, caller, chronicle.deliver(letter));
        }
    }

    fn send_reply(
        &mut self,
        at: usize,
        caller: usize,
        why: Because,
        chronicle: &mut Chronicle,
    ) -> Letter {
        self.progress[at].has_replied = true;
        let work = &self.spans[at].work;
        let label = if work.error.is_some() { "error" } else { "reply" };
        let sent = chronicle.send(self.actor(at), why, Value::record(label, [work.name.clone()]));
        // A span that goes on has not yet said what it waited for.
        let is_under_way = why.step() == self.progress[at].begun;
        chronicle.tie(Tie::Awaited, self.progress[at].last_done.filter(|_| is_under_way));
        chronicle.post(&sent, self.actor(caller))
    }
}

impl Source for Replay {
    fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    fn header(&self) -> Header {
        Header::imported(self.format, &[Lack::Dataspaces], self.zero)
    }

    fn advance(&mut self, chronicle: &mut Chronicle) -> bool {
        let Some((nanos, phase, at)) = self.points.next() else { return false };
        if self.zero.is_some() {
            chronicle.reach(nanos);
        }
        if !chronicle.has_begun() {
            self.actors.spawn_all(chronicle);
        }
        let at = at as usize;
        match phase {
            Phase::Begin(_) => self.begin(at, chronicle),
            Phase::Arrival(producer) => self.arrive(producer as usize, at, chronicle),
            Phase::End(_) | Phase::EndAtOnce(_) => self.end(at, chronicle),
            Phase::Event(number) | Phase::FirstEvent(number) => {
                let event = &mut self.spans[at].events[number as usize];
                let line = Kind::Log(event.level, std::mem::take(&mut event.text));
                chronicle.write(self.actor(at), self.progress[at].begun, line);
            }
        }
        true
    }
}
