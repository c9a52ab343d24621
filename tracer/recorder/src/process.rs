//! Signals and the exit hook. They belong to the whole process, so this module alone holds
//! process-wide state about recorders, and all the `unsafe` code that a traced program gets.
#![allow(unsafe_code)]

#[cfg(not(unix))]
pub(crate) use portable::*;
#[cfg(unix)]
pub(crate) use unix::*;

#[cfg(not(unix))]
mod portable {
    use std::sync::Arc;
    use std::{io, thread};

    use crate::ring::Ring;

    pub(crate) fn watch(_: &Arc<Ring>, _signals: bool, _pausable: bool) {}

    pub(crate) fn spawn_thread(name: &str, body: impl FnOnce() + Send + 'static) -> io::Result<()> {
        thread::Builder::new().name(name.into()).spawn(body).map(drop)
    }

    pub(crate) fn user_id() -> u32 {
        0
    }
}

#[cfg(unix)]
mod unix {
    use std::io::{self, Read};
    use std::os::fd::IntoRawFd;
    use std::sync::atomic::{AtomicI32, Ordering::SeqCst};
    use std::sync::{Arc, Mutex, Once, PoisonError, Weak};
    use std::time::Duration;
    use std::{mem, ptr, thread};

    use libc::{SIG_DFL, SIGHUP, SIGINT, SIGTERM, SIGUSR1, c_int};
    use syndicate_tracer_format::limits::STACK_BYTES;

    use crate::ring::{Ring, attention};

    static RINGS: Mutex<Vec<Weak<Ring>>> = Mutex::new(Vec::new());
    /// The handler writes each signal here, for a thread that may take locks.
    static PIPE: AtomicI32 = AtomicI32::new(-1);
    /// The signal that is ending the process, or 0.
    static FATAL: AtomicI32 = AtomicI32::new(0);
    /// The process that set all this up. A child of `fork` has the hooks, but not the threads.
    static OWNER: AtomicI32 = AtomicI32::new(0);

    /// How long a stuck disk may hold up a signal.
    const SIGNAL_PATIENCE: Duration = Duration::from_secs(10);

    /// Has the ring's trace completed when the process exits, and hooks up signals if asked.
    pub(crate) fn watch(ring: &Arc<Ring>, signals: bool, pausable: bool) {
        static EXIT_HOOK: Once = Once::new();
        let mut rings = RINGS.lock().unwrap_or_else(PoisonError::into_inner);
        let pid = std::process::id().cast_signed();
        if OWNER.swap(pid, SeqCst) != pid {
            rings.clear();
            PIPE.store(-1, SeqCst);
        }
        rings.retain(|ring| ring.strong_count() > 0);
        rings.push(Arc::downgrade(ring));
        EXIT_HOOK.call_once(|| {
            // SAFETY: `at_exit` is a plain function, valid for the life of the process.
            unsafe { libc::atexit(at_exit) };
        });
        if PIPE.load(SeqCst) < 0
            && signals
            && let Ok((reader, writer)) = io::pipe()
            && spawn_thread("syndicate-signals", move || listen(reader)).is_ok()
        {
            PIPE.store(writer.into_raw_fd(), SeqCst);
        }
        // The first process of a container is not ended by a signal that it does not handle.
        let fatal = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|_| pid != 1);
        for signal in fatal.chain(pausable.then_some(SIGUSR1)).filter(|_| signals) {
            // A signal that the program handles or ignores is left to it.
            if PIPE.load(SeqCst) >= 0 && disposition(signal) == SIG_DFL {
                set_disposition(signal, our_handler());
            }
        }
    }

    /// Starts a thread that takes no signals: the program's own threads get them as they would
    /// untraced, and a closed pipe or a file size limit is only an error.
    pub(crate) fn spawn_thread(name: &str, body: impl FnOnce() + Send + 'static) -> io::Result<()> {
        // SAFETY: a zeroed `sigset_t` is valid, and the calls get pointers to live locals.
        unsafe {
            let (mut all, mut before) = mem::zeroed();
            libc::sigfillset(&mut all);
            libc::pthread_sigmask(libc::SIG_SETMASK, &all, &mut before);
            let spawned =
                thread::Builder::new().name(name.into()).stack_size(STACK_BYTES).spawn(body);
            libc::pthread_sigmask(libc::SIG_SETMASK, &before, ptr::null_mut());
            spawned.map(drop)
        }
    }

    pub(crate) fn user_id() -> u32 {
        // SAFETY: `geteuid` takes nothing and cannot fail.
        unsafe { libc::geteuid() }
    }

    fn our_handler() -> libc::sighandler_t {
        on_signal as extern "C" fn(c_int) as libc::sighandler_t
    }

    fn disposition(signal: c_int) -> libc::sighandler_t {
        // SAFETY: a zeroed `sigaction` is valid, and without a new action the call only reads.
        unsafe {
            let mut current: libc::sigaction = mem::zeroed();
            libc::sigaction(signal, ptr::null(), &mut current);
            current.sa_sigaction
        }
    }

    fn set_disposition(signal: c_int, handler: libc::sighandler_t) {
        // SAFETY: `handler` is `SIG_DFL` or `on_signal`, whose calls are async-signal-safe.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            (action.sa_sigaction, action.sa_flags) = (handler, libc::SA_RESTART);
            libc::sigaction(signal, &action, ptr::null_mut());
        }
    }

    /// Ends the process as `signal` would have without us.
    fn die(signal: c_int) {
        set_disposition(signal, SIG_DFL);
        // SAFETY: both calls take plain integers, and are async-signal-safe.
        unsafe { libc::kill(libc::getpid(), signal) };
    }

    fn is_owner() -> bool {
        OWNER.load(SeqCst) == std::process::id().cast_signed()
    }

    extern "C" fn on_signal(signal: c_int) {
        // Libraries such as tokio call the handler that they replaced. The signal is then theirs.
        if disposition(signal) != our_handler() {
            return;
        }
        // A second Ctrl-C does not wait for the trace.
        if !is_owner()
            || (signal != SIGUSR1 && FATAL.swap(signal, SeqCst) == SIGINT && signal == SIGINT)
        {
            return die(signal);
        }
        // SAFETY: the descriptor is never closed, and the buffer is one live byte.
        unsafe { libc::write(PIPE.load(SeqCst), [signal as u8].as_ptr().cast(), 1) };
    }

    fn live_rings() -> Vec<Arc<Ring>> {
        RINGS
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .iter()
            .filter_map(Weak::upgrade)
            .collect()
    }

    fn close_all(patience: Option<Duration>) {
        let mut rings = live_rings();
        rings.retain(|ring| !ring.lock().closed);
        rings.iter().for_each(|ring| ring.set_attention(attention::HALT, true));
        if !rings.is_empty() {
            // A ground that missed the flag by a hair has published its turn well within this.
            thread::sleep(Duration::from_millis(2));
        }
        rings.iter().for_each(|ring| ring.close(patience));
    }

    fn listen(mut pipe: io::PipeReader) {
        let mut signal = [0];
        while pipe.read_exact(&mut signal).is_ok() {
            if c_int::from(signal[0]) == SIGUSR1 {
                live_rings().iter().for_each(|ring| ring.update(|state| state.toggles += 1));
            } else {
                close_all(Some(SIGNAL_PATIENCE));
                die(signal[0].into());
            }
        }
    }

    extern "C" fn at_exit() {
        if is_owner() {
            close_all(None);
            // The program ran to its end while a signal was being dealt with; the signal came first.
            if let signal @ 1.. = FATAL.load(SeqCst) {
                die(signal);
            }
        }
    }
}
