//! `syndicate-peer WORKLOAD [--actors K] [--count N] [--trace FILE] [--runtime current|multi]`
//!
//! Prints `N events in S s`, timed from the first event to the end of the final flush.

mod bank;
mod trace_file;
mod workloads;

use std::env;

use syndicate::actor::{Actor, ActorResult};
use syndicate::dataspace::Dataspace;
use tokio::runtime::Builder;

use trace_file::TraceFile;
use workloads::Run;

fn main() -> ActorResult {
    let mut arguments = env::args().skip(1);
    let workload = match arguments.next().as_deref() {
        Some("ping-pong") => workloads::ping_pong,
        Some("broadcast") => workloads::broadcast,
        Some("toggle") => workloads::toggle,
        Some("bank") => bank::bank,
        _ => return Err("name a workload: ping-pong, broadcast, toggle or bank".into()),
    };
    let (mut actors, mut count, mut trace) = (10, 100_000, None);
    let mut runtime = Builder::new_current_thread();
    while let Some(option) = arguments.next() {
        let value = arguments.next().ok_or_else(|| format!("{option} needs a value"))?;
        match (option.as_str(), value.as_str()) {
            ("--actors", _) => actors = value.parse()?,
            ("--count", _) => count = value.parse()?,
            ("--trace", _) => trace = Some(value),
            ("--runtime", "current") => runtime = Builder::new_current_thread(),
            ("--runtime", "multi") => runtime = Builder::new_multi_thread(),
            _ => return Err(format!("cannot use {option} {value}").into()),
        }
    }
    if actors < 1 || count < 1 {
        return Err("--actors and --count must be at least 1".into());
    }
    runtime.enable_time().build()?.block_on(async {
        let trace = trace.as_deref().map(TraceFile::create).transpose()?;
        let run = Run::new(actors, count);
        Actor::top(trace.as_ref().map(TraceFile::collector), move |t| {
            let _ = t.prevent_inert_check();
            let dataspace = Dataspace::new(t, None);
            workload(t, &dataspace, run);
            Ok(())
        });
        let started = run.finished().await;
        if let Some(trace) = trace {
            trace.flush().await;
        }
        println!("{count} events in {:.6} s", started.elapsed().as_secs_f64());
        Ok(())
    })
}
