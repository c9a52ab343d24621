//! The size of a workload, and the count of its events.

use std::cell::Cell;
use std::time::Instant;

use syndicate_runtime::{Ground, Turn};

thread_local! {
    static EVENTS: Cell<u64> = const { Cell::new(0) };
    static FIRST_EVENT: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// How large a workload is.
#[derive(clap::Args, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Workload {
    /// How many actors take part
    #[arg(long, value_name = "K", default_value_t = 10)]
    pub(crate) actors: u64,
    /// How many events to deliver; 0 runs until stopped
    #[arg(long, value_name = "N", default_value_t = 1000)]
    pub(crate) count: u64,
}

impl Workload {
    /// Counts one event. Says whether more are wanted.
    pub(crate) fn count_event(self) -> bool {
        let events = EVENTS.get() + 1;
        EVENTS.set(events);
        if events == 1 {
            FIRST_EVENT.set(Some(Instant::now()));
        }
        events < self.count || self.count == 0
    }

    /// Runs a program, and prints the time from its first event until its trace is on disk.
    #[track_caller]
    pub(crate) fn run(
        self,
        ground: Ground,
        program: fn(&mut Turn, Workload),
    ) -> Result<(), syndicate_runtime::Error> {
        ground.run(move |t| program(t, self))?;
        let seconds = FIRST_EVENT.take().map_or(0.0, |first| first.elapsed().as_secs_f64());
        println!("{} events in {seconds:.6} s", EVENTS.take());
        Ok(())
    }
}
