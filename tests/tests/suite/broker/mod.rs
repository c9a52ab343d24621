//! The broker, against clients that are written from the manual and use none of our code.

mod endings;
mod limits;
mod wire;

use std::io::{BufRead, BufReader, Lines};
use std::net::TcpStream;
use std::process::ChildStdout;

use serde_json::{Value as Json, json};
use tungstenite::client::IntoClientRequest;
use tungstenite::{Message, WebSocket};

use crate::tools::{Bench, PATIENCE, Running};

/// A program whose output is read a line at a time.
pub struct Talker(pub Running, Lines<BufReader<ChildStdout>>);

impl Talker {
    pub fn start(bench: &Bench, line: &str) -> Talker {
        let mut running = bench.start(line);
        let lines = BufReader::new(running.0.stdout.take().unwrap()).lines();
        Talker(running, lines)
    }

    pub fn line(&mut self) -> String {
        self.1.next().unwrap().unwrap()
    }

    /// It must end cleanly.
    pub fn interrupt(mut self) {
        self.0.signal(libc::SIGINT);
        assert!(self.0.ended().success());
    }
}

/// Records to `hub.msd`, and gives its URL. The time limit keeps a test that waits in vain from hanging.
pub fn hub(bench: &Bench, options: &str) -> (Talker, String) {
    let line = format!("SYNDICATE_MSD=hub.msd exec syndicate-sample hub --seconds 600 {options}");
    let mut hub = Talker::start(bench, &line);
    let url = hub.line().rsplit(' ').next().unwrap().to_owned();
    (hub, url)
}

/// Records to `NAME.msd`.
pub fn peer(bench: &Bench, url: &str, name: &str) -> Talker {
    Talker::start(
        bench,
        &format!("SYNDICATE_MSD={name}.msd exec syndicate-sample peer {url} {name}"),
    )
}

pub struct Raw(pub WebSocket<TcpStream>);

pub fn open(label: &str, arity: usize) -> Json {
    json!({"@type": label, "arity": arity})
}

/// The trie of one path. `null` is a wildcard.
pub fn trie(tokens: &[Json]) -> Json {
    tokens.iter().rfold(json!([true]), |rest, token| match token {
        Json::Null => Json::Array(vec![rest, json!([])]),
        _ => {
            Json::Array(vec![json!([]), Json::Array(vec![Json::Array(vec![token.clone(), rest])])])
        }
    })
}

pub fn adding(tokens: &[Json]) -> Json {
    json!(["patch", [trie(tokens), []]])
}

impl Raw {
    /// The error is the status of the refusal.
    pub fn with(url: &str, headers: &[(&'static str, &str)]) -> Result<Raw, u16> {
        let mut request = url.into_client_request().unwrap();
        headers
            .iter()
            .for_each(|(name, it)| _ = request.headers_mut().insert(*name, it.parse().unwrap()));
        let stream = TcpStream::connect(request.uri().authority().unwrap().as_str()).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        match tungstenite::client(request, stream) {
            Ok((socket, _)) => Ok(Raw(socket)),
            Err(tungstenite::HandshakeError::Failure(tungstenite::Error::Http(it))) => {
                Err(it.status().as_u16())
            }
            Err(other) => panic!("{other}"),
        }
    }

    pub fn to(url: &str) -> Raw {
        Raw::with(url, &[]).unwrap()
    }

    pub fn send(&mut self, frame: impl ToString) {
        self.0.send(Message::text(frame.to_string())).unwrap();
    }

    /// The next frame, without its cause.
    pub fn hear(&mut self) -> Json {
        loop {
            match self.0.read().unwrap() {
                Message::Text(text) => {
                    let frame: Json = serde_json::from_str(&text).unwrap();
                    return json!([frame[0], frame[1]]);
                }
                Message::Close(reason) => panic!("{reason:?}"),
                _ => {}
            }
        }
    }

    pub fn reason_for_the_end(&mut self) -> String {
        loop {
            if let Message::Close(frame) = self.0.read().unwrap() {
                return frame.unwrap().reason.to_string();
            }
        }
    }
}
