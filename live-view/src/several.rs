//! Attaches to several running programs, and gives their streams as one.

use std::collections::HashSet;
use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use syndicate_tracer::Reader;
use syndicate_tracer::merge::Gathering;
use syndicate_tracer::programs;

/// How often to look for programs that are not attached.
const RETRY: Duration = Duration::from_millis(200);

/// Watches these addresses, or with none all of this user's programs, until `is_over`.
pub(crate) fn joint_stream(
    addresses: Vec<String>,
    is_over: impl Fn() -> bool + Send + 'static,
) -> io::Result<io::PipeReader> {
    let (stream, pipe) = io::pipe()?;
    let (gathering, attached) = (Gathering::start(pipe)?, Arc::new(Mutex::new(HashSet::new())));
    let lock = |set: &Mutex<HashSet<String>>, change: &dyn Fn(&mut HashSet<String>) -> bool| {
        change(&mut set.lock().unwrap_or_else(PoisonError::into_inner))
    };
    thread::Builder::new().name("several".into()).spawn(move || {
        while !is_over() {
            let listed = addresses.is_empty().then(programs::list).and_then(Result::ok);
            let found = listed.into_iter().flatten().map(|program| program.address);
            for address in found.chain(addresses.clone()) {
                if lock(&attached, &|set| set.insert(address.clone())) {
                    let (gathering, attached) = (gathering.clone(), attached.clone());
                    thread::spawn(move || {
                        attach(&address, &gathering);
                        lock(&attached, &|set| set.remove(&address));
                    });
                }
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
