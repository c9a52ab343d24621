//! The system calls of the tools that `std` has no safe form of.
#![allow(unsafe_code)]

#[cfg(not(unix))]
pub use portable::*;
#[cfg(unix)]
pub use unix::*;

#[cfg(not(unix))]
mod portable {
    pub(crate) fn on_fatal_signal(_: fn(i32) -> bool) {}

    pub(crate) fn end_child(_pid: u32) {}

    pub fn stdout_is_closed() -> bool {
        false
    }

    pub(crate) const INTERRUPT: i32 = 2;
}

#[cfg(unix)]
mod unix {
    use std::time::{Duration, Instant};
    use std::{fs, mem, ptr, thread};

    use libc::{SIGHUP, SIGINT, SIGKILL, SIGTERM, c_int};

    pub(crate) const INTERRUPT: i32 = SIGINT;

    /// How long a child has to complete its trace and go.
    const CHILD_PATIENCE: Duration = Duration::from_secs(3);

    /// Has `prepare` called on a thread of its own. If that says `true`, the signal then ends the process.
    pub(crate) fn on_fatal_signal(prepare: fn(i32) -> bool) {
        let wanted = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|signal| !is_ignored(*signal));
        let Ok(mut signals) = signal_hook::iterator::Signals::new(wanted) else { return };
        thread::spawn(move || {
            if let Some(signal) = signals.forever().find(|signal| prepare(*signal)) {
                // The first process of a container cannot be ended by its own signal.
                if std::process::id() != 1 {
                    let _ = signal_hook::low_level::emulate_default_handler(signal);
                }
                signal_hook::low_level::exit(128 + signal);
            }
        });
    }

    /// As under `nohup`, or in a background job.
    fn is_ignored(signal: c_int) -> bool {
        // SAFETY: a zeroed `sigaction` is valid, and without a new action the call only reads.
        unsafe {
            let mut current: libc::sigaction = mem::zeroed();
            libc::sigaction(signal, ptr::null(), &mut current);
            current.sa_sigaction == libc::SIG_IGN
        }
    }

    /// Asks a child to end, with all that it has started, and kills those that do not.
    pub(crate) fn end_child(pid: u32) {
        let child = pid.cast_signed();
        let mut family = vec![child];
        for next in 0.. {
            let Some(&parent) = family.get(next) else { break };
            family.extend(children_of(parent));
        }
        let is_running = |pid: &i32| match *pid == child {
            // SAFETY: the call may be given a null status. While it says 0, the id is still our child's.
            true => unsafe { libc::waitpid(child, ptr::null_mut(), libc::WNOHANG) == 0 },
            false => fs::read_link(format!("/proc/{pid}/exe")).is_ok(),
        };
        for signal in [SIGTERM, SIGKILL] {
            family.retain(is_running);
            // SAFETY: the call takes plain integers.
            family.iter().for_each(|pid| _ = unsafe { libc::kill(*pid, signal) });
            let began = Instant::now();
            while !family.is_empty() && began.elapsed() < CHILD_PATIENCE {
                thread::sleep(Duration::from_millis(5));
                family.retain(is_running);
            }
        }
    }

    /// Only Linux tells.
    fn children_of(pid: i32) -> Vec<i32> {
        let threads = fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
        let lists: String =
            threads.filter_map(|it| fs::read_to_string(it.path().join("children")).ok()).collect();
        lists.split_whitespace().filter_map(|child| child.parse().ok()).collect()
    }

    /// A write would tell too, but a quiet program gives `log --follow` nothing to write.
    pub fn stdout_is_closed() -> bool {
        let mut stdout =
            libc::pollfd { fd: libc::STDOUT_FILENO, events: libc::POLLOUT, revents: 0 };
        // SAFETY: the pointer is to one `pollfd`, which outlives the call.
        let ready = unsafe { libc::poll(&raw mut stdout, 1, 0) };
        ready > 0 && stdout.revents & (libc::POLLERR | libc::POLLHUP) != 0
    }
}
