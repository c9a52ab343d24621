//! Gathers records into turns, and finds the turns that led to each.

use std::fmt::Write;
use std::io;
use std::sync::Arc;

use anyhow::Result;
use foldhash::HashMap;
use syndicate_runtime::trace::{
    ActorPath, Crash, Kind, Level, Record, RemoteStep, Role, Step, Tie, Work,
};
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::line::Line;

use super::origins::{GENERATION, Mark, Origins};
use super::threads::Threads;
use super::{Exporter, Run};

/// The least number of nanoseconds that a turn lasts, and that lie between two turns.
pub(super) const TICK: u64 = 10;

/// A turn, or something worth telling that lies outside any.
pub struct Turn {
    pub(super) mark: Mark,
    pub(super) end: u64,
    pub(super) actor: ActorPath,
    pub(super) name: String,
    /// Whether it is its actor's first.
    pub(super) first: bool,
    /// What set it off, in words.
    pub(super) text: String,
    /// The turn that produced its trigger.
    pub(super) parent: Option<Mark>,
    /// Whether an importer has only guessed that.
    pub(super) is_parent_a_guess: bool,
    /// The turn of another run that sent the frame which it takes.
    pub(super) remote: Option<RemoteStep>,
    /// The other turns whose assertions its event carries.
    pub(super) links: Vec<Mark>,
    pub(super) logs: Vec<(u64, Level, Box<str>)>,
    pub(super) crash: Option<Crash>,
    /// Whether its end is missing.
    pub(super) unfinished: bool,
    /// The imported span that it stands for, and when that began by the trace.
    pub(super) work: Option<(Arc<Work>, u64)>,
    /// For such a span: the id of its trace, of its parent's if it has one, and of each link's.
    pub(super) traces: Vec<Option<Arc<str>>>,
}

/// A format that is written turn by turn.
pub trait TurnWriter {
    fn turn(&mut self, turn: &Turn) -> io::Result<()>;

    /// Returns what had to be left out, in words.
    fn finish(self) -> io::Result<Vec<String>>;
}

/// Hands the selected turns to a writer. Causes run through hidden turns to the nearest shown one.
pub struct Turns<W> {
    writer: W,
    origins: Origins,
    threads: Threads,
    /// The time of the last record, and of the last beginning or end.
    now: u64,
    edge: u64,
    /// The last record that may set a turn off, and its text.
    prompt: Option<(Step, String, Vec<Mark>)>,
    open: Vec<Turn>,
    /// Those of imported spans, under the steps of their `Work`.
    open_spans: HashMap<Step, Turn>,
    /// The trace id of each so far.
    traces: HashMap<Step, Arc<str>>,
    has_spans: bool,
    /// The last stimulus, and the turn of another run that it names.
    frame: Option<(Step, RemoteStep)>,
    /// The last delivery that an importer has only inferred.
    inferred: Option<Step>,
    /// Held back, since a crash is recorded after the end of its turn.
    ended: Option<Turn>,
}

impl<W: TurnWriter> Turns<W> {
    pub fn new(writer: W, run: &Run) -> Turns<W> {
        Turns {
            writer,
            origins: Origins::default(),
            threads: Threads::default(),
            now: 0,
            edge: 0,
            prompt: None,
            open: Vec::new(),
            open_spans: HashMap::default(),
            traces: HashMap::default(),
            has_spans: run.has_spans,
            frame: None,
            inferred: None,
            ended: None,
        }
    }

    /// A coarse clock gives equal times, but slices must nest and have room for their arrows.
    fn next_edge(&mut self) -> u64 {
        self.edge = self.now.max(self.edge.saturating_add(TICK));
        self.edge
    }

    fn begin(&mut self, record: &Record, parent: Option<Mark>, cast: &Cast) -> Turn {
        let (thread, first) = match &record.kind {
            Kind::Work(work) => {
                let end = self.now.saturating_add(work.length.map_or(0, |it| it.nanos()));
                self.threads.for_span(&record.actor, parent, (record.step, end))
            }
            _ => self.threads.of(&record.actor),
        };
        let (text, links) = match self.prompt.take_if(|(step, ..)| Some(*step) == record.cause) {
            Some((_, text, links)) => (text, links),
            None if record.kind == Kind::TurnBegin => ("runs".to_owned(), Vec::new()),
            None => (words(record, cast), Vec::new()),
        };
        let begin = self.next_edge();
        Turn {
            mark: Mark { step: record.step, thread, begin },
            end: begin,
            actor: record.actor.clone(),
            name: cast.label(&record.actor),
            first,
            text,
            parent,
            is_parent_a_guess: false,
            remote: self.frame.filter(|(step, _)| Some(*step) == record.cause).map(|it| it.1),
            links,
            logs: Vec::new(),
            crash: None,
            unfinished: false,
            work: None,
            traces: Vec::new(),
        }
    }

    fn begin_span(
        &mut self,
        record: &Record,
        work: &Arc<Work>,
        parent: Option<Mark>,
        cast: &Cast,
    ) -> io::Result<Mark> {
        let mut turn = self.begin(record, parent, cast);
        let links = record.further.iter().filter(|it| it.tie == Tie::Follows);
        turn.links = links.filter_map(|it| self.origins.get(it.step)).collect();
        turn.is_parent_a_guess =
            parent.is_some() && record.cause.is_none_or(|it| Some(it) == self.inferred);
        turn.crash = work.error.as_deref().map(|error| Crash::new(error.into(), None));
        (turn.text, turn.work) = (work.title().to_string(), Some((work.clone(), self.now)));
        self.traces.extend(work.trace.clone().map(|id| (record.step, id)));
        let marks = [&turn.mark].into_iter().chain(&turn.parent).chain(&turn.links);
        turn.traces = marks.map(|mark| self.traces.get(&mark.step).cloned()).collect();
        let mark = turn.mark;
        self.open_spans.insert(record.step, turn);
        if work.length.is_none() {
            self.end_span(Some(mark), work.role != Role::Event)?;
        }
        Ok(mark)
    }

    /// A message that reaches a span which is under way becomes a link of that span.
    fn arrive(&mut self, delivery: &Record, sender: Option<Mark>) -> Option<()> {
        self.inferred = delivery.is_inferred().then_some(delivery.step).or(self.inferred);
        let waiting = delivery.further.iter().find(|it| it.tie == Tie::Follows)?;
        let turn = self.open_spans.get_mut(&self.origins.get(waiting.step)?.step)?;
        turn.links.push(sender?);
        turn.traces.push(self.traces.get(&sender?.step).cloned());
        Some(())
    }

    fn end_span(&mut self, span: Option<Mark>, unfinished: bool) -> io::Result<()> {
        let Some(turn) = span.and_then(|it| self.open_spans.remove(&it.step)) else {
            return Ok(());
        };
        self.threads.end_span(turn.mark);
        self.end(Turn { unfinished, ..turn })
    }

    fn end(&mut self, mut turn: Turn) -> io::Result<()> {
        turn.end = self.next_edge();
        self.ended.replace(turn).map_or(Ok(()), |earlier| self.writer.turn(&earlier))
    }

    fn close(&mut self, actor: &ActorPath, unfinished: bool) -> io::Result<()> {
        let Some(at) = self.open.iter().rposition(|turn| turn.actor == *actor) else {
            return Ok(());
        };
        let turn = self.open.remove(at);
        self.end(Turn { unfinished, ..turn })
    }

    fn close_all(&mut self) -> io::Result<()> {
        let mut spans = Vec::from_iter(self.open_spans.values().map(|turn| turn.mark));
        spans.sort_unstable();
        spans.into_iter().rev().try_for_each(|span| self.end_span(Some(span), true))?;
        while let Some(turn) = self.open.pop() {
            self.end(Turn { unfinished: true, ..turn })?;
        }
        Ok(())
    }

    /// Makes a turn of one record.
    fn alone(&mut self, record: &Record, parent: Option<Mark>, cast: &Cast) -> io::Result<Mark> {
        let turn = self.begin(record, parent, cast);
        let mark = turn.mark;
        self.end(turn).map(|()| mark)
    }

    /// The turn that a log line or a crash belongs to, if that is at hand.
    fn host(&mut self, actor: &ActorPath, origin: Option<Mark>) -> Option<&mut Turn> {
        let ended = self.ended.iter_mut().filter(|turn| Some(turn.mark) == origin);
        let span = origin.and_then(|it| self.open_spans.get_mut(&it.step));
        self.open.iter_mut().rev().chain(span).chain(ended).find(|turn| turn.actor == *actor)
    }

    /// Gives a crash or a log line to the turn that it belongs to.
    fn add_to_host(&mut self, record: &Record, origin: Option<Mark>, cast: &Cast) {
        let now = self.now;
        let Some(turn) = self.host(&record.actor, origin) else { return };
        if let Kind::Exit(crash) = &record.kind {
            turn.crash = crash.as_deref().cloned();
        } else {
            let (level, text) = as_log_line(record, cast);
            let begin = turn.work.as_ref().map_or(turn.mark.begin, |(_, start)| *start);
            turn.logs.push((now.max(begin), level, text));
        }
    }

    fn prompt(&mut self, record: &Record, parent: Option<Mark>, cast: &Cast) {
        let mut links = Vec::new();
        if let Kind::Delivered(delivery) = &record.kind {
            let steps = delivery.contributors.iter().filter_map(|peer| peer.leaf().1);
            links.extend(steps.filter_map(|step| self.origins.get(step)));
            links.retain(|link| Some(*link) != parent);
            links.sort_unstable();
            links.dedup();
        }
        // In a joint trace, the frame has its cause.
        self.frame =
            record.sending().filter(|_| record.cause.is_none()).map(|it| (record.step, it));
        self.prompt = Some((record.step, words(record, cast), links));
    }
}

fn words(record: &Record, cast: &Cast) -> String {
    let mut text = String::with_capacity(120);
    let _ = write!(text, "{:#}", Line::new(record, cast));
    text
}

fn as_log_line(record: &Record, cast: &Cast) -> (Level, Box<str>) {
    let level = match &record.kind {
        Kind::Log(level, text) => return (*level, text.clone()),
        Kind::Discard(discard) if !discard.is_routine() => Level::Warn,
        _ => Level::Debug,
    };
    (level, words(record, cast).into())
}

impl<W: TurnWriter> Exporter for Turns<W> {
    fn record(&mut self, record: &Record, shown: bool, cast: &Cast) -> Result<()> {
        let cause = match &record.kind {
            Kind::Delivered(delivery) => Some(delivery.trigger),
            _ if self.has_spans => record.cause.or(record.further.guess()),
            _ => record.cause,
        };
        let mut origin = cause.and_then(|step| self.origins.get(step));
        if let Kind::Gap(_) = record.kind {
            self.close_all()?;
        }
        self.now = match (record.time, &record.kind) {
            (Some(time), _) => time.nanos(),
            (None, Kind::Gap(_)) => self.now,
            (None, _) => record.step.get().saturating_mul(1000),
        };
        match &record.kind {
            Kind::Work(work) if shown => {
                origin = Some(self.begin_span(record, work, origin, cast)?)
            }
            Kind::TurnBegin | Kind::Spawn(..) if self.has_spans => {}
            Kind::Delivered(_) if self.has_spans => _ = self.arrive(record, origin),
            // A span that is hidden has the origin of its parent, which is not to end with it.
            Kind::TurnEnd if self.has_spans => {
                let is_its_own =
                    |span: &Mark| record.cause.is_some_and(|it| it.get() == span.step.get() + 1);
                self.end_span(origin.filter(is_its_own), false)?
            }
            // The ground's turn is only the scheduler's loop around everyone else's.
            Kind::TurnBegin if shown && !record.actor.is_ground() => {
                self.close(&record.actor, true)?;
                let turn = self.begin(record, origin, cast);
                origin = Some(turn.mark);
                self.open.push(turn);
            }
            Kind::TurnEnd => self.close(&record.actor, false)?,
            // Syndicate/rkt records no turn for the code that starts an actor.
            Kind::Spawn(..) if shown && record.time.is_none() => {
                origin = Some(self.alone(record, origin, cast)?);
            }
            Kind::Delivered(_) | Kind::Spawn(..) | Kind::Stimulus(_) => {
                self.prompt(record, origin, cast);
            }
            Kind::Log(..) | Kind::Discard(_) | Kind::FieldWrite(_) | Kind::Exit(Some(_))
                if shown =>
            {
                if self.host(&record.actor, origin).is_none() {
                    origin = Some(self.alone(record, origin, cast)?);
                }
                self.add_to_host(record, origin, cast);
            }
            Kind::Gap(_) => _ = self.alone(record, None, cast)?,
            Kind::Removed => self.threads.forget(&record.actor),
            _ => {}
        }
        if let Some(origin) = origin {
            self.origins.set(record.step, origin);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Vec<String>> {
        self.close_all()?;
        self.ended.map_or(Ok(()), |turn| self.writer.turn(&turn))?;
        let mut warnings = self.writer.finish()?;
        warnings.extend(self.origins.missed.then(|| {
            format!("some causes lay over {GENERATION} steps back, and their links are left out")
        }));
        Ok(warnings)
    }
}
