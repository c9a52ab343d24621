//! Clients for the chat server. They are plain threads, and know nothing of Syndicate.

use std::io::{self, Write};
use std::net::TcpStream;
use std::thread;
use std::time::Duration;

const REMARKS: [&str; 5] = ["hello", "anyone here?", "all tests pass", "lunch?", "back in five"];

pub(crate) fn start(address: &str, count: usize) {
    for number in 0..count {
        let address = address.to_owned();
        // A bot ends when the server does, so its error is no news.
        thread::spawn(move || talk(&address, number));
    }
}

fn talk(address: &str, number: usize) -> io::Result<()> {
    let mut server = TcpStream::connect(address)?;
    let mut incoming = server.try_clone()?;
    thread::spawn(move || io::copy(&mut incoming, &mut io::sink()));
    REMARKS.iter().cycle().skip(number).try_for_each(|remark| {
        thread::sleep(Duration::from_millis(200 + 130 * (number as u64 % 5)));
        server.write_all(format!("{remark}\n").as_bytes())
    })
}
