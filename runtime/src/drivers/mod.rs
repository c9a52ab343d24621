//! Actors that offer the outside world as assertions and messages (thesis 6.2).
//!
//! Each module has a `start` function. Call it in the dataspace that is to have the driver; calling
//! it again there does nothing. Actors in a nested dataspace reach the driver through
//! [`Inbound`](crate::Inbound) and [`Outbound`](crate::Outbound).

#[cfg(feature = "broker")]
pub mod broker;
pub mod files;
pub mod irc;
pub mod tcp;
pub mod terminal;
pub mod timer;
pub mod udp;

use crate::actor::Actor;
use crate::facet::{Outcome, Turn};
use crate::value::Symbol;

/// Spawns a driver, unless its dataspace has it. Its first endpoints are in place before the next
/// action of the caller is interpreted.
#[track_caller]
fn start_once<R: Outcome>(
    t: &mut Turn<'_>,
    name: &str,
    body: impl FnOnce(&mut Turn<'_>) -> R + 'static,
) {
    let mut driver = Actor::facets(body).named(name);
    driver.0.driver = Some(Symbol::new(name));
    t.start(driver);
}
