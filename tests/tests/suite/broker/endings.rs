//! However a connection ends, its assertions go at both ends, and come back with it.

use std::net::TcpListener;
use std::time::{Duration, Instant};

use syndicate_runtime::drivers::broker::{BrokerDisconnected, Client};
use syndicate_runtime::prelude::*;

use super::{hub, peer};
use crate::tools::{Bench, free_port};

#[test]
fn a_peer_has_left_once_it_closes_is_killed_or_freezes() {
    let bench = Bench::new();
    let (_hub, url) = hub(&bench, "");
    let mut alice = peer(&bench, &url, "alice");
    for signal in [libc::SIGINT, libc::SIGKILL, libc::SIGSTOP] {
        let bob = peer(&bench, &url, "bob");
        assert_eq!(alice.line(), "bob arrived");
        bob.0.signal(signal);
        assert_eq!(alice.line(), "bob left");
        if signal == libc::SIGSTOP {
            bob.0.signal(libc::SIGCONT);
            assert_eq!(alice.line(), "bob arrived");
        }
    }
}

#[test]
fn peers_outlive_a_hub_that_freezes_or_is_killed_and_say_it_all_again() {
    let bench = Bench::new();
    let port = format!("--port {}", free_port());
    let (first, url) = hub(&bench, &port);
    let (mut alice, _bob) = (peer(&bench, &url, "alice"), peer(&bench, &url, "bob"));
    assert_eq!(alice.line(), "bob arrived");
    first.0.signal(libc::SIGSTOP);
    assert_eq!(alice.line(), "bob left");
    drop(first);
    let _second = hub(&bench, &port);
    assert_eq!(alice.line(), "bob arrived");
}

#[test]
fn a_client_waits_twice_as_long_each_time() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let client = Client::new(&format!("ws://{}", listener.local_addr().unwrap())).unwrap();
    let (handles, handle) = std::sync::mpsc::channel();
    let program = std::thread::spawn(move || {
        Ground::new().run(move |t| {
            client.start(t);
            handles.send(t.handle("test")).unwrap();
            t.on_message(pat!("stop"), |t, ()| {
                t.on_asserted(pat!(BrokerDisconnected { .. }), |t, ()| t.quit_dataspace())
            });
        })
    });
    let calls = [(); 5].map(|()| listener.accept().map(|_| Instant::now()).unwrap());
    for (pair, millis) in calls.windows(2).zip([100, 200, 400, 800]) {
        assert!(pair[1] - pair[0] >= Duration::from_millis(millis));
    }
    handle.recv().unwrap().send("stop").unwrap();
    program.join().unwrap().unwrap();
}
