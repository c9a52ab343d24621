//! The trace file: pausing, and keeping only its end.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use syndicate_runtime::trace::Record;

use super::batch::{Batch, Gate};
use super::{claim, notice};
use crate::{Encoding, Error, Header};

pub(super) struct FileOutput {
    /// `None` once a write has failed.
    file: Option<File>,
    path: PathBuf,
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
    pub(super) fn create(
        path: &Path,
        header: &Header,
        paused: bool,
        keep_bytes: Option<u64>,
    ) -> Result<FileOutput, Error> {
        let failed = |cause| Error::Create { path: path.to_owned(), cause };
        let claim = claim::claim(path).map_err(failed)?;
        if keep_bytes.is_some() && claim.regular.is_none() {
            return Err(failed(io::Error::other("SYNDICATE_MSD_KEEP needs a regular file")));
        }
        let encoding = Encoding::for_path(path);
        let mut output = FileOutput {
            file: Some(claim.file),
            path: claim.regular.unwrap_or_else(|| path.to_owned()),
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

    pub(super) fn wants_records(&self) -> bool {
        self.file.is_some() && !self.paused
    }

    pub(super) fn toggle(&mut self) {
        self.paused = !self.paused;
        self.gate.shut();
        notice(format_args!(
            "recording to {:?} {}",
            self.path,
            if self.paused { "paused" } else { "resumed" }
        ));
    }

    pub(super) fn write(&mut self, batch: &Batch) {
        let Some(before) = self.wants_records().then(|| self.gate.admit(batch)).flatten() else {
            return;
        };
        self.append(&self.encoding.encode(&before));
        if batch.is_snapshot() && self.keep_bytes.is_some() {
            self.snapshots.push(self.length);
        }
        match self.encoding {
            Encoding::Binary => self.append(batch.binary()),
            Encoding::Jsonl => self.append(&batch.json()),
        }
        if let Err(error) = self.trim() {
            self.stop(&error);
        }
    }

    pub(super) fn finish(mut self, end: &Record) {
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
            .tempfile_in(self.path.parent().unwrap_or(".".as_ref()))?;
        new.write_all(&self.opening)?;
        old.seek(SeekFrom::Start(cut))?;
        io::copy(old, new.as_file_mut())?;
        let _ = new.as_file().try_lock();
        *old = new.persist(&self.path)?;
        claim::hold(&self.path, old)?;
        self.snapshots.retain(|start| *start >= cut);
        self.snapshots.iter_mut().for_each(|start| *start -= cut - header);
        self.length -= cut - header;
        Ok(())
    }
}
