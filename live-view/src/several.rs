//! Attaches to several running programs, and gives their streams as one.

use std::collections::HashMap;
use std::io;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use syndicate_tracer::Reader;
use syndicate_tracer::merge::Gathering;
use syndicate_tracer::programs;

/// How often to look for a program that is not there yet.
pub(crate) const RETRY: Duration = Duration::from_millis(200);

/// Watches these addresses, or with none all of this user's programs, until `is_over`.
pub(crate) fn joint_stream(
    addresses: Vec<String>,
    is_over: impl Fn() -> bool + Send + 'static,
) -> io::Result<io::PipeReader> {
    let (stream, pipe) = io::pipe()?;
    let gathering = Gathering::start(pipe)?;
    thread::Builder::new().name("several".into()).spawn(move || {
        let mut attached = HashMap::<String, JoinHandle<_>>::new();
        while !is_over() {
            attached.retain(|_, reader| !reader.is_finished());
            let listed = addresses.is_empty().then(programs::list).and_then(Result::ok);
            let found = listed.into_iter().flatten().map(|program| program.address);
            for address in found.chain(addresses.clone()) {
                attached.entry(address.clone()).or_insert_with(|| {
                    let gathering = gathering.clone();
                    thread::spawn(move || attach(&address, &gathering))
                });
            }
            thread::sleep(RETRY);
        }
    })?;
    Ok(stream)
}

fn attach(address: &str, gathering: &Gathering) -> Option<()> {
    let reader = Reader::new(programs::connect(address).ok()?, address).ok()?;
    let name = format!("{} {}", reader.header().program.as_deref()?, reader.header().pid?);
    gathering.add(name, reader);
    Some(())
}
