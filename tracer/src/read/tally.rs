//! Collects what a source reads, and keeps account of what is wrong with it.

use std::fmt::Display;

use syndicate_runtime::Escaped;
use syndicate_runtime::trace::{ActorPath, Gap, Kind, Record, Step, Time};

const MAX_WARNINGS: usize = 20;

pub(super) struct Tally {
    pub(super) name: String,
    pub(super) records: Vec<Record>,
    pub(super) warnings: Vec<String>,
    pub(super) flawed: bool,
    pub(super) dense: bool,
    /// Whether the format closes with an `End` record.
    pub(super) expects_end: bool,
    ended: bool,
    pub(super) cut: bool,
    warning_count: usize,
    last: Option<(Step, Option<Time>)>,
    /// Whether the last record was a gap, after which any step may follow.
    in_gap: bool,
}

impl Tally {
    pub(super) fn new(name: &str, dense: bool) -> Tally {
        Tally {
            name: Escaped(name).to_string(),
            records: Vec::new(),
            warnings: Vec::new(),
            flawed: false,
            dense,
            expects_end: true,
            ended: false,
            cut: false,
            warning_count: 0,
            last: None,
            in_gap: false,
        }
    }

    pub(super) fn warn(&mut self, what: impl Display) {
        self.flawed = true;
        self.warning_count += 1;
        if self.warning_count <= MAX_WARNINGS {
            self.warnings.push(format!("{}: {}", self.name, Escaped(&what.to_string())));
        }
    }

    /// Notes that the source read `step`, and added its record if `records` has grown past `before`.
    #[inline]
    pub(super) fn read(&mut self, step: Step, before: usize, place: impl FnOnce() -> String) {
        let record = self.records.get(before);
        let (time, kind) =
            (record.and_then(|record| record.time), record.map(|record| &record.kind));
        let skips_one = matches!(kind, Some(Kind::Snapshot(_)));
        let is_gap = matches!(kind, Some(Kind::Gap(_)));
        self.ended = kind.map_or(self.ended, |kind| matches!(kind, Kind::End));
        if let Some((last, _)) = self.last {
            let jump = step.get().wrapping_sub(last.get());
            if jump != 1 && self.dense && !(self.in_gap || is_gap || (skips_one && jump == 2)) {
                self.discontinuity(last, step, before, &place());
            }
        } else if self.dense && step.get() > 0 && !(self.in_gap || is_gap || skips_one) {
            self.warn(format_args!("{}: the records before step {step} are missing", place()));
            self.records.insert(before, self.gap(Gap::new("missing records", Some(step.get()))));
        }
        (self.last, self.in_gap) = (Some((step, time)), is_gap);
    }

    #[cold]
    fn discontinuity(&mut self, last: Step, step: Step, at: usize, place: &str) {
        self.warn(format_args!(
            "{place}: step {step} follows step {last}; records are missing or out of order"
        ));
        let lost = step.get().checked_sub(last.get()).and_then(|jump| jump.checked_sub(1));
        self.records.insert(at, self.gap(Gap::new("missing records", lost)));
    }

    fn gap(&self, gap: Gap) -> Record {
        let step = self.last.map_or(0, |(step, _)| step.get().saturating_add(self.dense.into()));
        let mut record = Record::new(Step::new(step), ActorPath::GROUND, Kind::Gap(gap));
        record.time = self.last.and_then(|(_, time)| time);
        record
    }

    pub(super) fn damage(&mut self, place: impl Display, what: impl Display) {
        self.warn(format_args!("{place}: {what}; skipped as a gap"));
        if !self.in_gap {
            self.records.push(self.gap(Gap::new("damaged", None)));
        }
        self.in_gap = true;
    }

    pub(super) fn cut(&mut self, place: impl Display, what: impl Display) {
        self.warn(format_args!(
            "{place}: the trace is cut off ({what}); what came before is whole"
        ));
        self.cut = true;
    }

    pub(super) fn finish(&mut self) {
        if self.expects_end && !self.ended && !self.cut {
            self.cut = true;
            self.warn("the trace has no end: it is cut off, or its program was killed or is still running");
        }
        if let Some(more @ 1..) = self.warning_count.checked_sub(MAX_WARNINGS) {
            self.warnings.push(format!("{}: and {more} more problems", self.name));
        }
    }
}
