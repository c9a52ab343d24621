//! The forms of the Syndicate language, as methods of [`Turn`](crate::Turn) (thesis 6.4 to 6.6).

mod actions;
mod during;
mod endpoints;
mod handle;
mod mailbox;
mod queries;
mod script;
mod supervise;

pub use during::DuringSpawn;
pub use handle::{Change, Handle, Held, Observation};
pub use mailbox::{Closed, Mailbox, Sender, mailbox};
pub use script::{Resume, Script};
pub use supervise::Restarts;

use crate::facet::{Once, Outcome, Turn};

/// Wraps a closure of the program, so that its error crashes the actor.
fn once<R: Outcome>(code: impl FnOnce(&mut Turn<'_>) -> R + 'static) -> Once {
    Box::new(move |t| {
        let outcome = code(t);
        t.check(outcome);
    })
}
