//! The ground dataspace: the loop that runs a program on one thread.

mod account;
mod interpret;
mod lifecycle;
mod peers;
mod snapshot;
mod turn;
mod wildcard;
mod world;

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};
use std::{env, io};

use crate::actor::{Actor, Context};
use crate::complaint::complain;
use crate::fault::watch_panics;
use crate::reactor::{Clock, Reactor};
use crate::trace::{
    ActorPath, Crash, Journal, Kind, SharedJournal, SnapshotHandle, Step, Tracer, Tracers,
};
use crate::value::Value;
use world::World;

/// Why a ground could not run its program. An actor's crash is not among the reasons.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system would not let the ground wait for events.
    #[error("cannot wait for I/O: {0}")]
    Io(#[from] io::Error),
    /// The closure given to [`Ground::run`] failed, so nothing was spawned.
    #[error("the program failed to start: {0}")]
    Start(String),
}

type CrashHook = Box<dyn FnMut(&ActorPath, Option<&Value>, &Crash)>;

/// The outermost dataspace. It runs its actors on the calling thread, in a fixed order.
///
/// ```
/// use std::time::Duration;
/// use syndicate_runtime::{Clock, Ground};
///
/// let hour = Duration::from_secs(3600);
/// Ground::new().clock(Clock::Virtual).run(move |t| {
///     t.spawn("sleeper", move |t| t.after(hour, move |t| assert_eq!(t.now(), hour)));
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "a ground does nothing until it is run"]
pub struct Ground {
    tracers: Option<Tracers>,
    asked_to_trace: bool,
    clock: Clock,
    on_crash: CrashHook,
}

/// How long actors may run before the ground looks for I/O.
const BUSY_SLICE: Duration = Duration::from_millis(1);

/// How many actions are interpreted between looks at the clock.
const STRIDE: usize = 32;

impl Default for Ground {
    fn default() -> Ground {
        Ground::new()
    }
}

impl Ground {
    /// A ground with the real clock and no tracer, which reports crashes on stderr.
    pub fn new() -> Ground {
        Ground {
            tracers: None,
            asked_to_trace: false,
            clock: Clock::Real,
            on_crash: Box::new(report_crash),
        }
    }

    /// Adds tracers: an `Option` of one, or any collection. With none, no record is built.
    pub fn trace<T: Tracer + 'static>(mut self, tracers: impl IntoIterator<Item = T>) -> Ground {
        self.asked_to_trace = true;
        self.tracers =
            tracers.into_iter().fold(self.tracers, |all, tracer| Some(Tracers::add(all, tracer)));
        self
    }

    /// Chooses the clock that timers follow.
    pub fn clock(mut self, clock: Clock) -> Ground {
        self.clock = clock;
        self
    }

    /// Replaces the line on stderr that reports a crash. `hook` gets the actor's path and name.
    pub fn on_crash(
        mut self,
        hook: impl FnMut(&ActorPath, Option<&Value>, &Crash) + 'static,
    ) -> Ground {
        self.on_crash = Box::new(hook);
        self
    }

    /// Spawns `actors`, and returns once no action is queued and nobody waits for the outside.
    #[track_caller]
    pub fn run_actors(self, actors: impl IntoIterator<Item = Actor>) -> Result<(), Error> {
        self.run_main(Actor::spawning(actors))
    }

    pub(crate) fn run_main(self, main: Actor) -> Result<(), Error> {
        if !self.asked_to_trace {
            hint_at_tracing();
        }
        watch_panics();
        let reactor = Reactor::new(self.clock)?;
        let journal = self.tracers.map(|tracers| {
            let snapshots = SnapshotHandle(reactor.doorbell().clone());
            Rc::new(RefCell::new(Journal::start(tracers, snapshots)))
        });
        let _outer = OuterJournal(Journal::install(journal.clone()));
        let mut world = World::new(Context::new(reactor, journal), self.on_crash);
        let mut turn = world.begin_ground_turn();
        let outcome = world.start_ground(main).and_then(|()| world.run(&mut turn));
        world.cx.traced(|journal| {
            let end = journal.end_turn(&ActorPath::GROUND, turn, false);
            journal.write(&ActorPath::GROUND, Some(end), Kind::End)
        });
        outcome
    }
}

/// Puts back the journal of a ground further up the stack, if there is one.
struct OuterJournal(Option<SharedJournal>);

impl Drop for OuterJournal {
    fn drop(&mut self) {
        Journal::install(self.0.take());
    }
}

impl World {
    /// A turn of the ground lasts from waking up to falling idle.
    fn begin_ground_turn(&mut self) -> Option<Step> {
        self.cx.traced(|journal| {
            journal.wake();
            journal.write(&ActorPath::GROUND, None, Kind::TurnBegin)
        })
    }

    fn run(&mut self, turn: &mut Option<Step>) -> Result<(), Error> {
        let mut ready = Vec::new();
        loop {
            self.work();
            let idle = self.queue.is_empty();
            if self.ended || (idle && !self.cx.reactor.has_waits()) {
                return Ok(());
            }
            if idle {
                self.cx.traced(|journal| journal.end_turn(&ActorPath::GROUND, *turn, false));
            }
            let before = self.cx.reactor.jumped();
            let polled = self.cx.reactor.poll(idle, &mut ready);
            self.cx.traced(|journal| journal.skip_time(self.cx.reactor.jumped() - before));
            if idle {
                *turn = self.begin_ground_turn();
            }
            polled?;
            ready.drain(..).for_each(|wait| self.wake(wait));
        }
    }

    /// Interprets actions for one slice of time. It always gets through those already queued, so
    /// that input cannot pile up faster than it is handled.
    fn work(&mut self) {
        let (began, mut backlog) = (Instant::now(), self.queue.len());
        loop {
            for _ in 0..STRIDE {
                if self.cx.reactor.doorbell().take_snapshot_request() {
                    self.snapshot();
                }
                let Some(queued) = self.queue.pop_front() else { return };
                self.interpret(queued);
            }
            backlog = backlog.saturating_sub(STRIDE);
            if backlog == 0 && self.cx.reactor.has_waits() && began.elapsed() >= BUSY_SLICE {
                return;
            }
        }
    }
}

fn report_crash(path: &ActorPath, name: Option<&Value>, crash: &Crash) {
    let name = name.map(|name| format!(" {name}")).unwrap_or_default();
    let place = crash.location.map(|at| format!(" at {at}")).unwrap_or_default();
    complain(format_args!("actor{name} ({path}) crashed{place}: {}", crate::Escaped(&crash.error)));
}

fn hint_at_tracing() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    let names = ["MSD", "TRACE", "LIVE", "MSD_START", "MSD_KEEP", "LIVE_WAIT"]
        .map(|name| format!("SYNDICATE_{name}"));
    if let Some(name) =
        names.iter().find(|name| env::var_os(name).is_some_and(|value| !value.is_empty()))
    {
        ONCE.call_once(|| {
            complain(format_args!(
                "{name} is set, but this program installs no tracer: call syndicate_tracer::run, \
                 or add .trace(syndicate_tracer::from_env()?) to its Ground"
            ));
        });
    }
}
