//! Collects what a source reads, and keeps account of what is wrong with it.

use std::fmt::{self, Display};

use syndicate_runtime::Escaped;
use syndicate_runtime::trace::{ActorPath, Gap, Kind, Record, Step, Time};
use syndicate_tracer_format::header::Header;

const MAX_WARNINGS: usize = 20;

/// A position in the input.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Line(u64),
    Byte(u64),
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Place::Line(number) => write!(f, "line {number}"),
            Place::Byte(offset) => write!(f, "byte {offset}"),
        }
    }
}

/// As much of a name from the input as a warning quotes.
pub(super) fn excerpt(name: &str) -> String {
    name.chars().take(40).collect()
}

#[derive(Default)]
pub(super) struct Collector {
    pub(super) name: String,
    pub(super) records: Vec<Record>,
    pub(super) warnings: Vec<String>,
    pub(super) flawed: bool,
    dense: bool,
    run: Option<u128>,
    headless: bool,
    /// Whether some of the input could not be read.
    lost_something: bool,
    /// Whether the rest of the input belongs to another run.
    pub(super) stopped: bool,
    /// Where the header of the same run came again, while the steps behind it are ones already read.
    repeating: Option<Place>,
    /// The step of the first record that tells of the run itself.
    first_step: Option<Step>,
    /// Where a record seemed to start the run again, and the step that had been reached.
    restart: Option<(Place, Step)>,
    /// Whether there has been a record other than a gap or the end.
    pub(super) has_content: bool,
    /// Whether the format closes with an `End` record.
    pub(super) expects_end: bool,
    ended: bool,
    pub(super) cut: bool,
    warning_count: usize,
    last: Option<(Step, Option<Time>)>,
    /// Whether the last record was a gap, after which any step may follow.
    pub(super) in_gap: bool,
}

impl Collector {
    pub(super) fn new(name: &str) -> Collector {
        Collector { name: Escaped(name).to_string(), expects_end: true, ..Collector::default() }
    }

    pub(super) fn expect(&mut self, header: &Header) {
        (self.dense, self.run) = (header.dense, header.run);
    }

    pub(super) fn lacks_header(&mut self) {
        (self.headless, self.lost_something) = (true, true);
        self.warn("the header is missing or damaged");
    }

    pub(super) fn has_read_a_step(&self) -> bool {
        self.last.is_some()
    }

    /// Whether there was something to read, and none of it could be.
    pub(super) fn is_unreadable(&self) -> bool {
        self.lost_something && !self.has_content
    }

    /// The pieces of one run may follow each other, and overlap, as those of a rotated file do.
    pub(super) fn another_header(&mut self, header: &Header, place: Place) {
        match header.run {
            Some(_) if header.run == self.run && !self.ended => self.repeating = Some(place),
            _ => self.second_run(place),
        }
    }

    pub(super) fn second_run(&mut self, place: Place) {
        (self.stopped, self.lost_something) = (true, true);
        self.warning_count = self.warning_count.min(MAX_WARNINGS - 1);
        self.warn(format_args!(
            "{place}: another run begins here, so the file holds several traces joined together; \
             only the first is read. Split it, or record each run to a file of its own"
        ));
    }

    pub(super) fn warn(&mut self, what: impl Display) {
        self.flawed = true;
        self.warning_count += 1;
        if self.warning_count <= MAX_WARNINGS {
            self.warnings.push(format!("{}: {}", self.name, Escaped(&what.to_string())));
        }
    }

    /// Notes that the source read `step`, and added its record if `records` has grown past `before`.
    #[inline(always)]
    pub(super) fn read(&mut self, step: Step, before: usize, place: Place) {
        match (self.last, self.records.get(before)) {
            (Some((last, _)), Some(record))
                if self.is_steady()
                    && step.get() == last.get().wrapping_add(1)
                    && !matches!(record.kind, Kind::Gap(_) | Kind::End) =>
            {
                self.last = Some((step, record.time));
            }
            _ => self.read_unusual(step, before, place),
        }
    }

    /// Whether the next step in order needs nothing more than to be noted.
    #[inline(always)]
    fn is_steady(&self) -> bool {
        let has_begun = self.has_content && self.first_step.is_some();
        has_begun && !self.in_gap && !self.ended && self.repeating.is_none()
    }

    #[cold]
    fn read_unusual(&mut self, step: Step, before: usize, place: Place) {
        let record = self.records.get(before);
        let time = record.and_then(|record| record.time);
        let (is_gap, is_snapshot, is_end) = match record.map(|record| &record.kind) {
            Some(Kind::Gap(_)) => (true, false, false),
            Some(Kind::Snapshot(_)) => (false, true, false),
            Some(kind) => (false, false, matches!(kind, Kind::End)),
            None => (false, false, self.ended),
        };
        let is_content = record.is_some() && !is_gap && !is_end;
        if self.last.is_none_or(|(last, _)| step.get() != last.get().wrapping_add(1)) {
            let record = self.records.split_off(before);
            if !self.belongs(step, is_gap || is_snapshot, place) {
                return;
            }
            self.records.extend(record);
            if !self.in_gap && !is_gap {
                self.check_continuity(step, is_snapshot, before, place);
            }
        }
        if !is_gap && !is_snapshot {
            self.first_step.get_or_insert(step);
        }
        self.has_content |= is_content;
        (self.last, self.repeating) = (Some((step, time)), None);
        (self.in_gap, self.ended) = (is_gap, is_end);
    }

    /// Whether a record that does not have the next step is new, and of this run. Runs that were
    /// joined without their headers show by going on after the end, or by starting again.
    fn belongs(&mut self, step: Step, is_marker: bool, place: Place) -> bool {
        /// One record that starts again may be damage. Another within this many steps is a second run.
        const CONFIRMING_STEPS: u64 = 16;
        let Some((last, _)) = self.last else { return true };
        if self.repeating.is_some() {
            return step > last;
        }
        let is_recent =
            |(_, at): &(Place, Step)| last.get().wrapping_sub(at.get()) < CONFIRMING_STEPS;
        let starts_again = |first| step == first || (step < first && last > first);
        if self.ended || (is_marker && step < last) {
            self.second_run(place);
        } else if step > last || is_marker {
            return true;
        } else if let Some((began, _)) = self.restart.filter(is_recent) {
            self.second_run(began);
        } else if self.first_step.is_some_and(starts_again) {
            self.restart = Some((place, last));
            self.damage(place, format_args!("step {step} comes again"));
        } else {
            return true;
        }
        false
    }

    fn check_continuity(&mut self, step: Step, is_snapshot: bool, at: usize, place: Place) {
        let lost = match self.last {
            None if (self.dense || self.headless) && step.get() > 0 && !is_snapshot => {
                self.warn(format_args!("{place}: the records before step {step} are missing"));
                Some(step.get())
            }
            // The step before a snapshot is left unused.
            Some((last, _))
                if self.dense && !(is_snapshot && step.get().wrapping_sub(last.get()) == 2) =>
            {
                self.warn(format_args!(
                    "{place}: step {step} follows step {last}; records are missing or out of order"
                ));
                step.get().checked_sub(last.get()).and_then(|jump| jump.checked_sub(1))
            }
            _ => return,
        };
        self.records.insert(at, self.gap(Gap::new("missing records", lost)));
    }

    fn gap(&self, gap: Gap) -> Record {
        let step = self.last.map_or(0, |(step, _)| step.get().saturating_add(self.dense.into()));
        let mut record = Record::new(Step::new(step), ActorPath::GROUND, Kind::Gap(gap));
        record.time = self.last.and_then(|(_, time)| time);
        record
    }

    pub(super) fn skipped(&mut self, place: Place, what: impl Display) {
        self.lost_something = true;
        self.warn(format_args!("{place}: {what}; the record is skipped"));
    }

    /// What follows the end of a trace is no part of it.
    pub(super) fn trailing(&mut self, place: Place) -> bool {
        if self.ended && !std::mem::replace(&mut self.stopped, true) {
            self.warn(format_args!(
                "{place}: more follows the end of the trace, perhaps another run joined to it; that is not read"
            ));
        }
        self.ended
    }

    pub(super) fn damage(&mut self, place: Place, what: impl Display) {
        if self.trailing(place) {
            return;
        }
        self.lost_something = true;
        self.warn(format_args!("{place}: {what}; skipped as a gap"));
        if !self.in_gap {
            self.records.push(self.gap(Gap::new("damaged", None)));
        }
        self.in_gap = true;
    }

    pub(super) fn cut(&mut self, place: Place, what: impl Display) {
        self.warn(format_args!(
            "{place}: the trace is cut off ({what}); what came before is whole"
        ));
        (self.cut, self.lost_something) = (true, true);
    }

    pub(super) fn finish(&mut self) {
        if let Some(place) = self.repeating.filter(|_| self.has_read_a_step()) {
            self.warn(format_args!(
                "{place}: a part of the same run is joined here, but has no later step"
            ));
        }
        if self.expects_end && !self.ended && !self.cut {
            self.cut = true;
            self.warn("the trace has no end: it is cut off, or its program was killed or is still running");
        }
        if let Some(more @ 1..) = self.warning_count.checked_sub(MAX_WARNINGS) {
            self.warnings.push(format!("{}: and {more} more problems", self.name));
        }
    }
}
