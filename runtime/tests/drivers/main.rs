//! The drivers, as their clients see them.
#![allow(clippy::unwrap_used, reason = "this is all test code")]

mod files;
mod tcp;
mod tcp_endings;
mod terminal;
mod timer;
mod udp;

use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use syndicate_runtime::{Clock, Ground, Turn};

const PATIENCE: Duration = Duration::from_secs(60);

/// Runs a program on a thread of its own. The channel closes when the program has ended.
fn launch<T: Send + 'static>(
    clock: Clock,
    program: impl FnOnce(&mut Turn, Sender<T>) + Send + 'static,
) -> Receiver<T> {
    let (report, reports) = mpsc::channel();
    std::thread::spawn(move || {
        let _running = report.clone();
        Ground::new().clock(clock).run(|t| program(t, report)).unwrap();
    });
    reports
}

/// All that a program reports before it ends by itself.
#[track_caller]
fn rest<T>(reports: Receiver<T>) -> Vec<T> {
    let mut all = Vec::new();
    loop {
        match reports.recv_timeout(PATIENCE) {
            Ok(report) => all.push(report),
            Err(mpsc::RecvTimeoutError::Disconnected) => return all,
            Err(mpsc::RecvTimeoutError::Timeout) => panic!("the program did not end"),
        }
    }
}
