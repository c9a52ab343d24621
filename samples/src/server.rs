//! What the servers share: their options, and saying where they listen.

use std::time::Duration;

use syndicate_runtime::drivers::tcp::{self, TcpListen, TcpListenFailed, TcpListening};
use syndicate_runtime::prelude::*;

/// Where a server listens, and for how long.
#[derive(clap::Args, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Server {
    /// The port, on loopback; 0 picks a free one
    #[arg(long, value_name = "N", default_value_t = 0)]
    port: u16,
    /// Stop after this long, rather than run until stopped
    #[arg(long, value_name = "S")]
    seconds: Option<u32>,
}

impl Server {
    /// Listens, and calls `ready` with the address.
    pub(crate) fn listen(self, t: &mut Turn, ready: impl Fn(&str) + 'static) {
        tcp::start(t);
        t.assert(TcpListen { address: self.address() });
        self.watch(t, move |local| {
            println!("listening on {local}");
            ready(local);
        });
    }

    pub(crate) fn address(self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    /// Calls `ready` with the address once a driver listens, and ends the program in time.
    pub(crate) fn watch(self, t: &mut Turn, ready: impl Fn(&str) + 'static) {
        // Many systems start a process with room for only 1,024 connections.
        let _ = rlimit::increase_nofile_limit(1 << 16);
        t.react(|t| {
            t.stop_when_asserted(pat!(TcpListening { local, .. }), move |_, local| ready(&local));
            t.on_asserted(pat!(TcpListenFailed { address, error }), |_, (address, error)| {
                eprintln!("cannot listen on {address}: {error}; try another --port");
                std::process::exit(2)
            });
        });
        if let Some(seconds) = self.seconds {
            t.after(Duration::from_secs(seconds.into()), |t| t.quit_dataspace());
        }
    }
}
