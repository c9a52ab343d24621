use std::fs;
use std::path::Path;
use std::sync::mpsc::Receiver;

use syndicate_runtime::drivers::files::{self, FileContent, FileError, FileExists, FolderEntries};
use syndicate_runtime::prelude::*;
use syndicate_runtime::{Clock, Pattern};

use crate::{PATIENCE, launch, rest};

/// Reports each answer, and ends after `last`.
fn observe<C: PartialEq + Send + 'static>(
    path: &Path,
    question: fn(String) -> Pattern<C>,
    last: C,
) -> Receiver<C> {
    let path = path.to_str().unwrap().to_owned();
    launch(Clock::Real, move |t, report| {
        files::start(t);
        t.on_asserted(question(path), move |t, answer| {
            if answer == last {
                t.stop();
            }
            report.send(answer).unwrap();
        });
    })
}

/// Skips the states that a change passes through.
#[track_caller]
fn reaches<C: PartialEq>(answers: &Receiver<C>, expected: C) {
    while answers.recv_timeout(PATIENCE).unwrap() != expected {}
}

#[test]
fn content_follows_creation_change_replacement_and_deletion() {
    let root = tempfile::tempdir().unwrap();
    let (folder, draft) = (root.path().join("a/b"), root.path().join("draft"));
    let file = folder.join("file");
    let text = |text: &str| Some(text.as_bytes().to_vec());
    let answers = observe(&file, |path| pat!(FileContent { ^path, content }), text("end"));
    reaches(&answers, None);
    for round in 0..2 {
        fs::create_dir_all(&folder).unwrap();
        for content in ["created", "changed"] {
            fs::write(&file, content).unwrap();
            reaches(&answers, text(content));
        }
        fs::write(&draft, "replaced").unwrap();
        fs::rename(&draft, &file).unwrap();
        reaches(&answers, text("replaced"));
        match round {
            0 => fs::rename(&folder, root.path().join("moved")).unwrap(),
            _ => fs::remove_file(&file).unwrap(),
        }
        reaches(&answers, None);
    }
    fs::write(&file, "end").unwrap();
    assert_eq!(rest(answers).pop(), Some(text("end")));
}

#[test]
fn entries_and_existence_follow_a_folder() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("folder");
    let both = Some(vec!["a".to_owned(), "b".to_owned()]);
    let names = observe(&folder, |path| pat!(FolderEntries { ^path, names }), both.clone());
    let exists = observe(&folder, |path| pat!(FileExists { ^path, exists }), true);
    reaches(&names, None);
    reaches(&exists, false);
    fs::create_dir(&folder).unwrap();
    reaches(&names, Some(vec![]));
    assert_eq!(rest(exists), [true]);
    fs::write(folder.join("b"), "").unwrap();
    fs::write(folder.join("a"), "").unwrap();
    assert_eq!(rest(names).pop(), Some(both));
}

#[test]
fn a_folder_or_a_huge_file_has_an_error_for_content() {
    let root = tempfile::tempdir().unwrap();
    let huge = root.path().join("huge");
    fs::File::create(&huge).unwrap().set_len(files::SIZE_LIMIT + 1).unwrap();
    for (path, expected) in [(root.path(), "not a regular file"), (&huge, "larger than")] {
        let path = path.to_str().unwrap().to_owned();
        let errors = launch(Clock::Real, move |t, report| {
            files::start(t);
            t.assert(Observe(pat!(FileContent { ^path, .. })));
            t.stop_when_asserted(pat!(FileError { ^path, error }), move |_, e| {
                report.send(e).unwrap()
            });
        });
        assert!(rest(errors)[0].contains(expected));
    }
}
