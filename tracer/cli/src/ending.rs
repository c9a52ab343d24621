//! Leaves nothing behind when a signal or a lack of memory ends a tool.

use std::process::{Child, Command, ExitStatus};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::{fs, io, mem};

use crate::leftovers::{self, Leftover, Listed};
use crate::system;

/// Whether Ctrl-C is meant for a child, whose trace we still want.
static CHILD_TAKES_INTERRUPTS: AtomicBool = AtomicBool::new(false);

pub(crate) fn clean_up_on_signals() {
    system::on_fatal_signal(|signal| {
        let is_ours = signal != system::INTERRUPT || !CHILD_TAKES_INTERRUPTS.load(SeqCst);
        if is_ours {
            clean_up();
        }
        is_ours
    });
}

/// The process must end after this, since the list stays locked.
pub(crate) fn clean_up() {
    let all = leftovers::lock();
    // The newest first: a program may still be writing into an older folder.
    for leftover in all.iter().rev() {
        match leftover {
            Leftover::Process(pid) => system::end_child(*pid),
            Leftover::Path(path) => _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path)),
        }
    }
    mem::forget(all);
}

/// Starts a program that is ended if a signal ends the tool.
pub fn spawn(command: &mut Command) -> io::Result<Listed<Child>> {
    Listed::make(|| command.spawn(), |child| Leftover::Process(child.id()))
}

/// Runs a program to its end. Ctrl-C stops that, and not the tool.
pub(crate) fn run_interruptible(command: &mut Command) -> io::Result<ExitStatus> {
    CHILD_TAKES_INTERRUPTS.store(true, SeqCst);
    let status = spawn(command).and_then(|mut child| child.wait());
    // A Ctrl-C that ended the child must not find the flag already down.
    if status.as_ref().is_ok_and(|status| !status.success()) {
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    CHILD_TAKES_INTERRUPTS.store(false, SeqCst);
    status
}
