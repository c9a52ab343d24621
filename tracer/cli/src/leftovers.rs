//! What a tool must not leave behind if it is ended at once: temporary files, and programs that it started.

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Leftover {
    /// A file, or a folder with all that is in it.
    Path(PathBuf),
    Process(u32),
}

static ALL: Mutex<Vec<Leftover>> = Mutex::new(Vec::new());

/// Whoever holds this keeps all other threads from making or finishing anything temporary.
pub(crate) fn lock() -> MutexGuard<'static, Vec<Leftover>> {
    ALL.lock().unwrap_or_else(PoisonError::into_inner)
}

thread_local!(static IS_MAKING: Cell<bool> = const { Cell::new(false) });

/// Making a thing takes memory, and whoever finds that there is none must not wait for the list.
pub(crate) fn is_held_by_this_thread() -> bool {
    IS_MAKING.get()
}

/// A thing that cleans up after itself when dropped, and is on the list until then.
#[derive(Debug)]
pub struct Listed<T> {
    // Dropped first, so that it is gone before it is off the list.
    pub(crate) thing: T,
    _entry: Entry,
}

#[derive(Debug)]
struct Entry(Leftover);

impl Drop for Entry {
    fn drop(&mut self) {
        lock().retain(|other| *other != self.0);
    }
}

impl<T> Listed<T> {
    /// The list is locked meanwhile, so no signal finds the thing made and not yet listed.
    pub(crate) fn make(
        make: impl FnOnce() -> std::io::Result<T>,
        describe: impl FnOnce(&T) -> Leftover,
    ) -> std::io::Result<Listed<T>> {
        let mut all = lock();
        IS_MAKING.set(true);
        let listed = make().map(|thing| {
            let leftover = describe(&thing);
            all.push(leftover.clone());
            Listed { thing, _entry: Entry(leftover) }
        });
        IS_MAKING.set(false);
        listed
    }
}

impl<T: AsRef<Path>> Listed<T> {
    /// Makes a temporary file or folder.
    pub fn temporary(make: impl FnOnce() -> std::io::Result<T>) -> std::io::Result<Listed<T>> {
        Listed::make(make, |made| Leftover::Path(made.as_ref().to_owned()))
    }
}

impl<T> std::ops::Deref for Listed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.thing
    }
}

impl<T> std::ops::DerefMut for Listed<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.thing
    }
}
