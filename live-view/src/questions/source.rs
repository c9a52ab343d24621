//! The program's source, for the lines that a trace names.

use std::fmt::{self, Display, Formatter};
use std::path::{Component, Path, PathBuf};

use syndicate_runtime::Escaped;
use syndicate_runtime::trace::Location;

const LARGEST_FILE: u64 = 4 << 20;

/// A line of a file, as the compiler named it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SourceLine {
    pub(crate) file: String,
    pub(crate) number: u32,
}

impl SourceLine {
    /// From `FILE:LINE`.
    pub(crate) fn parse(text: &str) -> Option<SourceLine> {
        let (file, number) = text.rsplit_once(':')?;
        Some(SourceLine { file: file.to_owned(), number: number.parse().ok()? })
    }
}

impl From<Location> for SourceLine {
    fn from(at: Location) -> SourceLine {
        SourceLine { file: Escaped(at.file).to_string(), number: at.line }
    }
}

impl Display for SourceLine {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.number)
    }
}

pub(crate) struct SourceFile {
    /// Where it was found, from the folder.
    pub(crate) path: PathBuf,
    pub(crate) lines: Vec<String>,
}

/// Looks under `folder` for the longest ending of `file`, since the program may have been built in
/// another place. A trace cannot have it read anything outside that folder.
pub(crate) fn find(folder: &Path, file: &str) -> Option<SourceFile> {
    let (folder, file) = (folder.canonicalize().ok()?, file.replace('\\', "/"));
    let parts = Vec::from_iter(
        Path::new(&file).components().filter(|it| matches!(it, Component::Normal(_))),
    );
    (0..parts.len()).find_map(|skipped| {
        let path = PathBuf::from_iter(&parts[skipped..]);
        let real = folder.join(&path).canonicalize().ok().filter(|it| it.starts_with(&folder))?;
        real.metadata().ok().filter(|found| found.is_file() && found.len() <= LARGEST_FILE)?;
        let bytes = std::fs::read(real).ok()?;
        let text = String::from_utf8_lossy(&bytes);
        let lines =
            text.lines().map(|line| line.replace('\t', "    ").replace(char::is_control, "�"));
        Some(SourceFile { path, lines: lines.collect() })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_found_by_its_ending_and_only_inside_the_folder() {
        let top = tempfile::tempdir().unwrap();
        let folder = top.path().join("project");
        std::fs::create_dir_all(folder.join("src")).unwrap();
        std::fs::write(folder.join("src/main.rs"), "one\r\n\ttwo").unwrap();
        std::fs::write(top.path().join("secret.rs"), "no").unwrap();
        for file in ["src/main.rs", "/build/x/src/main.rs", r"C:\x\src\main.rs"] {
            assert_eq!(find(&folder, file).unwrap().lines, ["one", "    two"]);
        }
        #[cfg(unix)]
        std::os::unix::fs::symlink(top.path().join("secret.rs"), folder.join("link.rs")).unwrap();
        let outside = top.path().join("secret.rs");
        for file in ["../secret.rs", outside.to_str().unwrap(), "link.rs", "src"] {
            assert!(find(&folder, file).is_none(), "{file}");
        }
    }
}
