//! Runs the program that stands in the place of a trace, and finds what it recorded.

use std::ffi::OsString;
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::SystemTime;
use std::{env, fs, io};

use tempfile::TempDir;

use crate::ending;
use crate::leftovers::Listed;
use crate::report::note;

const VARIABLE: &str = "SYNDICATE_MSD";

/// The trace of a program that has run.
#[derive(Debug)]
pub(crate) struct Recorded {
    pub(crate) trace: PathBuf,
    /// The folder that we made for it, unless the user named a file.
    folder: Option<Listed<TempDir>>,
}

/// A command for `program` that starts recording at once, whatever our own environment says.
pub fn traced_command(program: &[OsString]) -> Command {
    let mut command = Command::new(program.first().cloned().unwrap_or_default());
    command.args(program.iter().skip(1)).env_remove("SYNDICATE_MSD_START");
    command
}

impl Recorded {
    /// Records to the file that `SYNDICATE_MSD` names, or else to a temporary one.
    pub(crate) fn run(program: &[OsString]) -> io::Result<Recorded> {
        let (name, folder) = match env::var_os(VARIABLE).filter(|name| !name.is_empty()) {
            Some(name) => (PathBuf::from(name), None),
            None => {
                let folder = Listed::temporary(|| TempDir::with_prefix("syndicate-"))?;
                (folder.path().join("trace.msd"), Some(folder))
            }
        };
        if fs::metadata(&name).is_ok_and(|found| !found.is_file()) {
            let problem = format!("{VARIABLE} names {name:?}, which is no regular file; unset it");
            return Err(io::Error::other(problem));
        }
        // The program would record beside a file that is in use, and we would read the wrong one.
        if File::open(&name)
            .is_ok_and(|it| matches!(it.try_lock_shared(), Err(TryLockError::WouldBlock)))
        {
            let problem =
                format!("another program is recording to {name:?}; set {VARIABLE} to another file");
            return Err(io::Error::other(problem));
        }
        let before = files_named(&name);
        // The program's output goes to stderr, since stdout is for our result.
        let mut command = traced_command(program);
        command.env(VARIABLE, &name).stdout(io::stderr());
        let status = ending::run_interruptible(&mut command)?;
        if !status.success() {
            note(format_args!("warning: the program ended with {status}"));
        }
        let mut written = files_named(&name);
        written.retain(|file| !before.contains(file));
        let count = written.len();
        let Some((_, trace)) = written.into_iter().max() else {
            return Err(io::Error::other("it wrote no trace; it must call syndicate_tracer::run"));
        };
        if count > 1 {
            note(format_args!("note: the program wrote {count} traces; this is about {trace:?}"));
        }
        Ok(Recorded { trace, folder })
    }

    /// Leaves a temporary trace where it is when the tool ends, and says so.
    pub(crate) fn keep(&mut self) {
        if let Some(mut folder) = self.folder.take() {
            folder.disable_cleanup(true);
            note(format_args!(
                "note: the trace is kept in {:?}, for the commands below; set {VARIABLE} to name another file",
                self.trace
            ));
        }
    }
}

/// The files that `name` can stand for, where `%p` is any process id, and when each was written.
fn files_named(name: &Path) -> Vec<(SystemTime, PathBuf)> {
    let last_part = name.file_name().unwrap_or_default().to_string_lossy();
    let paths = match last_part.split_once("%p") {
        None => vec![name.to_owned()],
        Some((start, _)) => {
            let fits = |file: &String| {
                let rest = file.strip_prefix(start).unwrap_or_default();
                let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
                (1..=digits).any(|length| last_part.replace("%p", &rest[..length]) == *file)
            };
            let folder = fs::read_dir(name.with_file_name(".")).into_iter().flatten().flatten();
            let files = folder.filter_map(|entry| entry.file_name().into_string().ok());
            files.filter(fits).map(|file| name.with_file_name(file)).collect()
        }
    };
    let dated = |path: PathBuf| Some((path.metadata().ok()?.modified().ok()?, path));
    paths.into_iter().filter_map(dated).collect()
}
