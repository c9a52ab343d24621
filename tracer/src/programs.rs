//! How a viewer finds the programs that run under `SYNDICATE_LIVE=1`.
//!
//! Each keeps a locked file in a folder that only its user can open. The file gives the address of
//! its stream; the lock goes when the program does, however it ends.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use serde_json::{Value as Json, json};
use tempfile::NamedTempFile;

use crate::Header;
use crate::sink::user_id;

/// A running program that serves its trace.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Program {
    /// The name of its executable.
    pub name: String,
    /// Its process id.
    pub pid: u32,
    /// What to give [`connect`].
    pub address: String,
}

fn folder() -> io::Result<PathBuf> {
    let base = std::env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from).filter(|base| base.is_dir());
    let folder = base.unwrap_or_else(std::env::temp_dir).join(format!("syndicate-{}", user_id()));
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(&folder)?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        let found = fs::symlink_metadata(&folder)?;
        if !found.is_dir() || found.uid() != user_id() || found.mode() & 0o077 != 0 {
            return Err(io::Error::other(format!("{folder:?} is open to other users; remove it")));
        }
    }
    Ok(folder)
}

/// This user's programs, by process id. What dead programs left behind is removed.
pub fn list() -> io::Result<Vec<Program>> {
    let mut programs = Vec::new();
    for entry in fs::read_dir(folder()?)? {
        let path = entry?.path();
        let Some(mut file) =
            File::open(&path).ok().filter(|_| path.extension() == Some("json".as_ref()))
        else {
            continue;
        };
        let mut text = String::new();
        // An empty file belongs to a program that is just starting, and may not be locked yet.
        if file.read_to_string(&mut text).unwrap_or(0) == 0 {
            continue;
        }
        if file.try_lock_shared().is_ok() {
            let _ = (fs::remove_file(path.with_extension("sock")), fs::remove_file(&path));
        } else if let Ok(json) = serde_json::from_str::<Json>(&text) {
            let text = |key: &str| json[key].as_str().unwrap_or_default().to_owned();
            programs.push(Program {
                name: text("name"),
                pid: json["pid"].as_u64().unwrap_or(0) as u32,
                address: text("address"),
            });
        }
    }
    programs.sort_by_key(|program| program.pid);
    Ok(programs)
}

/// A live stream. Give it to [`Reader::new`](crate::Reader::new).
pub struct Connection(Socket);

enum Socket {
    Tcp(TcpStream),
    #[cfg(unix)]
    Unix(std::os::unix::net::UnixStream),
}

/// Connects to `HOST:PORT`, or to the Unix socket at a path.
pub fn connect(address: &str) -> io::Result<Connection> {
    #[cfg(unix)]
    if address.contains('/') {
        return Ok(Connection(Socket::Unix(std::os::unix::net::UnixStream::connect(address)?)));
    }
    let mut outcome = Err(io::Error::other("the name has no address"));
    for candidate in address.to_socket_addrs()? {
        outcome =
            outcome.or_else(|_| TcpStream::connect_timeout(&candidate, Duration::from_secs(2)));
    }
    outcome.map(|stream| Connection(Socket::Tcp(stream)))
}

impl Connection {
    /// A function that ends the stream from another thread.
    pub fn closer(&self) -> io::Result<Box<dyn FnOnce() + Send>> {
        Ok(match &self.0 {
            Socket::Tcp(stream) => stream
                .try_clone()
                .map(|twin| Box::new(move || _ = twin.shutdown(Shutdown::Both)))?,
            #[cfg(unix)]
            Socket::Unix(stream) => stream
                .try_clone()
                .map(|twin| Box::new(move || _ = twin.shutdown(Shutdown::Both)))?,
        })
    }
}

impl Read for Connection {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.0 {
            Socket::Tcp(stream) => stream.read(buffer),
            #[cfg(unix)]
            Socket::Unix(stream) => stream.read(buffer),
        }
    }
}

/// A program's entry in the folder, for as long as this lives.
pub(crate) struct Announcement(NamedTempFile);

impl Announcement {
    pub(crate) fn reserve() -> io::Result<Announcement> {
        list()?;
        let prefix = format!("{}-", std::process::id());
        let file =
            tempfile::Builder::new().prefix(&prefix).suffix(".json").tempfile_in(folder()?)?;
        file.as_file().lock()?;
        Ok(Announcement(file))
    }

    pub(crate) fn socket_path(&self) -> PathBuf {
        self.0.path().with_extension("sock")
    }

    pub(crate) fn publish(&mut self, address: &str, header: &Header) -> io::Result<()> {
        self.0.write_all(
            json!({ "name": header.program, "pid": header.pid, "address": address })
                .to_string()
                .as_bytes(),
        )
    }
}

impl Drop for Announcement {
    fn drop(&mut self) {
        let _ = fs::remove_file(self.socket_path());
    }
}
