//! What the importers' warnings count: lines, and the things that are at fault.

use crate::read::collector::Collector;

pub(super) fn count_lines(text: &str) -> u64 {
    memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64
}

/// `1 span has`, `2 spans have`.
pub(super) fn counted(count: usize, [one, several]: [&str; 2]) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}

/// Warns of each fault that has come up, with how often: `2 spans have no time`.
pub(super) fn warn_of(collector: &mut Collector, subject: [&str; 2], faults: &[(usize, &str)]) {
    for (count, what) in faults.iter().filter(|(count, _)| *count > 0) {
        collector.warn(format_args!("{} {what}", counted(*count, subject)));
    }
}
