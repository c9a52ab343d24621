//! No data is lost when either side of a TCP connection ends.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::mpsc::Receiver;
use std::time::Duration;

use syndicate_runtime::Clock;
use syndicate_runtime::drivers::tcp::{self, *};
use syndicate_runtime::prelude::*;

use crate::{launch, rest};

#[derive(Record)]
struct Relay(Id, String, u32);

#[derive(Record)]
struct Spin;

/// Serves one client with `session`, and connects to it. The program ends when that client has gone.
fn connect_to(session: fn(&mut Turn, Id)) -> (TcpStream, Receiver<String>) {
    let reports = launch(Clock::Real, move |t, report| {
        tcp::start(t);
        t.spawn("replier", |t| {
            t.on_message(pat!(Relay(id, line, hops)), |t, (id, line, hops)| match hops {
                0 => t.send(TcpOutLine { id, line }),
                _ => t.send(Relay(id, line, hops - 1)),
            })
        });
        t.during_spawn(pat!(TcpConnection { id, .. }), move |t, id| {
            t.assert(TcpAccepted { id });
            session(t, id);
        });
        t.react(|t| {
            t.assert(TcpListen { address: "127.0.0.1:0".into() });
            t.on_asserted(pat!(TcpListening { local, .. }), move |_, at| report.send(at).unwrap());
            t.stop_when_asserted(pat!(TcpConnection { .. }), |_, ()| {});
        });
    });
    let client = TcpStream::connect(reports.recv().unwrap()).unwrap();
    client.set_read_timeout(Some(crate::PATIENCE)).unwrap();
    (client, reports)
}

/// Does as `nc -N`: sends its input, ends it, and reads to the end.
fn exchange(input: &[u8], session: fn(&mut Turn, Id)) -> String {
    let ((mut client, reports), mut output) = (connect_to(session), String::new());
    client.write_all(input).unwrap();
    client.shutdown(Shutdown::Write).unwrap();
    client.read_to_string(&mut output).unwrap();
    rest(reports);
    output
}

fn reply_through_another_actor(t: &mut Turn, id: Id) {
    t.on_message(pat!(TcpInLine { ^id, line }), move |t, line| t.send(Relay(id, line, 1000)));
}

#[test]
fn all_output_arrives_though_the_client_keeps_talking() {
    let (mut client, reports) = connect_to(|t, id| {
        t.send(TcpOut { id, bytes: vec![7; 1 << 20] });
        t.stop();
    });
    let (mut received, mut buffer) = (0, [0; 16 << 10]);
    loop {
        client.write_all(&[b'x'; 40_000]).unwrap();
        match client.read(&mut buffer).unwrap() {
            0 => break,
            count => received += count,
        }
    }
    assert_eq!(received, 1 << 20);
    drop(client);
    rest(reports);
}

#[test]
fn replies_that_other_actors_give_go_out_after_the_input_has_ended() {
    assert_eq!(exchange(b"hello\nworld", reply_through_another_actor), "hello\nworld\n");
}

#[test]
fn the_connection_ends_though_the_ground_is_never_idle() {
    let output = exchange(b"hello\n", |t, id| {
        reply_through_another_actor(t, id);
        t.on_message(pat!(Spin), |t, ()| t.send(Spin));
        t.send(Spin);
    });
    assert_eq!(output, "hello\n");
}

#[test]
fn a_half_open_connection_waits_for_a_timer() {
    let output = exchange(b"a\nb\n", |t, id| {
        t.assert(TcpHalfOpen { id });
        let lines = t.field(0);
        t.on_message(pat!(TcpInLine { ^id, .. }), move |_, ()| lines.update(|lines| *lines += 1));
        t.on_asserted(pat!(TcpInputEnded { ^id }), move |t, ()| {
            t.after(Duration::from_millis(50), move |t| {
                t.send(TcpOutLine { id, line: format!("{} lines", lines.get()) });
                t.stop();
            })
        });
    });
    assert_eq!(output, "2 lines\n");
}

#[test]
fn a_half_open_connection_ends_when_it_is_no_longer_wanted() {
    let output = exchange(b"", |t, id| {
        t.react(|t| {
            t.assert(TcpHalfOpen { id });
            t.stop_when_asserted(pat!(TcpInputEnded { ^id }), |_, ()| {});
        });
        t.on_stop(move |t| t.send(TcpOutLine { id, line: "bye".into() }));
    });
    assert_eq!(output, "bye\n");
}

#[test]
fn lines_before_one_that_is_too_long_get_their_replies() {
    let input = [b"hello\n".as_slice(), &[b'x'; 3 * MAX_LINE_BYTES]].concat();
    assert_eq!(exchange(&input, reply_through_another_actor), "hello\n");
}
