//! The `SYNDICATE_*` variables.

use std::env;
use std::ffi::OsString;

use syndicate_tracer_format::error::Error;

use crate::recording::{Recorder, Recording};

/// The tracer that the environment asks for, if any. Give it to
/// [`Ground::trace`](syndicate_runtime::Ground::trace).
pub fn from_env() -> Result<Option<Recorder>, Error> {
    Recording::from_env()?.open()
}

fn variable(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

fn parsed<T>(
    name: &'static str,
    expected: &str,
    parse: impl FnOnce(&str) -> Option<T>,
) -> Result<Option<T>, Error> {
    let Some(value) = variable(name) else { return Ok(None) };
    let bad = || Error::Variable {
        name,
        value: value.to_string_lossy().into(),
        expected: format!("expected {expected}"),
    };
    value.to_str().and_then(parse).map(Some).ok_or_else(bad)
}

fn switch(name: &'static str, on: &str, off: &str) -> Result<bool, Error> {
    let set = parsed(name, &format!("{on} or {off}"), |text| {
        (text == on || text == off).then_some(text == on)
    })?;
    Ok(set.unwrap_or(false))
}

/// Reads sizes such as `64MB`, `1.5 GiB` or `500k`.
fn parse_size(text: &str) -> Option<u64> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_lowercase();
    let prefix = unit.strip_suffix('b').unwrap_or(&unit);
    let (prefix, base) =
        prefix.strip_suffix('i').map_or((prefix, 1000_f64), |binary| (binary, 1024.0));
    let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == prefix)?;
    let bytes = number.trim().parse::<f64>().ok()? * base.powi(power as i32);
    (bytes >= 16_000.0).then_some(bytes as u64)
}

impl Recording {
    /// What the `SYNDICATE_*` variables ask for. An empty variable counts as unset.
    pub fn from_env() -> Result<Recording, Error> {
        let file = variable("SYNDICATE_MSD").map(|path| match path.to_str() {
            Some(text) => text.replace("%p", &std::process::id().to_string()).into(),
            None => path.into(),
        });
        let live = parsed("SYNDICATE_LIVE", "1, 0 or HOST:PORT", |text| match text {
            "0" => Some(None),
            "1" => Some(Some(None)),
            _ => text.rsplit_once(':')?.1.parse::<u16>().ok().map(|_| Some(Some(text.to_owned()))),
        })?;
        let recording = Recording {
            file,
            paused: switch("SYNDICATE_MSD_START", "paused", "running")?,
            keep_bytes: parsed(
                "SYNDICATE_MSD_KEEP",
                "a size of at least 16KB, such as 64MB",
                parse_size,
            )?,
            log: variable("SYNDICATE_TRACE").map(|letters| letters.to_string_lossy().into()),
            live: live.flatten(),
            wait_for_viewer: switch("SYNDICATE_LIVE_WAIT", "1", "0")?,
            leave_signals: switch("SYNDICATE_SIGNALS", "off", "on")?,
        };
        let needs = [
            ("SYNDICATE_MSD_START", recording.paused && recording.file.is_none(), "SYNDICATE_MSD"),
            (
                "SYNDICATE_MSD_KEEP",
                recording.keep_bytes.is_some() && recording.file.is_none(),
                "SYNDICATE_MSD",
            ),
            (
                "SYNDICATE_LIVE_WAIT",
                recording.wait_for_viewer && recording.live.is_none(),
                "SYNDICATE_LIVE",
            ),
        ];
        for (name, _, needed) in needs.into_iter().filter(|(_, unmet, _)| *unmet) {
            crate::notice::notice(format_args!("{name} has no effect without {needed}"));
        }
        Ok(recording)
    }
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn sizes_take_decimal_and_binary_units() {
        assert_eq!(parse_size("64MB"), Some(64_000_000));
        assert_eq!(parse_size("1.5 GiB"), Some(3 << 29));
        assert_eq!(parse_size("500k"), Some(500_000));
        assert_eq!(parse_size("20000"), Some(20_000));
        for bad in ["MB", "-5MB", "12", "1 parsec", "NaN"] {
            assert_eq!(parse_size(bad), None, "{bad}");
        }
    }
}
