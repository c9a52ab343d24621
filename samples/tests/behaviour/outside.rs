//! The samples that use timers, the terminal, files and UDP.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::UdpSocket;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use crate::{lines, sample};

const PATIENCE: Duration = Duration::from_secs(60);

/// A sample that is ended when the test is.
struct Running(Child, Receiver<String>);

impl Running {
    fn start(command: &mut Command) -> Running {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (output, (sender, lines)) = (child.stdout.take().unwrap(), mpsc::channel());
        std::thread::spawn(move || {
            BufReader::new(output).lines().map_while(Result::ok).try_for_each(|l| sender.send(l))
        });
        Running(child, lines)
    }

    fn line(&self) -> String {
        self.1.recv_timeout(PATIENCE).unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[test]
fn flip_flop_alternates() {
    let states = ["Flip-flop is active", "Flip-flop is inactive"];
    assert_eq!(lines("flip-flop --period 1"), states.repeat(2));
}

#[test]
fn running_total_skips_what_is_no_number() {
    let mut total = Running::start(&mut sample("running-total"));
    total.0.stdin.take().unwrap().write_all(b"3\nfour\n\xff\n-1\r\n0.5").unwrap();
    for sum in ["0", "3", "2", "2.5"] {
        assert_eq!(total.line(), format!("The total is {sum}."));
    }
    assert_eq!(total.line(), "Goodbye!");
    assert!(total.0.wait().unwrap().success());
}

#[test]
fn make_recompiles_what_changes() {
    let folder = tempfile::tempdir().unwrap();
    let make = Running::start(sample("make").arg(folder.path()));
    for code in [3, 4] {
        let draft = folder.path().join("draft");
        fs::write(&draft, format!("int main(void) {{ return {code}; }}")).unwrap();
        fs::rename(draft, folder.path().join("x.c")).unwrap();
        assert_eq!(make.line(), "compiled x.c");
        assert_eq!(Command::new(folder.path().join("x")).status().unwrap().code(), Some(code));
    }
}

#[test]
fn make_once_ends_and_says_whether_all_was_built() {
    let folder = tempfile::tempdir().unwrap();
    let succeeds = |name| {
        sample("make --once").arg(folder.path().join(name)).output().unwrap().status.success()
    };
    assert!(succeeds("."));
    assert!(!succeeds("missing"));
    fs::write(folder.path().join("good.c"), "int main(void) { return 0; }").unwrap();
    assert!(succeeds("."));
    assert!(folder.path().join("good").exists());
    fs::write(folder.path().join("bad.c"), "not C").unwrap();
    assert!(!succeeds("."));
}

#[test]
fn udp_echo_echoes_and_reports_a_port_in_use() {
    let echo = Running::start(&mut sample("udp-echo --port 0"));
    let greeting = echo.line();
    let port = greeting.strip_prefix("listening on 127.0.0.1:").unwrap();
    let client = UdpSocket::bind("127.0.0.1:0").unwrap();
    client.set_read_timeout(Some(PATIENCE)).unwrap();
    client.connect(format!("127.0.0.1:{port}")).unwrap();
    for datagram in [&b"hello"[..], b"", &[0xff; 2000]] {
        let mut buffer = [0; 4096];
        client.send(datagram).unwrap();
        let length = client.recv(&mut buffer).unwrap();
        assert_eq!(&buffer[..length], datagram);
    }
    let second = sample("udp-echo --port").arg(port).output().unwrap();
    assert!(!second.status.success());
    assert!(String::from_utf8_lossy(&second.stderr).contains("in use"));
}
