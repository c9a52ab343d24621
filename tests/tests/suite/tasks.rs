//! Causes that run through handles, tokio tasks and timers.

use std::time::Duration;

use syndicate_runtime::prelude::*;
use syndicate_runtime::{Change, Closed, Handle};
use tokio::runtime::{Builder, Runtime};

use crate::sheet::Sheet;
use crate::tools::Bench;

#[derive(Record)]
struct Lookup(String);
#[derive(Record)]
struct Found(String, usize);

const WORDS: [&str; 3] = ["ash", "beech", "cypress"];

fn tokio() -> Runtime {
    Builder::new_multi_thread().worker_threads(1).build().unwrap()
}

/// Takes all the requests, and then answers them from the last to the first.
async fn serve(handle: Handle, answer: fn(String) -> Found, is_exact: bool) -> Result<(), Closed> {
    let (mut requests, mut open) = (handle.observe(pat!(Lookup(word)))?, Vec::new());
    while open.len() < WORDS.len()
        && let Change::Asserted(word) = requests.next().await?
    {
        open.push((word, requests.cause()));
    }
    for (word, cause) in open.into_iter().rev() {
        let handle = if is_exact { handle.because(cause) } else { handle.clone() };
        tokio::spawn(async move { handle.send(answer(word)) });
    }
    Ok(())
}

fn record_service(answer: fn(String) -> Found, is_exact: bool) -> Bench {
    let (bench, runtime) = (Bench::new(), tokio());
    let tasks = runtime.handle().clone();
    bench.trace("t.msd", move |t| {
        tasks.spawn(serve(t.handle("service"), answer, is_exact));
        for word in WORDS {
            t.spawn(word, move |t| {
                t.during(pat!(Observe(Lookup(_))), move |t, ()| t.assert(Lookup(word.into())))
            });
        }
    });
    bench
}

/// The third line of the answer: after the action and the stimulus.
fn behind(bench: &Bench, word: &str) -> serde_json::Value {
    let line = format!("syndicate-trace why --json --match 'found(_, {})' t.msd", word.len());
    bench.json(&line)["causes"][2].clone()
}

#[test]
fn a_task_carries_its_cause_exactly() {
    let bench = record_service(|word| Found("tree".into(), word.len()), true);
    for word in WORDS {
        let cause = behind(&bench, word);
        assert_eq!(cause["text"], format!("service learns + lookup({word:?}) from {word}"));
        assert!(cause["guess"].is_null());
    }
}

#[test]
fn otherwise_the_cause_is_guessed_and_marked() {
    let bench = record_service(|word| Found(word.clone(), word.len()), false);
    for word in WORDS {
        let cause = behind(&bench, word);
        assert_eq!(cause["text"], format!("service learns + lookup({word:?}) from {word} (guess)"));
        assert_eq!(cause["guess"], true);
    }
    assert!(bench.ok("syndicate-trace log t.msd").contains("woken by handle, probably for step"));
    Sheet::of(&bench, "t.msd").saying("note", "≈ for step");
}

#[test]
fn a_held_that_is_dropped_says_whether_by_a_panic() {
    let bench = Bench::new();
    bench.trace("t.msd", |t| {
        let handle = t.handle("thread");
        std::thread::spawn(move || {
            drop(handle.assert("brief"));
            let _held = handle.assert("lasting");
            panic!("out of paper");
        });
    });
    let line = line!() - 3;
    let log = bench.ok("syndicate-trace log t.msd");
    assert!(log.contains("drops its Held of \"brief\"\n"), "{log}");
    let by_panic = format!("\"lasting\" in a panic: out of paper  [{}:{line}]", file!());
    assert!(log.contains(&by_panic) && log.contains("drops a handle in a panic"), "{log}");
    assert!(bench.ok(r#"syndicate-trace why --match '"lasting"' t.msd"#).contains(&by_panic));
    Sheet::of(&bench, "t.msd").saying("crash", "drops a handle in a panic");
}

#[test]
fn a_timer_leads_back_to_what_set_it_without_every_tick() {
    fn tick(t: &mut Turn, left: u32) {
        t.after(Duration::from_micros(10), move |t| {
            if left == 0 { t.send("done") } else { tick(t, left - 1) }
        });
    }
    let bench = Bench::new();
    bench.trace("t.msd", |t| {
        t.spawn("clock", |t| t.on_message(pat!("start"), |t, ()| tick(t, 200)));
        t.spawn("hand", |t| t.send("start"));
    });
    let why = bench.ok(r#"syndicate-trace why --match '"done"' t.msd"#);
    assert!(
        why.contains("(after 200 more like it)") && why.contains("hand sends \"start\""),
        "{why}"
    );
}
