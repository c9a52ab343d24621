//! Opens a trace file without clobbering one that another ground is writing, or has just written.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use syndicate_tracer_format::header::Header;
use syndicate_tracer_format::writer::Encoding;

use crate::notice::notice;

/// Open handles that keep the files of this process locked until it exits, so that a later ground
/// or child process takes another name.
static HELD: Mutex<Vec<(PathBuf, File)>> = Mutex::new(Vec::new());

pub(crate) struct Opened {
    pub(crate) file: File,
    /// `None` for a pipe or a device.
    pub(crate) regular: Option<PathBuf>,
}

fn private() -> OpenOptions {
    let mut options = OpenOptions::new();
    // Appending keeps a file that is truncated short, so that we notice.
    options.read(true).append(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options
}

pub(crate) fn open(path: &Path) -> io::Result<Opened> {
    let names_a_descriptor = crate::descriptor::named_by(path).is_some();
    if names_a_descriptor || fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        return Ok(Opened { file: OpenOptions::new().append(true).open(path)?, regular: None });
    }
    let file = private().create(true).truncate(false).open(path)?;
    // A file system without locks leaves the file unguarded, which is better than no trace.
    if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
        return beside(path);
    }
    let earlier = header_of(path);
    if earlier.as_ref().is_some_and(is_from_our_child) {
        // Without the lock, our next child would overwrite the first one's trace.
        hold(&path.canonicalize()?, &file)?;
        return beside(path);
    }
    if let Some(earlier) = earlier.filter(|_| was_just_written(&file)) {
        let program = earlier.program.unwrap_or_default();
        notice(format_args!(
            "replacing the trace of {program:?} in {path:?}; put %p in the name to keep one for each process"
        ));
    }
    #[cfg(unix)]
    file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600))?;
    file.set_len(0)?;
    let path = path.canonicalize()?;
    hold(&path, &file)?;
    Ok(Opened { file, regular: Some(path) })
}

/// As [`open`], but replaces nothing.
pub(crate) fn open_new(path: &Path) -> io::Result<Opened> {
    match private().create_new(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => beside(path),
        file => {
            let file = file?;
            let _ = file.try_lock();
            hold(path, &file)?;
            Ok(Opened { file, regular: Some(path.to_owned()) })
        }
    }
}

/// Keeps the lock on `file`, in place of any on an earlier file at `path`.
pub(crate) fn hold(path: &Path, file: &File) -> io::Result<()> {
    let mut held = HELD.lock().unwrap_or_else(PoisonError::into_inner);
    held.retain(|(other, _)| other != path && other.exists());
    held.push((path.to_owned(), file.try_clone()?));
    Ok(())
}

fn header_of(path: &Path) -> Option<Header> {
    let mut start = Vec::new();
    File::open(path).ok()?.take(4096).read_to_end(&mut start).ok()?;
    Encoding::header_of(&start)
}

fn is_recent(time: SystemTime) -> bool {
    !time.elapsed().is_ok_and(|age| age > Duration::from_secs(600))
}

/// Process ids repeat, above all in containers, so an old trace does not count.
fn is_from_our_child(header: &Header) -> bool {
    header.parent_pid == Some(std::process::id()) && header.started.is_some_and(is_recent)
}

/// Such a trace may be that of the step before ours in a script, which nobody has looked at yet.
fn was_just_written(file: &File) -> bool {
    file.metadata().and_then(|found| found.modified()).is_ok_and(is_recent)
}

/// `trace.msd` becomes `trace.PID.msd`, then `trace.PID-2.msd`, and so on.
fn beside(path: &Path) -> io::Result<Opened> {
    let mut attempt = 1;
    loop {
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push(format!(".{}", std::process::id()));
        name.push(if attempt > 1 { format!("-{attempt}") } else { String::new() });
        path.extension().into_iter().for_each(|extension| name.extend([".".as_ref(), extension]));
        let other = path.with_file_name(name);
        match private().create_new(true).open(&other) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
            file => {
                let opened = Opened { file: file?, regular: Some(other.canonicalize()?) };
                notice(format_args!("{path:?} belongs to another ground; recording to {other:?}"));
                return Ok(opened);
            }
        }
    }
}
