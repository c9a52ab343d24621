//! The trace file: pausing, keeping only its end, and starting anew if it is taken away.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use syndicate_runtime::trace::Record;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::header::Header;
use syndicate_tracer_format::writer::Encoding;

use crate::batch::{Batch, Gate};
use crate::locking;
use crate::notice::notice;

pub(crate) struct FileOutput {
    /// `None` once a write has failed.
    file: Option<File>,
    path: PathBuf,
    is_regular: bool,
    /// Whether the file has lost its start, and has had no snapshot since.
    lacks_state: bool,
    encoding: Encoding,
    paused: bool,
    gate: Gate,
    opening: Vec<u8>,
    length: u64,
    keep_bytes: Option<u64>,
    /// Where the snapshots start, if there is a limit to keep to.
    snapshots: Vec<u64>,
}

impl FileOutput {
    pub(crate) fn create(
        path: &Path,
        header: &Header,
        paused: bool,
        keep_bytes: Option<u64>,
    ) -> Result<FileOutput, Error> {
        let failed = |cause| Error::Create { path: path.to_owned(), cause };
        let opened = locking::open(path).map_err(failed)?;
        if keep_bytes.is_some() && opened.regular.is_none() {
            return Err(failed(io::Error::other("SYNDICATE_MSD_KEEP needs a regular file")));
        }
        let encoding = Encoding::for_path(path);
        let mut output = FileOutput {
            file: Some(opened.file),
            is_regular: opened.regular.is_some(),
            lacks_state: false,
            path: opened.regular.unwrap_or_else(|| path.to_owned()),
            encoding,
            paused,
            gate: Gate::new(!paused, "paused"),
            opening: encoding.opening(header),
            length: 0,
            keep_bytes,
            snapshots: Vec::new(),
        };
        output.append(&output.opening.clone());
        Ok(output)
    }

    pub(crate) fn wants_records(&self) -> bool {
        self.file.is_some() && !self.paused
    }

    /// Says once that the file needs a snapshot.
    pub(crate) fn take_snapshot_request(&mut self) -> bool {
        std::mem::take(&mut self.lacks_state)
    }

    pub(crate) fn toggle(&mut self) {
        self.paused = !self.paused;
        self.gate.shut();
        notice(format_args!(
            "recording to {:?} {}",
            self.path,
            if self.paused { "paused" } else { "resumed" }
        ));
    }

    pub(crate) fn write(&mut self, batch: &Batch) {
        self.recover();
        let Some(before) = self.wants_records().then(|| self.gate.admit(batch)).flatten() else {
            return;
        };
        self.append(&self.encoding.encode(&before));
        if batch.is_snapshot() && self.keep_bytes.is_some() {
            self.snapshots.push(self.length);
        }
        match self.encoding {
            Encoding::Jsonl => self.append(&batch.json()),
            _ => self.append(batch.binary()),
        }
        if let Err(error) = self.trim() {
            self.stop(&error);
        }
    }

    pub(crate) fn finish(mut self, end: &Record) {
        self.recover();
        self.append(&self.encoding.encode(&self.gate.ending(end)));
    }

    fn append(&mut self, bytes: &[u8]) {
        match self.file.as_mut().map(|file| file.write_all(bytes)) {
            Some(Err(error)) => self.stop(&error),
            _ => self.length += bytes.len() as u64,
        }
    }

    fn stop(&mut self, error: &io::Error) {
        self.file = None;
        notice(format_args!(
            "recording to {:?} has stopped: {error}; the program runs on",
            self.path
        ));
    }

    /// Starts the trace anew if the file was removed or truncated. One that was renamed is fine.
    fn recover(&mut self) {
        let file = self.file.as_ref().filter(|_| self.is_regular);
        let Some(found) = file.and_then(|file| file.metadata().ok()) else { return };
        let outcome = match found.len() {
            _ if is_removed(&found) => self.create_again(),
            length if length < self.length => self.go_on_from(length),
            _ => return,
        };
        self.snapshots.clear();
        self.lacks_state = true;
        if let Err(error) = outcome {
            self.stop(&error);
        }
    }

    fn create_again(&mut self) -> io::Result<()> {
        notice(format_args!("warning: {:?} was removed; what it held is lost", self.path));
        let opened = locking::open_new(&self.path)?;
        self.file = Some(opened.file);
        self.path = opened.regular.unwrap_or_default();
        self.begin_again("the file was removed");
        Ok(())
    }

    fn go_on_from(&mut self, length: u64) -> io::Result<()> {
        notice(format_args!("warning: {:?} was truncated; the recording goes on", self.path));
        let Some(file) = &mut self.file else { return Ok(()) };
        let mut start = Vec::new();
        file.rewind()?;
        file.take(self.opening.len() as u64).read_to_end(&mut start)?;
        if start == self.opening {
            self.length = length;
            self.append(if self.encoding == Encoding::Jsonl { b"\n" } else { b"" });
            return Ok(());
        }
        // A batch that was on its way has landed at the start. It goes behind a new header.
        let mut landed = if self.opening.starts_with(&start) { Vec::new() } else { start };
        file.read_to_end(&mut landed)?;
        file.set_len(0)?;
        if landed.is_empty() {
            self.begin_again("the file was truncated");
        } else {
            self.length = 0;
            self.append(&[&self.opening[..], &landed].concat());
        }
        Ok(())
    }

    fn begin_again(&mut self, reason: &'static str) {
        self.length = 0;
        self.gate.lose_start(reason);
        self.append(&self.opening.clone());
    }

    /// Once the file is a quarter over its limit, replaces it with its end, from a snapshot on.
    /// The new file takes the old one's place in one step, so a kill never leaves it half done.
    fn trim(&mut self) -> io::Result<()> {
        let (Some(keep), Some(old)) = (self.keep_bytes, &mut self.file) else { return Ok(()) };
        let header = self.opening.len() as u64;
        let cut = self.snapshots.iter().rev().find(|start| self.length - **start >= keep / 4 * 3);
        let Some(&cut) = cut.filter(|cut| self.length > keep / 4 * 5 && **cut > header) else {
            return Ok(());
        };
        let mut new = tempfile::Builder::new()
            .prefix(".trim")
            .append(true)
            .tempfile_in(self.path.parent().unwrap_or(".".as_ref()))?;
        new.write_all(&self.opening)?;
        old.seek(SeekFrom::Start(cut))?;
        io::copy(old, new.as_file_mut())?;
        let _ = new.as_file().try_lock();
        *old = new.persist(&self.path)?;
        locking::hold(&self.path, old)?;
        self.snapshots.retain(|start| *start >= cut);
        self.snapshots.iter_mut().for_each(|start| *start -= cut - header);
        self.length -= cut - header;
        Ok(())
    }
}

#[cfg(unix)]
fn is_removed(file: &std::fs::Metadata) -> bool {
    std::os::unix::fs::MetadataExt::nlink(file) == 0
}

#[cfg(not(unix))]
fn is_removed(_: &std::fs::Metadata) -> bool {
    false
}
