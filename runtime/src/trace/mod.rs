//! What the runtime tells a [`Tracer`].

mod cause;
mod discard;
mod emit;
mod entry;
mod field;
mod glossary;
mod journal;
mod place;
mod record;
mod redactor;
pub(crate) mod remote;
mod site;
mod snapshot;
mod stopwatch;
mod work;

use std::sync::Arc;
use std::time::SystemTime;

pub(crate) use cause::Prompt;
pub use cause::{Cause, FurtherCause, FurtherCauses, Tie};
pub use discard::{Discard, DiscardReason};
pub(crate) use emit::Tracers;
#[doc(hidden)]
pub use entry::{Arrival, Entry, Hop, PayloadRef, RecordHead};
pub use field::{Edit, FieldNames, FieldState, FieldWrite, NamedField};
pub use journal::log;
pub(crate) use journal::{Journal, SharedJournal, in_turn};
pub use place::{ActorPath, BadPath, Location, Step, Time};
pub use record::{
    Contributor, Contributors, Crash, Delivery, Facet, Gap, Identity, Kind, Level, Origin, Payload,
    Record,
};
#[doc(hidden)]
pub use remote::RemoteStep;
pub use site::{Form, Site};
pub use snapshot::{ActorState, QueuedAction, Snapshot};
pub use work::{Role, Shift, Work};

use crate::reactor::Doorbell;

/// Takes the records of one run, in order, on the ground's thread.
///
/// Secret fields have been replaced by digests before they get here.
pub trait Tracer {
    /// The moment from which this tracer wants times counted. Of several, the earliest holds. With
    /// none, it is when the ground starts.
    fn time_zero(&self) -> Option<SystemTime> {
        None
    }

    /// The id under which this tracer keeps the run. A broker tells it to other processes, so that
    /// their traces can name its steps. It is asked for after [`Tracer::start`].
    fn run(&self) -> Option<u128> {
        None
    }

    /// Called once, before the first record.
    fn start(&mut self, snapshots: SnapshotHandle) {
        let _ = snapshots;
    }

    /// Takes one record. The program's own code runs only after a [`Kind::TurnBegin`], a
    /// [`Kind::Log`], a [`Kind::Discard`] or the record of a facet, a field or a site, and the
    /// ground sleeps only after its own [`Kind::TurnEnd`]: a tracer that buffers should publish at
    /// those points.
    fn record(&mut self, record: &Record);

    /// Takes the records that `entry` stands for.
    #[doc(hidden)]
    #[inline]
    fn record_entry(&mut self, head: &RecordHead<'_>, entry: Entry<'_>) {
        entry.expand(head, &mut |record| self.record(record));
    }
}

impl<T: Tracer + ?Sized> Tracer for Box<T> {
    fn time_zero(&self) -> Option<SystemTime> {
        (**self).time_zero()
    }

    fn run(&self) -> Option<u128> {
        (**self).run()
    }

    fn start(&mut self, snapshots: SnapshotHandle) {
        (**self).start(snapshots);
    }

    fn record(&mut self, record: &Record) {
        (**self).record(record);
    }

    fn record_entry(&mut self, head: &RecordHead<'_>, entry: Entry<'_>) {
        (**self).record_entry(head, entry);
    }
}

/// Asks a ground for a [`Snapshot`], from any thread. It does not keep the ground running.
#[derive(Clone)]
pub struct SnapshotHandle(pub(crate) Arc<Doorbell>);

impl SnapshotHandle {
    /// Has the ground record a snapshot soon, even if it is idle. The step just before a snapshot
    /// is left unused, so that a sink can put a [`Gap`] there.
    pub fn request(&self) {
        self.0.request_snapshot();
    }
}
