//! Traces whose times say nothing of the machine.
//!
//! A record has the real time even on the virtual clock. So on a busy machine any handler can look
//! slow to `check`, and a diagram can have a pause anywhere.

use syndicate_runtime::Turn;
use syndicate_runtime::trace::{Kind, Record, Time};
use syndicate_tracer::testing::Trace;

use super::Bench;

/// What a handler logs once it has slept on purpose, so that [`steadied`] keeps that time.
pub const SLEPT: &str = "slept";

/// A bench with the program's trace in `t.msd`, in which each step takes a microsecond. A timer
/// that has a delay fires only once the program is idle.
pub fn traced(program: impl FnOnce(&mut Turn<'_>) + 'static) -> Bench {
    let mut records = Trace::record(program).records().to_vec();
    retime(&mut records, |record| record.step.get() * 1000);
    let bench = Bench::new();
    bench.write("t.msd", &records);
    bench
}

pub fn retime(records: &mut [Record], mut nanos: impl FnMut(&Record) -> u64) {
    for record in records {
        record.time = Some(Time::from_nanos(nanos(record)));
    }
}

/// Keeps the waits that the program asked for, and gives every other record a fixed time.
pub fn steadied(records: &[Record]) -> Vec<Record> {
    const NANOS_A_RECORD: u64 = 5000;
    let nanos = |at: usize| records[at].time.unwrap().nanos();
    let (mut steady, mut now) = (records.to_vec(), 0);
    for (at, record) in steady.iter_mut().enumerate() {
        let has_waited = at > 0 && ends_a_wait(record, &records[at + 1..]);
        now += if has_waited { nanos(at) - nanos(at - 1) } else { NANOS_A_RECORD };
        record.time = Some(Time::from_nanos(now));
    }
    steady
}

fn ends_a_wait(record: &Record, later: &[Record]) -> bool {
    match &record.kind {
        Kind::Log(_, text) => &**text == SLEPT,
        Kind::TurnBegin if record.actor.is_ground() => {
            let waker = later.iter().find_map(|it| match &it.kind {
                Kind::Stimulus(source) => Some(source.label()),
                _ => None,
            });
            waker.flatten().is_some_and(|label| label.as_str() == "timer")
        }
        _ => false,
    }
}
