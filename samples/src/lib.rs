//! Sample Syndicate programs, one to a file. `syndicate-sample` runs them.

mod add1;
mod box_and_client;
mod chat;
mod chat_bots;
mod cross_layer;
mod echo;
mod ping_pong;
mod server;
mod workload;

use syndicate_runtime::Ground;

pub use server::Server;
pub use workload::Workload;

/// A sample, with its arguments.
#[derive(clap::Subcommand, Debug)]
#[non_exhaustive]
pub enum Sample {
    /// A server that adds one, and a client that asks it (thesis figure 50)
    Add1,
    /// A cell, and a client that keeps raising its value (figure 26)
    BoxAndClient {
        /// The last value; 0 runs until stopped
        #[arg(long, value_name = "N", default_value_t = 5)]
        count: i64,
    },
    /// Greetings that cross a dataspace's boundary (figure 54)
    CrossLayer,
    /// A TCP server that sends back what it gets
    Echo(Server),
    /// A TCP chat room in a nested dataspace (figures 52 and 53)
    Chat {
        /// Where it listens.
        #[command(flatten)]
        server: Server,
        /// Connect this many clients that keep talking
        #[arg(long, value_name = "N", default_value_t = 0)]
        bots: usize,
    },
    /// Workload: N unicast messages, among K idle subscribers
    PingPong(Workload),
}

impl Sample {
    /// Runs the sample on `ground`.
    pub fn run(self, ground: Ground) -> anyhow::Result<()> {
        Ok(match self {
            Sample::Add1 => ground.run(add1::main),
            Sample::BoxAndClient { count } => ground.run(move |t| box_and_client::main(t, count)),
            Sample::CrossLayer => ground.run(cross_layer::main),
            Sample::Echo(server) => ground.run(move |t| echo::main(t, server)),
            Sample::Chat { server, bots } => ground.run(move |t| chat::main(t, server, bots)),
            Sample::PingPong(work) => work.run(ground, ping_pong::main),
        }?)
    }
}
