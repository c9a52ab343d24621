//! `frames relay` passes each WebSocket frame on to the other clients, and does nothing else.
//! `frames load URL MESSAGES PEERS` sends messages to peers through that, or through a hub, and
//! prints `N events in S s`.

use std::error::Error;
use std::io::ErrorKind;
use std::net::{TcpListener, TcpStream};
use std::time::Instant;
use std::{env, thread};

use mio::{Events, Interest, Poll, Token};
use tungstenite::{Message, WebSocket};

type Outcome<T = ()> = Result<T, Box<dyn Error + Send + Sync>>;

/// So many messages are under way at a time.
const WINDOW: usize = 1000;
const INTEREST: &str = r#"["patch",[[[],[[{"@type":"observe","arity":1},[[],[[{"@type":"says","arity":2},[[[true],[]],[]]]]]]]],[]]]"#;

fn says(number: usize) -> Message {
    Message::text(format!(r#"["message",{{"@type":"says","fields":["bob","line {number}"]}}]"#))
}

fn is_waiting(error: &tungstenite::Error) -> bool {
    matches!(error, tungstenite::Error::Io(error) if error.kind() == ErrorKind::WouldBlock)
}

/// On one thread, as the hub is. It takes a reader and a writer, and ends with either.
fn relay() -> Outcome {
    let (listener, mut poll) = (TcpListener::bind("127.0.0.1:0")?, Poll::new()?);
    println!("ws://{}", listener.local_addr()?);
    let accept = |token| -> Outcome<_> {
        let (stream, _) = listener.accept()?;
        stream.set_nodelay(true)?;
        let stream = tungstenite::accept(stream)?.into_inner();
        stream.set_nonblocking(true)?;
        let mut stream = mio::net::TcpStream::from_std(stream);
        poll.registry().register(
            &mut stream,
            Token(token),
            Interest::READABLE | Interest::WRITABLE,
        )?;
        Ok(WebSocket::from_raw_socket(stream, tungstenite::protocol::Role::Server, None))
    };
    let (mut reader, mut writer, mut events) = (accept(0)?, accept(1)?, Events::with_capacity(8));
    loop {
        let passed = loop {
            match writer.read().map(|frame| reader.write(frame)) {
                Ok(Err(error)) if !is_waiting(&error) => break error,
                Ok(_) => {}
                Err(error) => break error,
            }
        };
        if !is_waiting(&passed) || reader.flush().is_err_and(|error| !is_waiting(&error)) {
            return Ok(());
        }
        poll.poll(&mut events, None)?;
    }
}

fn connect(url: &str) -> Outcome<WebSocket<TcpStream>> {
    let stream = TcpStream::connect(url.trim_start_matches("ws://"))?;
    stream.set_nodelay(true)?;
    Ok(tungstenite::client(url, stream).map_err(|error| error.to_string())?.0)
}

fn hear(reader: &mut WebSocket<TcpStream>, count: usize) -> Outcome {
    for _ in 0..count {
        while !reader.read()?.is_text() {}
    }
    Ok(())
}

fn load(url: &str, messages: usize, peers: usize) -> Outcome {
    let mut readers = (0..peers).map(|_| connect(url)).collect::<Outcome<Vec<_>>>()?;
    let mut writer = connect(url)?;
    readers.iter_mut().try_for_each(|reader| reader.send(Message::text(INTEREST)))?;
    thread::sleep(std::time::Duration::from_millis(500));
    let started = Instant::now();
    for first in (0..messages).step_by(WINDOW) {
        let count = WINDOW.min(messages - first);
        (first..first + count).try_for_each(|number| writer.write(says(number)))?;
        writer.flush()?;
        readers.iter_mut().try_for_each(|reader| hear(reader, count))?;
    }
    println!("{} events in {:.6} s", messages * peers, started.elapsed().as_secs_f64());
    Ok(())
}

fn main() -> Outcome {
    match &Vec::from_iter(env::args().skip(1))[..] {
        [mode] if mode == "relay" => relay(),
        [mode, url, messages, peers] if mode == "load" => {
            load(url, messages.parse()?, peers.parse()?)
        }
        _ => Err("give `relay`, or `load URL MESSAGES PEERS`".into()),
    }
}
