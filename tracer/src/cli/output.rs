//! Where a command writes its result.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

/// Stdout, or a file that changes only once the result is whole.
pub struct Output {
    writer: BufWriter<Box<dyn Write + Send>>,
    /// The file being written, and the one that it will replace.
    pending: Option<(TempPath, PathBuf)>,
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
            temporary.persist(path).map_err(|failed| failed.error)
        })
    }
}

type Opened = (Box<dyn Write + Send>, Option<(TempPath, PathBuf)>);

fn open(path: &Path, private: bool) -> io::Result<Opened> {
    let existing = fs::metadata(path).ok();
    if path.starts_with("/dev/stdout") || existing.as_ref().is_some_and(|found| !found.is_file()) {
        return Ok((Box::new(File::options().append(true).open(path)?), None));
    }
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    fs::metadata(folder)?;
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    if !private {
        builder.permissions(
            existing.map_or(std::os::unix::fs::PermissionsExt::from_mode(0o666), |found| {
                found.permissions()
            }),
        );
    }
    let (file, temporary) = builder.tempfile_in(folder)?.into_parts();
    Ok((Box::new(file), Some((temporary, path))))
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
