//! Finds the line at which a program failed.

use std::any::Any;
use std::cell::RefCell;
use std::error::Error;
use std::sync::Once;
use std::{fmt, iter, panic, thread};

use crate::actor::Failure;
use crate::trace::{Crash, Location};

/// Gives an error the line at which it is passed on: `text.parse::<i64>().here()?`.
///
/// An error value carries no line, so without this a crash names the handler that was running.
///
/// ```
/// use syndicate_runtime::prelude::*;
///
/// let ground = Ground::new().on_crash(|_, _, crash| assert!(crash.location != crash.handler));
/// ground.run(|t| {
///     t.spawn("parser", |t| {
///         t.send("4k".parse::<i64>().here()?);
///         Ok(())
///     });
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Here<T> {
    /// Marks the error with the caller's line, unless it has one already.
    #[track_caller]
    fn here(self) -> Result<T, Failure>;
}

impl<T, E: Into<Failure>> Here<T> for Result<T, E> {
    fn here(self) -> Result<T, Failure> {
        let location = Location::caller();
        self.map_err(|error| match error.into() {
            error if error.is::<Located>() => error,
            error => Box::new(Located { error, location }),
        })
    }
}

/// Reads as the error that it holds.
struct Located {
    error: Failure,
    location: Location,
}

impl fmt::Debug for Located {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} at {}", self.error, self.location)
    }
}

impl fmt::Display for Located {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl Error for Located {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.error.source()
    }
}

/// An error with its chain of sources, and the innermost line that any of them has.
pub(crate) fn crash_from_error(error: &(dyn Error + 'static)) -> Crash {
    let chain = || iter::successors(Some(error), |&error| error.source());
    let located = chain().filter_map(|error| error.downcast_ref::<Located>()).last();
    let text = chain().map(ToString::to_string).collect::<Vec<_>>().join(": ");
    Crash::new(text, located.map(|located| located.location))
}

thread_local! {
    /// The message, file and line of this thread's last panic.
    static LAST_PANIC: RefCell<Option<(Option<String>, String, u32)>> = const { RefCell::new(None) };
}

/// Only the panic hook is told where a panic is. Ours takes a note, and calls the one before it.
/// A hook that the program sets later replaces it, and crashes then name their handlers.
pub(crate) fn watch_panics() {
    static INSTALLED: Once = Once::new();
    // Changing the hook during a panic would abort.
    if thread::panicking() {
        return;
    }
    INSTALLED.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let message = info.payload_as_str().map(str::to_owned);
            let note = info.location().map(|at| (message, at.file().to_owned(), at.line()));
            let _ = LAST_PANIC.try_with(|last| last.replace(note));
            earlier(info);
        }));
    });
}

/// A line of the standard library, of a dependency or of this runtime says less than the handler's does.
pub(crate) fn is_in_a_library(file: &str) -> bool {
    let own_folder = file!().trim_end_matches("fault.rs");
    let file_with_slashes = file.replace('\\', "/");
    ["/rustc/", "library/", own_folder].iter().any(|start| file.starts_with(start))
        || ["/rustlib/", "/registry/src/", "/git/checkouts/"]
            .iter()
            .any(|it| file_with_slashes.contains(it))
}

fn panic_crash(message: Option<&str>, place: Option<(&str, u32)>) -> Crash {
    let location = place.filter(|(file, _)| !is_in_a_library(file));
    let location = location.map(|(file, line)| Location::new(file, line));
    Crash::new(format!("panic: {}", message.unwrap_or("(no message)")), location)
}

/// For a panic that has just been caught.
pub(crate) fn crash_from_panic(payload: &(dyn Any + Send)) -> Crash {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    let message = owned.or(payload.downcast_ref::<&str>().copied());
    // A panic that is resumed calls no hook, so the note may be of an earlier one.
    let note = LAST_PANIC.take().filter(|(noted, ..)| noted.as_deref() == message);
    panic_crash(message, note.as_ref().map(|(_, file, line)| (file.as_str(), *line)))
}

/// The panic that is unwinding this thread, if one is.
pub(crate) fn current_panic() -> Option<Crash> {
    thread::panicking().then(|| {
        let note = LAST_PANIC.try_with(|last| last.borrow().clone()).ok().flatten();
        match &note {
            Some((message, file, line)) => panic_crash(message.as_deref(), Some((file, *line))),
            None => panic_crash(None, None),
        }
    })
}

impl Crash {
    /// Adds the handler that was running, which stands in for a line that is not known.
    pub(crate) fn in_handler(mut self, handler: Option<Location>) -> Crash {
        self.location = self.location.or(handler);
        self.handler = handler.filter(|_| self.location != handler);
        self
    }
}
