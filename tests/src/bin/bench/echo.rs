//! What a new connection costs the echo server, when it has few and when it has many.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpStream};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use crate::programs::Programs;

const CONNECTIONS: usize = 5_000;
const BATCH: usize = 500;

/// Seconds to connect and have a byte echoed, in the last batch and in the first.
pub(crate) fn last_and_first(programs: &Programs) -> Result<[f64; 2]> {
    let mut command = programs.ours("syndicate-sample");
    command.args(["echo", "--port", "0", "--seconds", "120"]).stdout(Stdio::piped());
    let mut server = command.spawn()?;
    let mut open = Vec::with_capacity(CONNECTIONS);
    let costs = connect_all(&mut server, &mut open);
    // The server closes first, so that our side's ports are free for the next round at once.
    server.kill()?;
    server.wait()?;
    costs
}

fn connect_all(server: &mut Child, open: &mut Vec<TcpStream>) -> Result<[f64; 2]> {
    let mut line = String::new();
    BufReader::new(server.stdout.as_mut().context("no pipe from echo")?).read_line(&mut line)?;
    let address: SocketAddr = line
        .trim()
        .strip_prefix("listening on ")
        .with_context(|| format!("expected `listening on ADDRESS`, found `{line}`"))?
        .parse()?;
    let mut costs = Vec::new();
    while open.len() < CONNECTIONS {
        let start = Instant::now();
        for _ in 0..BATCH {
            open.push(connect(address.port()).with_context(|| {
                format!("connection {} failed; this needs `ulimit -n 6000`", open.len() + 1)
            })?);
        }
        costs.push(start.elapsed().as_secs_f64() / BATCH as f64);
    }
    Ok([costs[costs.len() - 1], costs[0]])
}

fn connect(port: u16) -> Result<TcpStream> {
    let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
    stream.set_read_timeout(Some(Duration::from_secs(10)))?;
    stream.write_all(b"x")?;
    stream.read_exact(&mut [0])?;
    Ok(stream)
}
