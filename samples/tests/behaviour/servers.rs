//! `echo` and `chat`, against real TCP clients.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::sample;

struct Server(Child, String);

impl Server {
    fn start(name: &str) -> Server {
        let mut child = sample(&format!("{name} --port 0 --seconds 600"))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut line = String::new();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        Server(child, line.trim().strip_prefix("listening on ").unwrap().to_owned())
    }

    fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(&self.1).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

fn line(stream: &mut TcpStream) -> String {
    let mut line = String::new();
    BufReader::with_capacity(1, stream).read_line(&mut line).unwrap();
    line.trim_end().to_owned()
}

/// Connects a second client, and returns it with its name as the first one hears it.
fn join(server: &Server, witness: &mut TcpStream) -> (TcpStream, String) {
    let guest = server.connect();
    (guest, line(witness).strip_suffix(" arrived").unwrap().to_owned())
}

#[test]
fn clients_chat_and_one_that_is_killed_has_left() {
    let server = Server::start("chat");
    let mut alice = server.connect();
    let her_name = line(&mut alice).strip_suffix(" arrived").unwrap().to_owned();
    let (mut bob, his_name) = join(&server, &mut alice);
    assert_eq!(
        [line(&mut bob), line(&mut bob)],
        [format!("{her_name} arrived"), format!("{his_name} arrived")]
    );

    bob.write_all(b"hi\r\n").unwrap();
    assert_eq!(
        [line(&mut alice), line(&mut bob)],
        [format!("{his_name}: hi"), format!("{his_name}: hi")]
    );

    // This is what the system does for a killed process that leaves input unread.
    socket2::SockRef::from(&bob).set_linger(Some(Duration::ZERO)).unwrap();
    drop(bob);
    assert_eq!(line(&mut alice), format!("{his_name} left"));

    let (mut carol, name) = join(&server, &mut alice);
    carol.write_all(b"last words").unwrap();
    carol.shutdown(Shutdown::Write).unwrap();
    assert_eq!(
        [line(&mut alice), line(&mut alice)],
        [format!("{name}: last words"), format!("{name} left")]
    );
}

#[test]
fn a_line_that_never_ends_is_cut_off() {
    let server = Server::start("chat");
    let mut witness = server.connect();
    line(&mut witness);
    let (mut rambler, name) = join(&server, &mut witness);
    let _ = rambler.write_all(&[b'x'; 70_000]);
    assert_eq!(line(&mut witness), format!("{name} left"));
}

#[test]
fn a_peer_that_never_reads_is_cut_off() {
    let server = Server::start("echo");
    let mut deaf = server.connect();
    assert!(
        (0..1024).any(|_| deaf.write_all(&[0; 64 << 10]).is_err()),
        "64 MB were taken without being read back"
    );
}

#[test]
fn echo_sends_everything_back_after_the_client_has_finished() {
    let server = Server::start("echo");
    let (mut client, mut back) = (server.connect(), Vec::new());
    let sent: Vec<u8> = (0..3_000_000_u32).map(|n| (n % 251) as u8).collect();
    client.write_all(&sent).unwrap();
    client.shutdown(Shutdown::Write).unwrap();
    client.read_to_end(&mut back).unwrap();
    assert!(back == sent, "{} of {} bytes came back", back.len(), sent.len());
}

#[test]
fn echo_holds_five_thousand_connections() {
    assert!(
        rlimit::increase_nofile_limit(8192).unwrap() > 5500,
        "this test needs a higher limit on open files"
    );
    let server = Server::start("echo");
    let mut clients: Vec<TcpStream> = Vec::new();
    for number in 0..5000 {
        clients.push(server.connect());
        if number % 500 == 0 {
            writeln!(clients[number], "caught up").unwrap();
            assert_eq!(line(&mut clients[number]), "caught up");
        }
    }
    clients
        .iter_mut()
        .enumerate()
        .for_each(|(number, client)| client.write_all(format!("{number}\n").as_bytes()).unwrap());
    clients
        .iter_mut()
        .enumerate()
        .for_each(|(number, client)| assert_eq!(line(client), number.to_string()));
}

#[test]
fn a_port_in_use_is_reported() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let output =
        sample(&format!("chat --port {}", taken.local_addr().unwrap().port())).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("in use"));
}
