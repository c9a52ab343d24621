//! Numbers and names, as short as they can be and still be read.

use syndicate_runtime::trace::Time;

use crate::model::clock::{SECOND, STEP_NANOS};
use crate::model::meter::{Gauge, Meter};

/// `0.4`, `12`, `3.4k`, `1.2M`
pub(crate) fn amount(n: f64) -> String {
    match n {
        ..0.05 => "0".to_owned(),
        ..9.95 if n.fract() != 0.0 => format!("{n:.1}"),
        ..999.5 => format!("{n:.0}"),
        ..999_950.0 => format!("{:.1}k", n / 1e3),
        _ => format!("{:.1}M", n / 1e6),
    }
}

/// `35 µs`, `1.2 ms`
pub(crate) fn time(nanos: f64) -> String {
    let units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    match units.into_iter().find(|(unit, _)| nanos >= unit * 0.9995) {
        Some((unit, name)) if nanos < unit * 9.95 => format!("{:.1} {name}", nanos / unit),
        Some((unit, name)) => format!("{:.0} {name}", nanos / unit),
        None => format!("{nanos:.0} ns"),
    }
}

/// A place on the timeline.
pub(crate) fn moment(nanos: u64, is_timeless: bool) -> String {
    match is_timeless {
        true => format!("step {}", nanos / STEP_NANOS),
        false => Time::from_nanos(nanos).to_string(),
    }
}

/// `×12` or `3.4k/s`
pub(crate) fn count(meter: Meter, gauge: Gauge) -> String {
    let number = amount(gauge.read(meter));
    if gauge.is_rates() { format!("{number}/s") } else { format!("×{number}") }
}

/// Time in turns: in all, or as a share of the time that passes.
pub(crate) fn busy(meter: Meter, gauge: Gauge) -> String {
    match gauge.read(meter) {
        nanos if !gauge.is_rates() => time(nanos),
        nanos if nanos > 0.0 && nanos < SECOND as f64 / 2000.0 => "<0.1%".to_owned(),
        nanos => format!("{}%", amount((nanos / SECOND as f64 * 100.0).min(100.0))),
    }
}

/// `1 crash`, `2 crashes`
pub(crate) fn counted(number: u64, [one, several]: [&str; 2]) -> String {
    format!("{number} {}", if number == 1 { one } else { several })
}

/// At most `most` characters. The middle goes, since names and paths often differ only at their ends.
pub(crate) fn shorten(text: &str, most: usize) -> String {
    if text.chars().nth(most).is_none() {
        return text.to_owned();
    }
    let tail = most / 2;
    let head: String = text.chars().take(most.saturating_sub(tail + 1)).collect();
    let tail_start = text.char_indices().rev().take(tail).last().map_or(text.len(), |(at, _)| at);
    format!("{head}…{}", &text[tail_start..])
}
