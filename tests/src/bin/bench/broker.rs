//! The hub beside a bare relay, and merging beside reading.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result};
use syndicate_runtime::drivers::broker::{BrokerConnected, Client, FromServer, Server, ToServer};
use syndicate_runtime::prelude::*;
use syndicate_tracer::Recording;

use crate::measure::{cost, medians, run, run_with_peak};
use crate::programs::Programs;
use crate::table::Goal::{Faster, Within};
use crate::table::Row;
use crate::table::Unit::{Cost, Memory, Seconds};

struct Stopping(Child);

impl Drop for Stopping {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

/// The seconds for each message that a peer gets. The first line of `server` ends with its URL.
fn cost_through(p: &Programs, mut server: Command, messages: u64, peers: u64) -> Result<f64> {
    let mut server = Stopping(server.stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?);
    let line = BufReader::new(server.0.stdout.take().context("no output")?).lines().next();
    let line = line.context("the server said nothing")??;
    let url = line.rsplit(' ').next().unwrap_or_default();
    cost(p.beside("frames")?.args(["load", url]).args([messages, peers].map(|it| it.to_string())))
}

fn hub(p: &Programs) -> Command {
    let mut hub = p.ours("syndicate-sample");
    hub.arg("hub");
    hub
}

pub(crate) fn against_a_relay(p: &Programs) -> Result<Vec<Row>> {
    let costs = medians(p.rounds, || {
        let mut relay = p.beside("frames")?;
        relay.arg("relay");
        Ok([cost_through(p, hub(p), 1_000_000, 1)?, cost_through(p, relay, 1_000_000, 1)?])
    })?;
    Ok(vec![Row::new(Cost, costs, "a bare tungstenite relay", Faster(0.5))])
}

pub(crate) fn many_peers(p: &Programs) -> Result<Vec<Row>> {
    let costs = medians(p.rounds, || {
        Ok([cost_through(p, hub(p), 1_000, 1_000)?, cost_through(p, hub(p), 100_000, 10)?])
    })?;
    Ok(vec![Row::new(Cost, costs, "10 peers", Within(2.0))])
}

#[derive(Record)]
struct Ball(String, u64);

/// Records a server and two clients that pass balls back and forth, `count` times in all.
fn rally(p: &Programs, count: u64) -> Result<Vec<PathBuf>> {
    const BALLS: u64 = 100;
    let port = std::net::TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
    let files = ["hub", "left", "right"].map(|name| (name, p.file(&format!("{name}-{count}.msd"))));
    let setup = move |t: &mut Turn, name: &'static str| -> Result<(), Failure> {
        if name == "hub" {
            Server::new().port(port).start(t);
            t.on_retracted(pat!(syndicate_runtime::drivers::broker::BrokerPeer { .. }), |t, ()| {
                t.quit_dataspace()
            });
            return Ok(());
        }
        Client::new(&format!("ws://127.0.0.1:{port}"))?.start(t);
        let other = if name == "left" { "right" } else { "left" };
        let pass = move |t: &mut Turn, n| t.send(ToServer(Ball(other.into(), n)));
        t.on_retracted(pat!(BrokerConnected { .. }), |t, ()| t.quit_dataspace());
        t.on_asserted(pat!(FromServer(Observe(Ball(^other, _)))), move |t, ()| {
            (0..BALLS / 2).for_each(|_| pass(t, 1))
        });
        t.on_message(pat!(FromServer(Ball(^name, n))), move |t, n| match n < count / BALLS {
            true => pass(t, n + 1),
            false => t.quit_dataspace(),
        });
        Ok(())
    };
    let programs = files.clone().map(|(name, file)| {
        std::thread::spawn(move || -> Result<()> {
            let recorder = Recording::new().file(file).leave_signals().open()?;
            Ok(Ground::new().trace(recorder).run(move |t| setup(t, name))?)
        })
    });
    programs.into_iter().try_for_each(|it| it.join().ok().context("a program panicked")?)?;
    Ok(files.into_iter().map(|(_, file)| file).collect())
}

pub(crate) fn merging(p: &Programs) -> Result<Vec<Row>> {
    let (long, short) = (rally(p, 300_000)?, rally(p, 30_000)?);
    let merge = |files: &[PathBuf]| {
        let mut merge = p.ours("syndicate-trace");
        merge.args(["merge", "-o"]).arg(p.file("joint.msd")).args(files);
        run_with_peak(&merge)
    };
    let [merging, stats, peak, short_peak] = medians(p.rounds, || {
        let ((merged, peak), (_, short_peak)) = (merge(&long)?, merge(&short)?);
        let stats = long.iter().map(|file| Ok(run(&mut p.stats(file))?.seconds));
        Ok([merged.seconds, stats.sum::<Result<f64>>()?, peak, short_peak])
    })?;
    Ok(vec![
        Row::new(Seconds, [merging, stats], "`stats` on each", Within(5.0)),
        Row::new(Memory, [peak, short_peak], "a tenth as many", Within(1.5)),
    ])
}
