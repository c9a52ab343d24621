//! Sequential code that waits.

use std::thread;

use crate::stage::*;

#[test]
fn a_script_waits_for_events_and_time() {
    let log = run(|t| {
        hold(t, 1, 2, Item(5));
        t.spawn("echo", |t| t.on_message(pat!(Say(n)), |t, n| t.send(Pair(n, n + 1))));
        t.on_stop(|_| note!("done"));
        t.script(async |s| {
            note!("+{}", s.until_asserted(pat!(Item(n))).await);
            note!("-{}", s.until_retracted(pat!(Item(n))).await);
            s.send(Say(1));
            note!("{}", s.until_message(pat!(Pair(1, n))).await);
            s.sleep(secs(3)).await;
            note!("{:?}", s.turn(|t| t.now()).await);
        });
    });
    assert_eq!(log, "+5; -5; 2; 5s; done");
}

#[test]
fn a_flush_waits_for_earlier_actions() {
    let log = watched(|t| {
        t.script(async |s| {
            s.send(Say(1));
            note!("sent");
            s.flush().await;
            note!("flushed");
        })
    });
    assert_eq!(log, "sent; say 1; flushed");
}

#[test]
fn an_immediate_query_gives_what_is_there() {
    let log = run(|t| {
        hold(t, 1, 4, Item(1));
        hold(t, 1, 4, Item(2));
        t.script(async |s| {
            for pause in [2, 0, 3] {
                s.sleep(secs(pause)).await;
                note!("{:?}", s.query(|t| t.query_set(pat!(Item(n)))).await);
                note!("{:?}", s.query(|t| t.query_count(pat!(Item(n)))).await);
            }
        });
    });
    assert_eq!(log, "{1, 2}; 2; {1, 2}; 2; {}; 0");
}

#[test]
fn another_thread_wakes_a_foreign_future() {
    let log = run(|t| {
        let (sender, receiver) = tokio::sync::oneshot::channel();
        t.script(async |_| note!("{}", receiver.await.unwrap()));
        t.after_flush(|_| drop(thread::spawn(|| sender.send(7))));
    });
    assert_eq!(log, "7");
}

#[test]
fn a_script_is_dropped_with_its_facet() {
    struct Guard;
    impl Drop for Guard {
        fn drop(&mut self) {
            note!("dropped");
        }
    }
    let log = run(|t| {
        t.react(|t| {
            t.script(async |s| {
                let _guard = Guard;
                s.sleep(secs(2)).await;
                note!("woke");
            });
            t.stop_after(secs(1), |_| ());
        });
        t.after(secs(3), |_| note!("later"));
    });
    assert_eq!(log, "dropped; later");
}

#[test]
fn an_error_in_a_script_crashes_its_actor() {
    let log = watched(|t| {
        t.script(async |s| {
            s.flush().await;
            s.send(Say(1));
            Err::<(), Failure>("oops".into())
        })
    });
    assert_eq!(log, "crash: oops");
}
