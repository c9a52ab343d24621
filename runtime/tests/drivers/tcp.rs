//! The client side of the TCP driver. The samples' tests cover the server side.

use std::cell::RefCell;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::rc::Rc;
use std::thread;
use std::time::Duration;

use syndicate_runtime::drivers::tcp::{
    self, TcpConnect, TcpConnected, TcpFailed, TcpInLine, TcpOutLine,
};
use syndicate_runtime::prelude::*;

/// Says `hello` to `address`, and returns what it hears. The ground must end by itself.
fn converse(address: String) -> Vec<String> {
    let heard = Rc::new(RefCell::new(Vec::new()));
    let (lines, failures) = (heard.clone(), heard.clone());
    Ground::new()
        .run(move |t| {
            tcp::start(t);
            let id = t.fresh_id();
            t.assert(TcpConnect { id, address });
            t.on_asserted(pat!(TcpConnected { ^id }), move |t, ()| {
                t.send(TcpOutLine { id, line: "hello".into() })
            });
            t.on_message(pat!(TcpInLine { ^id, line }), move |_, line| {
                lines.borrow_mut().push(line)
            });
            t.on_asserted(pat!(TcpFailed { ^id, error }), move |_, error| {
                failures.borrow_mut().push(error)
            });
        })
        .unwrap();
    heard.take()
}

/// A server for one client, which gets the connection once the greeting has come.
fn serve(then: fn(TcpStream)) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    thread::spawn(move || {
        let (mut client, mut greeting) = (listener.accept().unwrap().0, [0; 6]);
        client.read_exact(&mut greeting).unwrap();
        assert_eq!(&greeting, b"hello\n");
        then(client);
    });
    port
}

#[test]
fn connects_by_name_and_reads_lines_to_the_end() {
    let port = serve(|mut client| client.write_all(b"one\r\n\ntw\xffo").unwrap());
    assert_eq!(converse(format!("localhost:{port}")), ["one", "", "tw\u{fffd}o"]);
}

#[test]
fn a_reset_becomes_an_assertion() {
    let port =
        serve(|client| socket2::SockRef::from(&client).set_linger(Some(Duration::ZERO)).unwrap());
    assert!(converse(format!("127.0.0.1:{port}")).concat().contains("reset"));
}

#[test]
fn a_refusal_becomes_an_assertion() {
    // Bound but not listening, so that no other test can take the port.
    let closed = socket2::Socket::new(socket2::Domain::IPV4, socket2::Type::STREAM, None).unwrap();
    closed.bind(&"127.0.0.1:0".parse::<std::net::SocketAddr>().unwrap().into()).unwrap();
    assert!(
        converse(closed.local_addr().unwrap().as_socket().unwrap().to_string())
            .concat()
            .contains("refused")
    );
}
