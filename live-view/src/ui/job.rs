//! A question that is answered beside the window, so that no frame waits for the store.

use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use eframe::egui::Ui;
use syndicate_runtime::trace::Step;
use syndicate_tracer::{Error, Store, Watch, cli};

/// After an answer, the same question rests this long, or for as long as it took if that is more.
const REST: Duration = Duration::from_millis(120);
/// How often the window looks at a question that is open.
const POLL_SECONDS: f32 = 0.1;

/// Works an answer out. It may show early forms of it on the way.
pub(super) trait Work<T>:
    FnOnce(Store, &dyn Fn(T)) -> Result<T, Error> + Send + 'static
{
}

impl<T, F: FnOnce(Store, &dyn Fn(T)) -> Result<T, Error> + Send + 'static> Work<T> for F {}

/// Tells the compiler what a closure is.
pub(super) fn work<T, F>(work: F) -> F
where
    F: FnOnce(Store, &dyn Fn(T)) -> Result<T, Error>,
{
    work
}

/// What the thread has left for the window, and whether that is its last word.
type Tray<T> = Arc<Mutex<Option<(Result<T, String>, bool)>>>;

struct Running<T> {
    watch: Watch,
    tray: Tray<T>,
    began: Instant,
}

impl<T> Drop for Running<T> {
    fn drop(&mut self) {
        self.watch.call_off();
    }
}

pub(super) struct Job<K, T> {
    asked: Option<(K, u64)>,
    running: Option<Running<T>>,
    rests_until: Option<Instant>,
    outcome: Option<Result<T, String>>,
    /// Whether the outcome is of the question that was asked last.
    is_fresh: bool,
    /// Whether the question has changed since its last answer was begun.
    is_waiting: bool,
    /// Counts the outcomes.
    pub(super) version: u64,
}

impl<K, T> Default for Job<K, T> {
    fn default() -> Job<K, T> {
        Job {
            asked: None,
            running: None,
            rests_until: None,
            outcome: None,
            is_fresh: false,
            is_waiting: false,
            version: 0,
        }
    }
}

impl<K: PartialEq, T: Send + 'static> Job<K, T> {
    /// Call in each frame that wants the answer. Another `key` is another question, and calls the
    /// last one off. Another `stamp` says that the answer may have changed, and has it worked out
    /// again in due course.
    pub(super) fn ask<W: Work<T>>(
        &mut self,
        ui: &Ui,
        store: &Store,
        (key, stamp): (K, u64),
        prepare: impl FnOnce() -> W,
    ) {
        let is_new = self.asked.as_ref().is_none_or(|(asked, _)| *asked != key);
        if is_new {
            (self.running, self.rests_until, self.is_fresh) = (None, None, false);
        }
        self.collect();
        let is_wanted = is_new || self.asked.as_ref().is_some_and(|(_, asked)| *asked != stamp);
        let is_rested = self.rests_until.is_none_or(|end| end <= Instant::now());
        if is_wanted && is_rested && self.running.is_none() {
            self.asked = Some((key, stamp));
            self.start(ui, store, prepare());
        }
        self.is_waiting = is_wanted;
        if self.is_busy() {
            ui.ctx().request_repaint_after_secs(POLL_SECONDS);
        }
    }

    fn start(&mut self, ui: &Ui, store: &Store, work: impl Work<T>) {
        let running =
            Running { watch: Watch::default(), tray: Tray::default(), began: Instant::now() };
        let (store, tray, context) =
            (store.watched_by(&running.watch), running.tray.clone(), ui.ctx().clone());
        let run = move || {
            let leave = |outcome, is_last| {
                *tray.lock().unwrap_or_else(PoisonError::into_inner) = Some((outcome, is_last));
                context.request_repaint();
            };
            let outcome = match cli::within_budget(|| work(store, &|early| leave(Ok(early), false)))
            {
                Ok(outcome) => outcome.map_err(|error| error.to_string()),
                Err(over_budget) => Err(over_budget.to_string()),
            };
            leave(outcome, true);
        };
        match thread::Builder::new()
            .name("question".into())
            .stack_size(syndicate_tracer::STACK_BYTES)
            .spawn(run)
        {
            Ok(_) => self.running = Some(running),
            Err(error) => self.take(Err(format!("cannot start a thread: {error}"))),
        }
    }

    fn collect(&mut self) {
        let Some(Running { tray, began, .. }) = &self.running else { return };
        let left = tray.lock().unwrap_or_else(PoisonError::into_inner).take();
        let (Some((outcome, is_last)), took) = (left, began.elapsed()) else { return };
        if is_last {
            (self.running, self.rests_until) = (None, Some(Instant::now() + REST.max(took)));
        }
        self.take(outcome);
    }

    fn take(&mut self, outcome: Result<T, String>) {
        (self.outcome, self.is_fresh, self.version) = (Some(outcome), true, self.version + 1);
    }

    /// Calls the question off, and drops its answer.
    pub(super) fn forget(&mut self) {
        *self = Job { version: self.version, ..Job::default() };
    }

    /// Calls off a question that nobody looks at. It is asked again when somebody does.
    pub(super) fn suspend(&mut self) {
        if self.running.take().is_some() {
            self.asked = None;
        }
    }

    pub(super) fn is_busy(&self) -> bool {
        self.is_waiting || self.running.is_some()
    }

    pub(super) fn key(&self) -> Option<&K> {
        self.asked.as_ref().map(|(key, _)| key)
    }

    pub(super) fn stamp(&self) -> u64 {
        self.asked.as_ref().map_or(0, |(_, stamp)| *stamp)
    }

    /// The answer so far to the last question.
    pub(super) fn answer(&self) -> Option<&T> {
        self.latest().filter(|_| self.is_fresh)
    }

    /// The same, or until there is one, that to an earlier question.
    pub(super) fn latest(&self) -> Option<&T> {
        self.outcome.as_ref()?.as_ref().ok()
    }

    pub(super) fn error(&self) -> Option<&str> {
        self.outcome.as_ref().filter(|_| self.is_fresh)?.as_ref().err().map(String::as_str)
    }

    /// How far it has read, if it is taking long enough for that to be worth saying.
    pub(super) fn progress(&self) -> Option<Step> {
        let running = self.running.as_ref().filter(|it| it.began.elapsed() > 2 * REST)?;
        Some(running.watch.step())
    }
}
