//! One system watcher, shared by all of the driver's interests.

use std::cell::RefCell;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashSet;
use notify::event::ModifyKind;
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};
use slab::Slab;

use crate::language::Sender;

/// A folder to watch, by its canonical path, and the one entry of it that matters, or all.
#[derive(Clone, PartialEq)]
struct Target {
    folder: PathBuf,
    entry: Option<PathBuf>,
}

impl Target {
    /// The nearest folder above `path` that exists.
    fn above(path: &Path) -> Option<Target> {
        path.ancestors().find_map(|step| {
            let folder = step.parent()?.canonicalize().ok().filter(|folder| folder.is_dir())?;
            Some(Target { entry: Some(folder.join(step.file_name()?)), folder })
        })
    }

    fn all_for(path: &Path, inside: bool) -> Vec<Target> {
        let real = path.canonicalize().ok();
        let mut targets = Vec::from_iter(Target::above(path));
        targets.extend(real.as_deref().and_then(Target::above));
        let listed = real.filter(|real| inside && real.is_dir());
        targets.extend(listed.map(|folder| Target { folder, entry: None }));
        targets.dedup();
        targets
    }

    fn is_touched_by(&self, changed: &Path) -> bool {
        self.folder.starts_with(changed)
            || match &self.entry {
                Some(entry) => entry == changed,
                None => changed.parent() == Some(&self.folder),
            }
    }
}

struct Subscriber {
    targets: Vec<Target>,
    bell: Sender<()>,
    /// Keeps the mailbox from filling up, which would block the watcher's thread.
    rung: bool,
}

impl Subscriber {
    fn ring(&mut self) {
        if !std::mem::replace(&mut self.rung, true) {
            let _ = self.bell.send(());
        }
    }
}

/// Never locked during a call to the watcher, which waits for the thread that reports events.
#[derive(Default)]
struct Table {
    subscribers: Slab<Subscriber>,
    /// Folders whose watch is known to be on what their path now names.
    watched: HashSet<PathBuf>,
}

impl Table {
    fn hear(&mut self, event: notify::Result<Event>) {
        let Some(event) = event.ok().filter(|event| !event.need_rescan()) else {
            self.watched.clear();
            return self.subscribers.iter_mut().for_each(|(_, subscriber)| subscriber.ring());
        };
        match event.kind {
            EventKind::Access(_) => return,
            EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_)) => {
                self.watched.retain(|folder| !event.paths.iter().any(|p| folder.starts_with(p)));
            }
            _ => {}
        }
        for (_, subscriber) in &mut self.subscribers {
            let touched = |target: &Target| event.paths.iter().any(|p| target.is_touched_by(p));
            if subscriber.targets.iter().any(touched) {
                subscriber.ring();
            }
        }
    }
}

fn lock(table: &Mutex<Table>) -> MutexGuard<'_, Table> {
    table.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
pub(super) struct Watches {
    watcher: RefCell<Option<RecommendedWatcher>>,
    table: Arc<Mutex<Table>>,
}

impl Watches {
    fn watch(&self, folder: &Path) -> notify::Result<()> {
        let mut slot = self.watcher.borrow_mut();
        let watcher = match &mut *slot {
            Some(watcher) => watcher,
            None => {
                let table = self.table.clone();
                slot.insert(notify::recommended_watcher(move |event| lock(&table).hear(event))?)
            }
        };
        if !lock(&self.table).watched.insert(folder.to_owned()) {
            return Ok(());
        }
        // A watch may be left on a folder that once had this path.
        let _ = watcher.unwatch(folder);
        watcher
            .watch(folder, RecursiveMode::NonRecursive)
            .inspect_err(|_| _ = lock(&self.table).watched.remove(folder))
    }

    fn release(&self, targets: Vec<Target>) {
        for Target { folder, .. } in targets {
            let mut table = lock(&self.table);
            if table.subscribers.iter().flat_map(|(_, s)| &s.targets).any(|t| t.folder == folder) {
                continue;
            }
            table.watched.remove(&folder);
            drop(table);
            if let Some(watcher) = &mut *self.watcher.borrow_mut() {
                let _ = watcher.unwatch(&folder);
            }
        }
    }
}

/// One interest's share of the watcher.
pub(super) struct Subscription {
    watches: Rc<Watches>,
    key: usize,
}

impl Subscription {
    pub(super) fn new(watches: Rc<Watches>, bell: Sender<()>) -> Subscription {
        let subscriber = Subscriber { targets: Vec::new(), bell, rung: false };
        let key = lock(&watches.table).subscribers.insert(subscriber);
        Subscription { watches, key }
    }

    /// Has the bell rung at the next change to `path`, or with `inside`, to its entries too.
    pub(super) fn renew(&self, path: &Path, inside: bool) -> io::Result<()> {
        let targets = Target::all_for(path, inside);
        let mut table = lock(&self.watches.table);
        let subscriber = &mut table.subscribers[self.key];
        subscriber.rung = false;
        let former = std::mem::replace(&mut subscriber.targets, targets.clone());
        drop(table);
        self.watches.release(former);
        let outcome = targets.iter().try_for_each(|target| self.watches.watch(&target.folder));
        let vanished =
            matches!(&outcome, Err(e) if matches!(e.kind, notify::ErrorKind::PathNotFound));
        // A folder may have come or gone before its watch was in place.
        if vanished || Target::all_for(path, inside) != targets {
            lock(&self.watches.table).subscribers[self.key].ring();
            return Ok(());
        }
        outcome.map_err(io::Error::other)
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        let subscriber = lock(&self.watches.table).subscribers.remove(self.key);
        self.watches.release(subscriber.targets);
    }
}
