//! Sample Syndicate programs, one to a file. `syndicate-sample` runs them.

/// As the standard macro, but a sample whose reader has gone, as under `head`, ends quietly.
macro_rules! println {
    ($($format:tt)*) => {
        $crate::print_line(format_args!($($format)*))
    };
}

/// As `eprintln!`, but a closed stderr is no reason to panic.
macro_rules! complain {
    ($($format:tt)*) => {
        _ = std::io::Write::write_fmt(&mut std::io::stderr(), format_args!("{}\n", format_args!($($format)*)))
    };
}

mod add1;
mod advertisement;
mod ancestors;
mod box_and_client;
mod broadcast;
mod building;
mod cancellation;
mod chat;
mod chat_bots;
mod churn;
mod cross_layer;
mod demand_matcher;
mod duplicate_spawn;
mod echo;
mod file_system;
mod flip_flop;
mod interrupt;
mod irc_bot;
mod ircd;
mod make;
mod missed_demand;
mod mutable_cell;
mod observer;
mod philosophers;
mod ping_pong;
mod player_states;
mod presence;
mod room;
mod rpc;
mod running_total;
mod server;
mod services;
mod shop;
mod shortest_paths;
mod slips;
mod syllogism;
mod temperature;
mod toggle;
mod transfers;
mod udp_echo;
mod workload;

use syndicate_runtime::{Clock, Ground};

pub use irc_bot::Bot;
pub use room::{hub::Hub, peer::Peer};
pub use server::Server;
pub use workload::Workload;

fn print_line(line: std::fmt::Arguments<'_>) {
    use std::io::{ErrorKind, Write};
    match writeln!(std::io::stdout(), "{line}") {
        Ok(()) => {}
        Err(error) if error.kind() == ErrorKind::BrokenPipe => std::process::exit(0),
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "syndicate-sample: cannot print: {error}");
            std::process::exit(2)
        }
    }
}

/// The switch of a sample that has a bug.
#[derive(clap::Args, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Bug {
    /// Run the corrected program
    #[arg(long)]
    fixed: bool,
}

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
    /// A room that other processes, and browsers, join over WebSocket (appendix C)
    Hub(Hub),
    /// Joins a hub's room, and says who arrives and leaves
    Peer(Peer),
    /// An IRC server (appendix B)
    Ircd(Server),
    /// A bot that greets an IRC channel and answers it (example 8.35)
    IrcBot(Bot),
    /// A cell that exists while somebody says that they may use it (example 8.27)
    Advertisement,
    /// The observer pattern: a display of who is present (figure 74)
    Observer,
    /// The state pattern: a game's player who stands, ducks, jumps and dives (figure 78)
    PlayerStates,
    /// The cancellation pattern: a search that follows the keys (figures 81 to 83)
    Cancellation,
    /// The demand-matcher pattern: a database that is open while it is wanted (section 9.7)
    DemandMatcher,
    /// Files asserted on demand, with a reader and a writer (figure 33)
    FileSystem,
    /// Five diners who lease forks from semaphores (figure 35)
    Philosophers,
    /// Three increments of a cell (example 8.9)
    MutableCell {
        /// Read without flushing first, and so read stale values
        #[arg(long)]
        no_flush: bool,
    },
    /// Datalog's "ancestor", by forward chaining (figure 59)
    Ancestors,
    /// Turing is fallible, by backward chaining (figure 60)
    Syllogism,
    /// All-pairs shortest paths (figure 62)
    ShortestPaths,
    /// Services that start in dependency order (figure 63)
    Services,
    /// A division server, a failure detector, a cache and a crash (examples 8.32, 8.33)
    Rpc,
    /// Celsius and Fahrenheit kept in step by converters (figure 68)
    Temperature {
        /// Let each scale watch the other itself (figure 67)
        #[arg(long)]
        direct: bool,
    },
    /// An online shop with two warehouses, a declined card, a late order and a crash
    Shop {
        /// How many orders are placed
        #[arg(long, value_name = "N", default_value_t = 5)]
        orders: u32,
    },
    /// The shop with a bug that makes one order hang, for `syndicate-trace check`
    BrokenShop,
    /// A building's lifts, heating and smoke detectors, in nested dataspaces
    Building {
        /// How many passengers take a lift
        #[arg(long, value_name = "N", default_value_t = 4)]
        passengers: u32,
    },
    /// Two states, and a clock that toggles between them (figure 31)
    FlipFlop {
        /// How many toggles; 0 runs until stopped
        #[arg(long, value_name = "N", default_value_t = 4)]
        count: u64,
        /// Milliseconds between toggles
        #[arg(long, value_name = "MS", default_value_t = 250, value_parser = clap::value_parser!(u64).range(1..))]
        period: u64,
    },
    /// Adds up the numbers on standard input (figure 57)
    RunningTotal,
    /// Compiles each x.c in a folder to x with cc, whenever it changes (figure 61)
    Make {
        /// The folder to watch
        #[arg(default_value = ".")]
        folder: String,
        /// Exit after compiling each file once
        #[arg(long)]
        once: bool,
    },
    /// Sends each UDP datagram back to its sender (example 8.29)
    UdpEcho {
        /// The port on 127.0.0.1; 0 lets the system pick
        #[arg(long, value_name = "N", default_value_t = 0)]
        port: u16,
    },
    /// A worker that outlives the demand it was spawned for (section 7.4.1)
    MissedDemand(Bug),
    /// A server that spawns each worker twice (section 7.4.1)
    DuplicateSpawn(Bug),
    /// A crash, a message that nobody hears, a mistyped interest, and a leak
    Slips(Bug),
    /// Two transfers between bank accounts, which hang
    Transfers(Bug),
    /// Workload: N unicast messages, among K idle subscribers
    PingPong(Workload),
    /// Workload: messages that each reach K actors, N deliveries in all
    Broadcast(Workload),
    /// Workload: one publisher changes a value that K subscribers follow, N events in all
    Toggle(Workload),
    /// Workload: K actors that all observe each other
    Presence {
        /// How many actors take part
        #[arg(long, value_name = "K", default_value_t = 10)]
        actors: u64,
    },
    /// Workload: N short-lived actors, K at a time
    Churn(Workload),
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
            Sample::Hub(hub) => ground.run(move |t| room::hub::main(t, hub)),
            Sample::Peer(peer) => return room::peer::run(ground, peer),
            Sample::Ircd(server) => ground.run(move |t| ircd::main(t, server)),
            Sample::IrcBot(bot) => return irc_bot::run(ground, bot),
            Sample::Advertisement => ground.clock(Clock::Virtual).run(advertisement::main),
            Sample::Observer => ground.clock(Clock::Virtual).run(observer::main),
            Sample::PlayerStates => ground.clock(Clock::Virtual).run(player_states::main),
            Sample::Cancellation => ground.clock(Clock::Virtual).run(cancellation::main),
            Sample::DemandMatcher => ground.clock(Clock::Virtual).run(demand_matcher::main),
            Sample::FileSystem => ground.run(file_system::main),
            Sample::Philosophers => ground.run(philosophers::main),
            Sample::MutableCell { no_flush } => {
                ground.run(move |t| mutable_cell::main(t, !no_flush))
            }
            Sample::Ancestors => ground.run(ancestors::main),
            Sample::Syllogism => ground.run(syllogism::main),
            Sample::ShortestPaths => ground.run(shortest_paths::main),
            Sample::Services => ground.run(services::main),
            // On this clock the cache cannot expire early, however slow the machine.
            Sample::Rpc => ground.clock(Clock::Virtual).run(rpc::main),
            Sample::Temperature { direct } => ground.run(move |t| temperature::main(t, direct)),
            Sample::Shop { orders } => ground.run(move |t| shop::main(t, orders)),
            // On this clock the steps are the same in each run.
            Sample::BrokenShop => ground.clock(Clock::Virtual).run(shop::broken),
            Sample::Building { passengers } => ground.run(move |t| building::main(t, passengers)),
            Sample::FlipFlop { count, period } => {
                ground.run(move |t| flip_flop::main(t, count, period))
            }
            Sample::RunningTotal => ground.run(running_total::main),
            Sample::Make { folder, once } => return make::run(ground, folder, once),
            Sample::UdpEcho { port } => return udp_echo::run(ground, port),
            Sample::MissedDemand(Bug { fixed }) => {
                ground.run(move |t| missed_demand::main(t, fixed))
            }
            Sample::DuplicateSpawn(Bug { fixed }) => {
                ground.run(move |t| duplicate_spawn::main(t, fixed))
            }
            Sample::Slips(Bug { fixed }) => ground.run(move |t| slips::main(t, fixed)),
            Sample::Transfers(Bug { fixed }) => ground.run(move |t| transfers::main(t, fixed)),
            Sample::Broadcast(work) => work.run(ground, broadcast::main),
            Sample::Toggle(work) => work.run(ground, toggle::main),
            Sample::Presence { actors } => {
                Workload { actors, count: 0 }.run(ground, presence::main)
            }
            Sample::Churn(work) => work.run(ground, churn::main),
            Sample::PingPong(work) => work.run(ground, ping_pong::main),
        }?)
    }
}
