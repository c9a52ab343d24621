//! Finds each span's parent and links, and gives it a place in time that is after theirs.

use std::ops::Range;

use syndicate_runtime::trace::{Role, Shift};

use super::span::{Name, Span};
use crate::read::collector::Collector;
use crate::read::import::causal_order::causes_first;
use crate::read::import::warnings::warn_of;

/// Among how many spans with one id a parent is looked for.
const MOST_NAMESAKES: usize = 64;

/// What is known of one span's place among the others.
#[derive(Clone, Default)]
pub(super) struct Kin {
    pub(super) parent: Option<usize>,
    /// Whether several spans have its parent's id, so that the choice among them is a guess.
    pub(super) is_parent_a_guess: bool,
    pub(super) links: Box<[usize]>,
    /// The links of a consumer that was already waiting as they began.
    pub(super) arrivals: Box<[usize]>,
    /// Its place in an order that has each span after its parent and its links.
    pub(super) rank: u32,
    /// Nanoseconds since the first span began.
    pub(super) start: u64,
}

pub(super) struct Family {
    pub(super) kin: Vec<Kin>,
    /// When the first span began, in nanoseconds since the Unix epoch.
    pub(super) zero: Option<u64>,
}

/// The spans in order of name.
struct Directory<'a> {
    spans: &'a [Span],
    /// Where the spans of each trace start.
    traces: Vec<usize>,
}

impl Directory<'_> {
    fn of(spans: &[Span]) -> Directory<'_> {
        let mut traces = Vec::new();
        for (at, span) in spans.iter().enumerate() {
            traces.resize(traces.len().max(span.name.0 as usize + 1), at);
        }
        Directory { spans, traces }
    }

    fn named(&self, name: Name) -> impl Iterator<Item = usize> + Clone {
        let start_of = |trace: usize| self.traces.get(trace).copied().unwrap_or(self.spans.len());
        let [start, end] = [0, 1].map(|next| start_of(name.0 as usize + next));
        (start + self.spans[start..end].partition_point(|span| span.name < name)..end)
            .take_while(move |at| self.spans[*at].name == name)
            .take(MOST_NAMESAKES)
    }

    /// Of the two halves of a call, a child belongs to the one in its own service, or else to the
    /// server's. Says whether that still leaves a choice, which goes to the last that began before it.
    fn likeliest(
        &self,
        child: usize,
        all: impl Iterator<Item = usize> + Clone,
    ) -> Option<(usize, bool)> {
        let (own, all) = (&self.spans[child], all.filter(move |at| *at != child));
        let closeness = |at: &usize| (self.spans[*at].is_beside(own), self.spans[*at].is_shared);
        let closest = all.clone().map(|at| closeness(&at)).max()?;
        let equals = all.filter(|at| closeness(at) == closest);
        let earlier = equals.clone().filter(|at| self.spans[*at].start <= own.start).last();
        Some((earlier.or(equals.clone().next())?, equals.count() > 1))
    }

    /// `Err` if it names one that is not there.
    fn parent(&self, child: usize) -> Result<Option<(usize, bool)>, ()> {
        let span = &self.spans[child];
        let clients = || self.named(span.name).filter(|at| !self.spans[*at].is_shared);
        if span.is_shared && clients().next().is_some() {
            return Ok(self.likeliest(child, clients()));
        }
        let Some(id) = span.parent else { return Ok(None) };
        self.likeliest(child, self.named((span.name.0, id))).map(Some).ok_or(())
    }
}

/// Sorts the spans too, so that nothing depends on the order of the file.
pub(super) fn relate(spans: &mut [Span], collector: &mut Collector) -> Family {
    spans.sort_by_cached_key(|span| (span.name, span.start));
    spans.chunk_by_mut(|a, b| a.name == b.name).for_each(find_shared_halves);
    let directory = Directory::of(spans);
    let mut faults = Faults::default();
    let mut kin = Vec::from_iter((0..spans.len()).map(|at| kin_of(at, &directory, &mut faults)));
    let repeats = |all: &[Span]| all.iter().filter(|it| !it.is_shared).count().saturating_sub(1);
    faults.repeated_ids = spans.chunk_by(|a, b| a.name == b.name).map(repeats).sum();

    let causes = |at: usize| kin[at].parent.into_iter().chain(kin[at].links.iter().copied());
    let found = causes_first(spans.len(), 0..spans.len(), causes);
    faults.circles = found.circles;
    found.order.iter().zip(0..).for_each(|(at, rank)| kin[*at].rank = rank);
    let zero = spans.iter().filter_map(|span| span.start).min();
    for at in found.order {
        drop_circles(at, &mut kin);
        faults.timeless += usize::from(spans[at].start.is_none() && zero.is_some());
        place(at, spans, &mut kin, zero);
    }
    faults.report(collector);
    Family { kin, zero }
}

fn kin_of(at: usize, directory: &Directory<'_>, faults: &mut Faults) -> Kin {
    let (span, parent) = (&directory.spans[at], directory.parent(at));
    faults.missing_parents += usize::from(parent.is_err());
    let (parent, had_a_choice) = parent.ok().flatten().unzip();
    let mut links = Vec::new();
    for name in &span.links {
        let Some((link, _)) = directory.likeliest(at, directory.named(*name)) else {
            faults.missing_links += 1;
            continue;
        };
        // A link may point ahead, to work that is only related. A consumer's is to its producer.
        let is_a_cause = directory.spans[link].start <= span.start || span.role() == Role::Consumer;
        faults.links_ahead += usize::from(!is_a_cause);
        links.extend((is_a_cause && Some(link) != parent).then_some(link));
    }
    links.sort_unstable();
    links.dedup();
    Kin {
        parent,
        is_parent_a_guess: had_a_choice == Some(true) || span.is_parent_a_guess,
        links: links.into(),
        ..Kin::default()
    }
}

fn drop_circles(at: usize, kin: &mut [Kin]) {
    let is_earlier = |other: &usize| kin[*other].rank < kin[at].rank;
    let links = kin[at].links.iter().copied().filter(is_earlier).collect();
    (kin[at].parent, kin[at].links) = (kin[at].parent.filter(is_earlier), links);
}

/// A span that seems to begin before its cause, or a server's that seems to begin after its reply
/// came, is moved by the least that mends that. Its children in the same service go by the same
/// clock, and move with it.
fn place(at: usize, spans: &mut [Span], kin: &mut [Kin], zero: Option<u64>) {
    let span = &spans[at];
    let Some(stated) = span.start.zip(zero).map(|(start, zero)| start - zero) else {
        return kin[at].start = start_of_causes(at, kin);
    };
    let local_parent = kin[at].parent.map(|it| &spans[it]).filter(|it| it.is_beside(span));
    let mut start = local_parent.map_or(stated, |parent| parent.placed(stated));
    if span.role() == Role::Consumer {
        set_arrivals_apart(at, start..start.saturating_add(span.length()), kin);
    }
    if let Some(reply) = time_of_reply(at, spans, kin).filter(|reply| start >= *reply) {
        start = reply.saturating_sub(span.length());
    }
    kin[at].start = start.max(start_of_causes(at, kin));
    if let Some(shift) = Shift::between(stated, kin[at].start) {
        spans[at].work_mut().shift = Some(shift);
    }
}

fn start_of_causes(at: usize, kin: &[Kin]) -> u64 {
    kin[at].parent.iter().chain(&kin[at].links).map(|it| kin[*it].start).max().unwrap_or(0)
}

/// A consumer that polls begins before the message is sent, and no clock is wrong.
fn set_arrivals_apart(at: usize, waiting: Range<u64>, kin: &mut [Kin]) {
    let arrives = |link: &usize| kin[*link].start > waiting.start && kin[*link].start < waiting.end;
    let (arrivals, links): (Vec<_>, Vec<_>) = kin[at].links.iter().copied().partition(arrives);
    (kin[at].arrivals, kin[at].links) = (arrivals.into(), links.into());
}

/// When the client of the server `at` ended, if it did so without an error.
fn time_of_reply(at: usize, spans: &[Span], kin: &[Kin]) -> Option<u64> {
    let client = kin[at].parent.filter(|parent| spans[at].answers(&spans[*parent]))?;
    Some(kin[client].start.saturating_add(spans[client].work.length?.nanos()))
}

/// Some writers give the halves of a call one id, and do not say that it is shared.
fn find_shared_halves(namesakes: &mut [Span]) {
    if namesakes.len() > 1 && namesakes.iter().any(|span| span.role() == Role::Client) {
        namesakes.iter_mut().for_each(|span| span.is_shared |= span.role() == Role::Server);
    }
}

#[derive(Default)]
struct Faults {
    missing_parents: usize,
    missing_links: usize,
    links_ahead: usize,
    repeated_ids: usize,
    circles: usize,
    timeless: usize,
}

impl Faults {
    fn report(&self, collector: &mut Collector) {
        let of_spans = [
            (self.missing_parents, "a parent that is not in the file"),
            (self.repeated_ids, "the id of another; each is read"),
            (self.circles, "a parent or a link that leads round in a circle; it is left out"),
            (self.timeless, "no time, and so will stand at the start of the parent"),
        ];
        warn_of(collector, ["span has", "spans have"], &of_spans);
        let of_links = [
            (self.missing_links, "to a span that is not in the file"),
            (self.links_ahead, "to a span that began later, which is not taken for a cause"),
        ];
        warn_of(collector, ["link points", "links point"], &of_links);
    }
}
