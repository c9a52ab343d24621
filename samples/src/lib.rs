//! Sample Syndicate programs.

mod add1;
mod box_and_client;
mod cross_layer;
mod ping_pong;

use syndicate_runtime::Ground;

/// A sample, with its arguments.
#[derive(clap::Subcommand, Debug)]
#[non_exhaustive]
pub enum Sample {
    /// A server that adds one, and a client that asks it (thesis figure 50)
    Add1,
    /// A cell, and a client that keeps raising its value (figure 26)
    BoxAndClient,
    /// Greetings that cross a dataspace's boundary (figure 54)
    CrossLayer,
    /// Unicast messages between two actors
    PingPong {
        /// How many messages to send; 0 runs until stopped
        #[arg(long, default_value_t = 1000)]
        count: i64,
    },
}

impl Sample {
    /// Runs the sample on `ground`.
    pub fn run(self, ground: Ground) -> anyhow::Result<()> {
        Ok(ground.run_actors(match self {
            Sample::Add1 => add1::actors(),
            Sample::BoxAndClient => box_and_client::actors(),
            Sample::CrossLayer => cross_layer::actors(),
            Sample::PingPong { count } => ping_pong::actors(count),
        })?)
    }
}
