//! A trace file that is still being written.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Enough to cover the header, and the first record behind it.
const START_BYTES: usize = 512;

/// A file that has no end until `is_over` says so.
///
/// If the file starts anew, as one with a size limit does, the new contents follow the old. The
/// reader then tells from the header whether the run is the same, and skips what it has had.
pub(crate) struct Growing {
    path: PathBuf,
    file: File,
    position: u64,
    /// The first bytes that were read of this file.
    start: Vec<u8>,
    /// What to go on with once `file` is used up.
    successor: Option<File>,
    is_over: Box<dyn Fn() -> bool + Send>,
}

impl Growing {
    pub(crate) fn new(file: File, path: &Path, is_over: Box<dyn Fn() -> bool + Send>) -> Growing {
        let path = path.to_owned();
        Growing { path, file, position: 0, start: Vec::new(), successor: None, is_over }
    }

    fn go_on_with(&mut self, file: File) {
        (self.file, self.position) = (file, 0);
        self.start.clear();
    }

    /// Looks at what the path leads to now. A file that was removed may yet come back.
    fn look_again(&mut self) -> io::Result<()> {
        let Ok(current) = File::open(&self.path) else { return Ok(()) };
        if !is_same_file(&current, &self.file)? {
            self.successor = Some(current);
            return Ok(());
        }
        let mut start = Vec::new();
        (&current).take(self.start.len() as u64).read_to_end(&mut start)?;
        if start != self.start || current.metadata()?.len() < self.position {
            self.go_on_with(File::open(&self.path)?);
        }
        Ok(())
    }
}

#[cfg(unix)]
fn is_same_file(a: &File, b: &File) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let (a, b) = (a.metadata()?, b.metadata()?);
    Ok((a.dev(), a.ino()) == (b.dev(), b.ino()))
}

#[cfg(not(unix))]
fn is_same_file(a: &File, b: &File) -> io::Result<bool> {
    Ok(a.metadata()?.created().ok() == b.metadata()?.created().ok())
}

impl Read for Growing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.file.read(buffer)?;
            self.position += count as u64;
            self.start.extend(buffer[..count].iter().take(START_BYTES - self.start.len()));
            if count > 0 || buffer.is_empty() || (self.is_over)() {
                return Ok(count);
            }
            match self.successor.take() {
                Some(file) => self.go_on_with(file),
                None => {
                    std::thread::sleep(Duration::from_millis(50));
                    self.look_again()?;
                }
            }
        }
    }
}
