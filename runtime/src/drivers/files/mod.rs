//! Files and folders, kept up to date (thesis 8.20).
//!
//! Observe [`FileContent`], [`FolderEntries`] or [`FileExists`] for some path, and the driver asserts
//! it and keeps it current. The path need not exist, nor its folder. While it cannot be read or
//! watched, for any reason but absence, the driver asserts [`FileError`] instead.
//!
//! - Only regular files of up to [`SIZE_LIMIT`] bytes have content. They are read on the ground's thread.
//! - Quick changes may be seen as one, and a file may be seen half written.
//! - A relative path starts at the working directory as it was when the interest began.
//! - Symbolic links are followed. Changes above a path's own folder, to a link in the middle of a
//!   chain or the target of a broken one, or made by another machine, may go unnoticed.
//! - An interest keeps the ground running. One with a wildcard for its path is ignored, but
//!   since interests form a set, it hides those of its kind that begin while it lasts.

mod watch;

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{self, Path};
use std::rc::Rc;

use self::watch::{Subscription, Watches};
use crate::facet::Turn;
use crate::language::mailbox;
use crate::value::{Observe, ToValue, Value};
use crate::{Record, pat};

/// The size of the largest file whose content is asserted: 16 MiB.
pub const SIZE_LIMIT: u64 = 16 << 20;

/// Assertion: what a file holds.
#[derive(Record, Clone, Debug, PartialEq, Eq)]
pub struct FileContent {
    /// The path, as the observer wrote it.
    pub path: String,
    /// `None` if there is no such file.
    pub content: Option<Vec<u8>>,
}

/// Assertion: what a folder holds.
#[derive(Record, Clone, Debug, PartialEq, Eq)]
pub struct FolderEntries {
    /// The path, as the observer wrote it.
    pub path: String,
    /// Sorted, with bad UTF-8 replaced. `None` if there is no such folder.
    pub names: Option<Vec<String>>,
}

/// Assertion: whether a path leads to anything.
#[derive(Record, Clone, Debug, PartialEq, Eq)]
pub struct FileExists {
    /// The path, as the observer wrote it.
    pub path: String,
    /// True for a folder too.
    pub exists: bool,
}

/// Assertion: a question about a path has no answer at present.
#[derive(Record, Clone, Debug, PartialEq, Eq)]
pub struct FileError {
    /// The path, as the observer wrote it.
    pub path: String,
    /// What is wrong.
    pub error: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Question {
    Content,
    Entries,
    Exists,
}

/// Starts the driver, unless this dataspace has it.
#[track_caller]
pub fn start(t: &mut Turn<'_>) {
    super::start_once(t, "files-driver", |t| {
        let watches = Rc::new(Watches::default());
        for (interest, question) in [
            (pat!(Observe(FileContent { path, .. })), Question::Content),
            (pat!(Observe(FolderEntries { path, .. })), Question::Entries),
            (pat!(Observe(FileExists { path, .. })), Question::Exists),
        ] {
            let watches = watches.clone();
            t.during(interest.skip_wildcards(), move |t, path| follow(t, &watches, question, path));
        }
    });
}

fn follow(t: &mut Turn<'_>, watches: &Rc<Watches>, question: Question, path: String) {
    let place = match path::absolute(&path) {
        Ok(place) => place,
        Err(error) => return t.assert(FileError { path, error: error.to_string() }),
    };
    let source = Value::record("file", [path.to_value()]);
    let (bell, rings) = mailbox();
    let subscription = Subscription::new(watches.clone(), bell);
    let look = move || {
        // Watching comes first, so that no change falls between it and the reading.
        subscription
            .renew(&place, question == Question::Entries)
            .and_then(|()| question.answer(path.clone(), &place))
            .unwrap_or_else(|e| FileError { path: path.clone(), error: e.to_string() }.to_value())
    };
    let answer = t.field(look());
    t.assert_with(move || answer.get());
    t.on_mail(source, rings, move |_, ()| answer.set(look()));
}

impl Question {
    fn answer(self, path: String, place: &Path) -> io::Result<Value> {
        let found = unless_absent(fs::metadata(place))?;
        Ok(match (self, found) {
            (Question::Exists, found) => FileExists { path, exists: found.is_some() }.to_value(),
            (Question::Entries, None) => FolderEntries { path, names: None }.to_value(),
            (Question::Content, None) => FileContent { path, content: None }.to_value(),
            (Question::Entries, Some(found)) if found.is_dir() => {
                FolderEntries { path, names: unless_absent(names(place))? }.to_value()
            }
            (Question::Content, Some(found)) if found.is_file() => {
                FileContent { path, content: unless_absent(content(place))? }.to_value()
            }
            (Question::Entries, _) => return Err(io::Error::other("not a folder")),
            // Opening a pipe or a device could block the ground for ever.
            (Question::Content, _) => return Err(io::Error::other("not a regular file")),
        })
    }
}

fn unless_absent<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(e) if matches!(e.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
        result => result.map(Some),
    }
}

fn content(file: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if File::open(file)?.take(SIZE_LIMIT + 1).read_to_end(&mut bytes)? as u64 > SIZE_LIMIT {
        return Err(io::Error::other(format!("larger than {SIZE_LIMIT} bytes")));
    }
    Ok(bytes)
}

fn names(folder: &Path) -> io::Result<Vec<String>> {
    let mut names = fs::read_dir(folder)?
        .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
        .collect::<io::Result<Vec<_>>>()?;
    names.sort();
    Ok(names)
}
