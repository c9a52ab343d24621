//! The lines of a program's source that a report names.

use std::fs;
use std::path::{Path, PathBuf};

use syndicate_runtime::Escaped;
use syndicate_runtime::trace::Location;

const LARGEST_FILE: u64 = 8 << 20;
const LONGEST_LINE: usize = 200;

/// The folders that a trace's relative paths may start from.
pub(super) struct Sources(Vec<PathBuf>);

impl Sources {
    /// Cargo gives paths from the root of the workspace, which may lie above the working directory.
    pub(super) fn new(given: Option<&Path>) -> Sources {
        let here = std::env::current_dir().unwrap_or_default();
        Sources(given.into_iter().chain(here.ancestors()).map(Path::to_owned).collect())
    }

    /// A trace can name any file, so only Rust source is shown.
    pub(super) fn line(&self, location: Location) -> Option<String> {
        let file =
            Some(Path::new(location.file)).filter(|it| it.extension() == Some("rs".as_ref()))?;
        let is_readable = |path: &PathBuf| {
            path.metadata().is_ok_and(|it| it.is_file() && it.len() <= LARGEST_FILE)
        };
        // A folder that was given may hold the file without the folders above it.
        let alone = self.0.first().zip(file.file_name()).map(|(folder, name)| folder.join(name));
        let path = self.0.iter().map(|folder| folder.join(file)).chain(alone).find(is_readable)?;
        let text = fs::read_to_string(path).ok()?;
        let line = text.lines().nth(location.line.checked_sub(1)? as usize)?.trim();
        Some(Escaped(&line.chars().take(LONGEST_LINE).collect::<String>()).to_string())
    }
}
