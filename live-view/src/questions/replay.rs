//! Goes through a stretch of the run again, from the snapshot before it.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use syndicate_runtime::trace::{ActorPath, Kind, Record, Step, Time};
use syndicate_tracer::{Error, Store};

use crate::model::activity::Activity;
use crate::model::clock::{SECOND, Span, has_a_place, nanos, point_at};
use crate::model::tracks::Tracks;

/// How often a long replay shows what it has so far.
const GLIMPSE: Duration = Duration::from_millis(400);
/// How far before a moment its rates start to be counted: this long, or this many steps if that is less.
const RUN_UP: (u64, u64) = (4 * SECOND, 200_000);

/// Calls `each` with the records from some time before `from`, until it breaks.
pub(super) fn each_record(
    store: Store,
    from: Option<syndicate_tracer::Point>,
    mut each: impl FnMut(&Record) -> ControlFlow<()>,
) -> Result<(), Error> {
    let (mut pass, mut batch) = (store.into_pass(from)?, Vec::new());
    while pass.next_batch(&mut batch) && batch.iter().try_for_each(&mut each).is_continue() {}
    Ok(())
}

/// What happened within `span`. `activity` is blank. A turn counts as far as it lies within.
pub(crate) fn activity(
    store: Store,
    mut activity: Activity,
    span: Span,
    show: &dyn Fn(Activity),
) -> Result<Activity, Error> {
    let (from, mut shown) = (point_at(span.from, activity.is_timeless), Instant::now());
    each_record(store, Some(from), |record| {
        let at = if has_a_place(record) { nanos(record) } else { activity.now };
        if at < span.from {
            activity.prepare(record);
            return Continue(());
        }
        activity.begin(span.from);
        if at > span.to {
            return end_turn(&mut activity, record, span.to);
        }
        activity.observe(record);
        if record.step.get().is_multiple_of(1 << 16) && shown.elapsed() > GLIMPSE {
            show(activity.clone());
            shown = Instant::now();
        }
        Continue(())
    })?;
    activity.begin(span.from);
    activity.advance(span.to);
    Ok(activity)
}

/// Ends each running turn at `end`, once its own end has come.
fn end_turn(activity: &mut Activity, record: &Record, end: u64) -> ControlFlow<()> {
    if activity.timing.is_busy() && record.kind == Kind::TurnEnd {
        activity.end_late_turn(record, end);
    }
    let goes_on = activity.timing.is_busy() && !matches!(record.kind, Kind::Gap(_));
    if goes_on { Continue(()) } else { Break(()) }
}

/// The run as of one moment, with the rates that it had then.
pub(crate) fn moment(store: Store, blank: Activity, at: u64) -> Result<Activity, Error> {
    let step = store.step_at(Time::from_nanos(at)).and_then(|it| it.get().checked_sub(RUN_UP.1));
    let busy_start = step.and_then(|step| store.records_after(Step::new(step)).find(has_a_place));
    let from = at.saturating_sub(RUN_UP.0).max(busy_start.as_ref().map_or(0, nanos)).min(at);
    activity(store, blank, Span { from, to: at }, &drop)
}

/// The turns within `span`. `apart` has the actors that are not on their kind's track, each with
/// whether its own is wanted.
pub(crate) fn tracks(
    store: Store,
    mut activity: Activity,
    span: Span,
    apart: &HashMap<ActorPath, bool>,
) -> Result<Tracks, Error> {
    let mut tracks = Tracks::default();
    each_record(store, Some(point_at(span.from, activity.is_timeless)), |record| {
        let was_in_a_turn = activity.timing.is_busy();
        let measure = activity.prepare(record);
        if activity.now > span.to && !was_in_a_turn {
            return Break(());
        }
        if activity.now < span.from {
            tracks.prepare(record);
            return Continue(());
        }
        tracks.observe(record, (measure, &activity.timing), || {
            let (actor, kind) = (record.actor.shown(), activity.kind_key(&record.actor));
            match apart.get(actor) {
                Some(is_wanted) => is_wanted.then(|| (kind, Some(actor.clone()))),
                None => Some((kind, None)),
            }
        });
        Continue(())
    })?;
    Ok(tracks)
}
