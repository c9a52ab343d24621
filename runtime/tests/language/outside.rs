//! Threads, async tasks and timers.

use std::sync::mpsc::{Sender, channel};
use std::thread;
use std::time::Duration;

use syndicate_runtime::trace::{self, Kind, Tracer};
use syndicate_runtime::{Change, Clock, Handle};

use crate::stage::*;

const ANSWERS: [Change<i64>; 3] = [Change::Asserted(2), Change::Message(6), Change::Retracted(2)];

/// Returns only if the ground ends once the client has dropped its handle.
fn serve(client: fn(Handle) -> [Change<i64>; 3]) -> [Change<i64>; 3] {
    let (sender, handle) = channel();
    let client = thread::spawn(move || client(handle.recv().unwrap()));
    let log = run(move |t| {
        t.during(pat!(Item(n)), |t, n| t.assert(Pair(n, n + 1)));
        t.on_message(pat!(Say(n)), |t, n| t.send(Pair(n, n + 1)));
        sender.send(t.handle("client")).unwrap();
    });
    assert_eq!(log, "");
    client.join().unwrap()
}

#[test]
fn a_thread_takes_part() {
    let answers = serve(|handle| {
        let mut changes = handle.observe(pat!(Pair(_, n))).unwrap();
        let held = handle.assert(Item(1)).unwrap();
        let first = changes.recv().unwrap();
        handle.send(Say(5)).unwrap();
        drop(held);
        [first, changes.recv().unwrap(), changes.recv_timeout(secs(60)).unwrap().unwrap()]
    });
    assert_eq!(answers, ANSWERS);
}

#[test]
fn a_tokio_task_takes_part() {
    let answers = serve(|handle| {
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        let task = runtime.spawn(async move {
            let mut changes = handle.observe(pat!(Pair(_, n))).unwrap();
            let held = handle.assert(Item(1)).unwrap();
            handle.send(Say(5)).unwrap();
            drop(held);
            [changes.next().await, changes.next().await, changes.next().await].map(Result::unwrap)
        });
        runtime.block_on(task).unwrap()
    });
    assert_eq!(answers, ANSWERS);
}

#[test]
fn busy_actors_do_not_starve_a_timer() {
    let log = run_on(Ground::new(), |t| {
        t.spawn("pong", |t| t.on_message(pat!(Say(0)), |t, ()| t.send(Say(1))));
        t.on_message(pat!(Say(1)), |t, ()| {
            assert!(t.now() < secs(60), "starved");
            t.send(Say(0));
        });
        t.send(Say(0));
        t.stop_after(Duration::from_millis(10), |_| note!("rang"));
    });
    assert_eq!(log, "rang");
}

#[test]
fn a_stimulus_causes_the_turn_of_a_timer() {
    struct Forward(Sender<trace::Record>);
    impl Tracer for Forward {
        fn record(&mut self, record: &trace::Record) {
            self.0.send(record.clone()).unwrap();
        }
    }
    let (sender, records) = channel();
    let ground = Ground::new().clock(Clock::Virtual).trace([Forward(sender)]);
    run_on(ground, |t| t.after(secs(1), |t| t.log("rang")));
    let records: Vec<_> = records.try_iter().collect();
    let logged = records.iter().position(|record| matches!(record.kind, Kind::Log(..))).unwrap();
    let turn = records[..logged].iter().rfind(|record| record.kind == Kind::TurnBegin).unwrap();
    let cause = records.iter().find(|record| Some(record.step) == turn.cause).unwrap();
    let Kind::Stimulus(source) = &cause.kind else { panic!("{cause:?}") };
    assert_eq!(source.label(), Some("timer".into()));
    assert_eq!(cause.actor, records[logged].actor);
}
