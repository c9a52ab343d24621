//! What `diff` leaves out: the ports that the system chose, and what it is told to ignore.

use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, SystemTime};

use syndicate_runtime::Id;
use syndicate_runtime::drivers::tcp::{self, *};
use syndicate_runtime::prelude::*;

use crate::tools::Bench;

#[derive(Record)]
struct Caller(SocketAddr, u16);

fn record_server(bench: &Bench, name: &str, request: &'static str) {
    let (keep, _clients) = std::sync::mpsc::channel();
    bench.trace(name, move |t| {
        tcp::start(t);
        t.assert(TcpListen { address: "127.0.0.1:0".into() });
        t.on_asserted(pat!(TcpListening { local, .. }), move |t, local| {
            t.log(format_args!("listening on {local}"));
            let mut client = TcpStream::connect(local).unwrap();
            client.write_all(request.as_bytes()).unwrap();
            keep.send(BufReader::new(client).lines()).unwrap();
        });
        t.during(pat!(TcpConnection { id, peer as SocketAddr, .. }), |t, (id, peer)| {
            t.assert(Caller(peer, peer.port()));
            t.assert(TcpAccepted { id });
            t.on_message(pat!(TcpInLine { ^id, .. }), |t, ()| t.quit_dataspace());
        });
    });
}

#[test]
fn like_runs_of_a_server_agree_and_a_changed_request_does_not() {
    let bench = Bench::new();
    for (name, request) in
        [("a.msd", "GET 8080\n"), ("b.msd", "GET 8080\n"), ("c.msd", "GET 8081\n")]
    {
        record_server(&bench, name, request);
    }
    assert!(bench.ok("syndicate-trace diff a.msd b.msd").starts_with("the runs agree, in all"));
    let changed = bench.run("syndicate-trace diff a.msd c.msd");
    assert!(changed.code == Some(1) && changed.out.contains("GET 8081"), "{changed:?}");
}

#[derive(Record)]
struct Leader(Id, u16);
#[derive(Record)]
struct Follows(Id, Id);

/// The followers look alike until the leader has its number, and 5000 is a port in one run only.
#[test]
fn a_number_that_is_a_port_by_chance_changes_no_later_name() {
    let bench = Bench::new();
    for (name, port) in [("a.msd", 5000), ("b.msd", 6000)] {
        bench.trace(name, move |t| {
            let local = format!("127.0.0.1:{port}");
            t.send(TcpListening { address: "127.0.0.1:0".into(), local });
            let [leader, a, b, c] = [(); 4].map(|()| t.fresh_id());
            t.assert(Leader(leader, 5000));
            t.assert(Follows(leader, a));
            t.assert(Follows(b, c));
            t.send(Follows(c, b));
        });
    }
    assert!(bench.ok("syndicate-trace diff a.msd b.msd").starts_with("the runs agree, in all"));
}

#[derive(Record)]
struct Stamped(String, SystemTime);
#[derive(Record)]
struct Heartbeat(u64);

#[test]
fn ignored_values_are_left_out_whole_or_inside_others() {
    let bench = Bench::new();
    for (name, word, beats) in [("a.msd", "hi", 1), ("b.msd", "hi", 3), ("c.msd", "ho", 1)] {
        bench.trace(name, move |t| {
            t.on_message(pat!(Heartbeat(_)), |_, ()| {});
            t.log(format_args!("run {name}"));
            t.assert(Stamped(word.into(), SystemTime::now()));
            (0..beats)
                .for_each(|n| t.after(Duration::from_millis(n), move |t| t.send(Heartbeat(n))));
        });
    }
    let ignored =
        ["'system-time(_)'", "'heartbeat(_)'", "'log(info, _)'"].map(|it| format!("--ignore {it}"));
    let code = |options: &[&str], other| {
        bench.run(&format!("syndicate-trace diff {} a.msd {other}", options.join(" "))).code
    };
    let [time, beat, log] = ignored.each_ref().map(String::as_str);
    assert_eq!(code(&[time, beat, log], "b.msd"), Some(0));
    assert_eq!(code(&[time, beat, log], "c.msd"), Some(1));
    for too_few in [[time, beat], [time, log], [beat, log]] {
        assert_eq!(code(&too_few, "b.msd"), Some(1), "{too_few:?}");
    }
}
