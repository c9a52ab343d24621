//! Lines from standard input (thesis 8.19).
//!
//! While somebody observes [`InputLine`], the driver sends one for each line, and the ground keeps
//! running. After the last it asserts [`InputEnded`], once the work that the lines set off is done,
//! or after two seconds if the ground stays busy. Interest in that alone reads nothing.
//!
//! - A reader in the driver's dataspace that stops listening in the turn that gets a line leaves
//!   all later lines for the next reader.
//! - Bad UTF-8 becomes U+FFFD. A line is cut to its first [`LINE_LIMIT`] bytes.
//! - A read error counts as the end of the input.
//! - One thread reads for the whole process, from the first interest on, so nothing else should
//!   read standard input. If there are several drivers, each line goes to just one. The thread does
//!   not keep the program from ending.

use std::io::{self, BufRead, Read};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;

use crate::actor::Failure;
use crate::facet::{Field, Turn};
use crate::language::{Sender, mailbox};
use crate::value::{Id, Observe, Value};
use crate::{Record, pat};

/// The most bytes that are kept of one line.
pub const LINE_LIMIT: usize = 65_536;

/// Message: a line of input.
#[derive(Record, Clone, Debug, PartialEq, Eq)]
pub struct InputLine(
    /// The text, without its `\n` or `\r\n`.
    pub String,
);

/// Assertion: every line has been sent, and no more will come.
#[derive(Record, Clone, Copy, Debug, PartialEq, Eq)]
pub struct InputEnded;

/// The driver's message to itself, which follows a line through the dataspace's queue.
#[derive(Record)]
enum Pace {
    /// The readers have had the line.
    LineDelivered(Id),
    /// What they did about it has taken effect.
    LineSettled(Id),
}

struct Input {
    started: bool,
    line: Option<String>,
    ended: bool,
    waiting: Vec<Weak<Sender<()>>>,
}

static INPUT: Mutex<Input> =
    Mutex::new(Input { started: false, line: None, ended: false, waiting: Vec::new() });
static TAKEN: Condvar = Condvar::new();

fn input() -> MutexGuard<'static, Input> {
    INPUT.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts the driver, unless this dataspace has it.
#[track_caller]
pub fn start(t: &mut Turn<'_>) {
    super::start_once(t, "terminal-driver", |t| {
        let ended = t.field(false);
        t.assert_when(move || ended.get(), || InputEnded);
        t.during(pat!(Observe(InputLine(_))), move |t, ()| relay(t, ended));
    });
}

/// Takes one line at a time, so that none is on its way when the interest goes.
fn relay(t: &mut Turn<'_>, ended: Field<bool>) -> Result<(), Failure> {
    let mut state = input();
    if !state.started {
        thread::Builder::new().name("syndicate-stdin".into()).spawn(read_input)?;
        state.started = true;
    }
    drop(state);

    let (id, (bell, rings)) = (t.fresh_id(), mailbox());
    bell.send(())?;
    let bell = Arc::new(bell);
    let weak = Arc::downgrade(&bell);
    t.on_message(pat!(Pace::LineDelivered(^id)), move |t, ()| t.send(Pace::LineSettled(id)));
    t.on_message(pat!(Pace::LineSettled(^id)), move |_, ()| _ = bell.send(()));
    t.on_mail(Value::symbol("stdin"), rings, move |t, ()| {
        let mut state = input();
        if let Some(line) = state.line.take() {
            TAKEN.notify_one();
            t.send(InputLine(line));
            t.send(Pace::LineDelivered(id));
        } else if state.ended {
            t.stop_then(move |t| t.when_idle(Value::symbol("stdin"), move |_| ended.set(true)));
        } else {
            state.waiting.retain(|bell| bell.strong_count() > 0);
            state.waiting.push(weak.clone());
        }
    });
    Ok(())
}

fn read_input() {
    loop {
        let line = read_line(&mut io::stdin().lock()).unwrap_or_default();
        let mut state = TAKEN
            .wait_while(input(), |state| state.line.is_some())
            .unwrap_or_else(PoisonError::into_inner);
        state.ended = line.is_none();
        state.line = line;
        state.waiting.drain(..).filter_map(|bell| bell.upgrade()).for_each(|b| _ = b.send(()));
        if state.ended {
            return;
        }
    }
}

fn read_line(source: &mut impl BufRead) -> io::Result<Option<String>> {
    let (mut bytes, most) = (Vec::new(), LINE_LIMIT + "\r\n".len());
    if source.take(most as u64).read_until(b'\n', &mut bytes)? == 0 {
        return Ok(None);
    }
    if bytes.pop_if(|last| *last == b'\n').is_some() {
        bytes.pop_if(|last| *last == b'\r');
    } else if bytes.len() == most {
        source.skip_until(b'\n')?;
    }
    bytes.truncate(LINE_LIMIT);
    Ok(Some(String::from_utf8_lossy(&bytes).into_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_trimmed_mended_and_cut() {
        let long = "x".repeat(LINE_LIMIT);
        let text = [b"a\r\n\n\xffb\n", long.as_bytes(), b"excess\nlast"].concat();
        let mut source = text.as_slice();
        let lines: Vec<_> = std::iter::from_fn(|| read_line(&mut source).unwrap()).collect();
        assert_eq!(lines, ["a", "", "\u{fffd}b", &long, "last"]);
    }
}
