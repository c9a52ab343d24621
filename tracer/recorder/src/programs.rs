//! How a viewer finds the programs that run under `SYNDICATE_LIVE=1`.
//!
//! Each keeps a locked file in a folder that only its user can open. The file gives the address of
//! its stream; the lock goes when the program does, however it ends.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::{Value as Json, json};
use syndicate_tracer_format::header::Header;
use tempfile::NamedTempFile;

use crate::process::user_id;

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

/// Where programs may announce themselves, the best place first.
fn folders() -> Vec<PathBuf> {
    let runtime = std::env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from);
    let last_resort = cfg!(unix).then(|| PathBuf::from("/tmp"));
    let mut folders = Vec::new();
    for base in [runtime, Some(std::env::temp_dir()), last_resort].into_iter().flatten() {
        let folder = base.canonicalize().map(|base| base.join(format!("syndicate-{}", user_id())));
        folders.extend(folder.ok().filter(|folder| !folders.contains(folder)));
    }
    folders
}

fn check_private(folder: &Path) -> io::Result<()> {
    let found = fs::symlink_metadata(folder)?;
    #[cfg(unix)]
    let is_private = {
        use std::os::unix::fs::MetadataExt;
        found.uid() == user_id() && found.mode() & 0o077 == 0
    };
    #[cfg(not(unix))]
    let is_private = true;
    match found.is_dir() && is_private {
        true => Ok(()),
        false => Err(io::Error::other(format!("{folder:?} is open to other users; remove it"))),
    }
}

/// This user's programs, by process id. What dead programs left behind is removed.
pub fn list() -> io::Result<Vec<Program>> {
    let mut programs = Vec::new();
    for folder in folders().into_iter().filter(|folder| check_private(folder).is_ok()) {
        list_folder(&folder, &mut programs)?;
    }
    programs.sort_by_key(|program| program.pid);
    Ok(programs)
}

fn list_folder(folder: &Path, programs: &mut Vec<Program>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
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
    Ok(())
}

/// A live stream. Give it to `Reader::new`.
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
    /// Takes the first folder in which `listen` succeeds. That gets the path for a socket.
    pub(crate) fn reserve<T>(
        listen: impl Fn(&Path) -> io::Result<T>,
    ) -> io::Result<(Announcement, T)> {
        let mut outcome = Err(io::Error::other("no folder for temporary files exists"));
        for folder in folders() {
            outcome = outcome.or_else(|_| {
                let announcement = Announcement::within(&folder)?;
                listen(&announcement.socket_path()).map(|listener| (announcement, listener))
            });
        }
        outcome
    }

    fn within(folder: &Path) -> io::Result<Announcement> {
        let mut builder = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(folder)?;
        check_private(folder)?;
        list_folder(folder, &mut Vec::new())?;
        let prefix = format!("{}-", std::process::id());
        let file = tempfile::Builder::new().prefix(&prefix).suffix(".json").tempfile_in(folder)?;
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
