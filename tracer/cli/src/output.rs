//! Where a command writes its result.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use syndicate_runtime::meter;
use syndicate_tracer_format::budget::BYTES_PER_STEP;
use syndicate_tracer_recorder::descriptor;
use tempfile::NamedTempFile;

use crate::leftovers::Listed;
use crate::report::note;

/// The extensions that stand for a format of their own.
const EXTENSIONS: &str =
    "eps gif htm html jpeg jpg json jsonl mermaid mmd msd ndjson parquet pdf plantuml png puml svg";

/// Warns if `path` has the extension of a format other than `format`, whose own are `fitting`.
pub fn warn_if_misnamed(path: Option<&Path>, format: &str, fitting: &[&str]) {
    let Some((path, extension)) = path.zip(path.and_then(Path::extension)) else { return };
    let is_its_own = |known: &str| extension.eq_ignore_ascii_case(known);
    if EXTENSIONS.split(' ').any(is_its_own) && !fitting.iter().copied().any(is_its_own) {
        let usual = fitting[0];
        note(format_args!(
            "warning: {path:?} will hold {format}, whose usual extension is .{usual}"
        ));
    }
}

/// Stdout, or a file that changes only once the result is whole.
pub struct Output {
    writer: BufWriter<Box<dyn Write + Send>>,
    /// The file being written, and the one that it will replace.
    pending: Option<(Listed<NamedTempFile>, PathBuf)>,
}

impl Output {
    /// `None` and `-` mean stdout. A new file is readable by its owner only if `private`.
    pub fn create(path: Option<&Path>, private: bool) -> io::Result<Output> {
        let (sink, pending): (Box<dyn Write + Send>, _) =
            match path.filter(|path| *path != Path::new("-")) {
                None => (Box::new(io::stdout()), None),
                Some(path) => open(path, private)
                    .map_err(|cause| io::Error::other(format!("cannot write {path:?}: {cause}")))?,
            };
        Ok(Output { writer: BufWriter::with_capacity(64 << 10, sink), pending })
    }

    /// Puts the result in place. Without this, a file stays as it was.
    pub fn commit(mut self) -> io::Result<()> {
        self.writer.flush()?;
        self.pending.map_or(Ok(()), |(temporary, path)| {
            temporary.thing.persist(path).map(drop).map_err(|failed| failed.error)
        })
    }
}

type Opened = (Box<dyn Write + Send>, Option<(Listed<NamedTempFile>, PathBuf)>);

fn open(path: &Path, private: bool) -> io::Result<Opened> {
    let existing = fs::metadata(path).ok();
    match descriptor::named_by(path) {
        Some(1) => return Ok((Box::new(io::stdout()), None)),
        Some(2) => return Ok((Box::new(io::stderr()), None)),
        None if existing.as_ref().is_none_or(|found| found.is_file()) => {}
        _ => return Ok((Box::new(File::options().append(true).open(path)?), None)),
    }
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    fs::metadata(folder)?;
    let mut builder = tempfile::Builder::new();
    if let Some(permissions) = shared_permissions(existing).filter(|_| !private) {
        builder.permissions(permissions);
    }
    let temporary = Listed::temporary(|| builder.tempfile_in(folder))?;
    Ok((Box::new(temporary.as_file().try_clone()?), Some((temporary, path))))
}

/// Those of the file that is replaced, or else all that the umask allows.
#[cfg(unix)]
fn shared_permissions(existing: Option<fs::Metadata>) -> Option<fs::Permissions> {
    use std::os::unix::fs::PermissionsExt;
    Some(existing.map_or(fs::Permissions::from_mode(0o666), |found| found.permissions()))
}

#[cfg(not(unix))]
fn shared_permissions(_: Option<fs::Metadata>) -> Option<fs::Permissions> {
    None
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        meter::spend((bytes.len() / BYTES_PER_STEP) as u64);
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
