//! The times that a log may give its events.

/// The groups of an expression that may hold a time.
pub(super) const GROUPS: [&str; 3] = ["timestamp", "time", "date"];

const SECOND: u64 = 1_000_000_000;

/// A time, as far as it can be compared with others of its log.
#[derive(Debug, PartialEq)]
pub(super) struct Stamp<'a> {
    /// The text around the time of day. Which number in it is the month cannot be told, so two
    /// stamps can be compared only if this is the same.
    pub(super) day: [&'a str; 2],
    pub(super) nanos: u64,
}

pub(super) fn read(text: &str) -> Option<Stamp<'_>> {
    since_the_epoch(text).map(|nanos| Stamp { day: ["", ""], nanos }).or_else(|| time_of_day(text))
}

/// The number of its digits gives the unit, for any time from 2001 to 2286.
fn since_the_epoch(text: &str) -> Option<u64> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let is_a_time = [10, 13, 16, 19].contains(&whole.len());
    format!("{:0<19.19}", format!("{whole}{fraction}")).parse().ok().filter(|_| is_a_time)
}

/// Finds `04:23:20` or `04:23:20.113`.
fn time_of_day(text: &str) -> Option<Stamp<'_>> {
    let is_a_clock = |it: &[u8]| {
        it.iter()
            .zip(b"00:00:00")
            .all(|(c, like)| c == like || (*like == b'0' && c.is_ascii_digit()))
    };
    let start = text.as_bytes().windows(8).position(is_a_clock)?;
    let (clock, after) = text[start..].split_at(8);
    let seconds =
        clock.split(':').try_fold(0, |sum, it| Some(60 * sum + it.parse::<u64>().ok()?))?;
    let digits = after.strip_prefix(['.', ',']).unwrap_or_default();
    let rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
    let fraction = &digits[..digits.len() - rest.len()];
    let nanos = seconds * SECOND + format!("{fraction:0<9.9}").parse::<u64>().ok()?;
    Some(Stamp { day: [&text[..start], if fraction.is_empty() { after } else { rest }], nanos })
}

#[cfg(test)]
mod tests {
    use super::read;

    #[test]
    fn the_usual_stamps_are_read_and_a_bare_counter_is_not() {
        let parts = |text| read(text).map(|it| (it.day, it.nanos));
        assert_eq!(parts("10/13/2014 00:01:20.113"), Some((["10/13/2014 ", ""], 80_113_000_000)));
        assert_eq!(parts("2020-01-02T01:00:00Z"), Some((["2020-01-02T", "Z"], 3_600_000_000_000)));
        assert_eq!(parts("1500000000123"), Some((["", ""], 1_500_000_000_123_000_000)));
        assert_eq!(parts("1500000000.5"), Some((["", ""], 1_500_000_000_500_000_000)));
        assert_eq!(parts("17"), None);
    }
}
