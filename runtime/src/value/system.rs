//! Times, paths and network addresses as values. Each is spelt as people write it.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV4, SocketAddrV6};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::{Duration, SystemTime};

use super::{FromValue, Symbol, ToValue, Value};

static DURATION: LazyLock<Symbol> = LazyLock::new(|| Symbol::new("duration"));
static SYSTEM_TIME: LazyLock<Symbol> = LazyLock::new(|| Symbol::new("system-time"));

/// From the Unix epoch to the year 10000, where RFC 3339 ends.
const CALENDAR: Duration = Duration::from_secs(253_402_300_800);

/// `duration("1s 500ms")`
impl ToValue for Duration {
    fn to_value(&self) -> Value {
        Value::record(*DURATION, [humantime::format_duration(*self).to_string().to_value()])
    }
}

impl FromValue for Duration {
    fn from_value(value: &Value) -> Option<Duration> {
        humantime::parse_duration(value.inside(*DURATION)?.text()?).ok()
    }
}

/// `system-time("2024-02-29T12:00:00Z")`. Before 1970 and after 9999, it holds the nanoseconds
/// since the Unix epoch.
impl ToValue for SystemTime {
    fn to_value(&self) -> Value {
        let moment = match self.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(since) if since < CALENDAR => {
                humantime::format_rfc3339(*self).to_string().to_value()
            }
            Ok(since) => since.as_nanos().to_value(),
            Err(early) => (-early.duration().as_nanos().cast_signed()).to_value(),
        };
        Value::record(*SYSTEM_TIME, [moment])
    }
}

impl FromValue for SystemTime {
    fn from_value(value: &Value) -> Option<SystemTime> {
        let moment = value.inside(*SYSTEM_TIME)?;
        if let Some(text) = moment.text() {
            return humantime::parse_rfc3339(text).ok();
        }
        let nanos = i128::from_value(moment)?;
        let span = Some(nanos.unsigned_abs()).filter(|span| *span <= Duration::MAX.as_nanos())?;
        let shift = if nanos < 0 { SystemTime::checked_sub } else { SystemTime::checked_add };
        shift(&SystemTime::UNIX_EPOCH, Duration::from_nanos_u128(span))
    }
}

/// A string, or bytes if it is not Unicode.
impl ToValue for Path {
    fn to_value(&self) -> Value {
        self.to_str().map_or_else(|| self.as_os_str().as_encoded_bytes().to_value(), str::to_value)
    }
}

impl ToValue for PathBuf {
    fn to_value(&self) -> Value {
        self.as_path().to_value()
    }
}

impl FromValue for PathBuf {
    fn from_value(value: &Value) -> Option<PathBuf> {
        #[cfg(unix)]
        if let Some(bytes) = Vec::<u8>::from_value(value) {
            return Some(
                <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into(),
            );
        }
        value.text().map(PathBuf::from)
    }
}

macro_rules! as_text {
    ($($type:ty)*) => {$(
        impl ToValue for $type {
            fn to_value(&self) -> Value {
                self.to_string().to_value()
            }
        }

        impl FromValue for $type {
            fn from_value(value: &Value) -> Option<$type> {
                value.text()?.parse().ok()
            }
        }
    )*};
}

as_text!(IpAddr Ipv4Addr Ipv6Addr SocketAddrV4);

/// A string. That has no place for a flow label, so an address with one is a pair of the two.
impl ToValue for SocketAddrV6 {
    fn to_value(&self) -> Value {
        match self.flowinfo() {
            0 => self.to_string().to_value(),
            flow => (self.to_string(), flow).to_value(),
        }
    }
}

impl FromValue for SocketAddrV6 {
    fn from_value(value: &Value) -> Option<SocketAddrV6> {
        let (text, flow) = FromValue::from_value(value).unwrap_or_else(|| (value.clone(), 0));
        let mut address: SocketAddrV6 = text.text()?.parse().ok()?;
        address.set_flowinfo(flow);
        Some(address)
    }
}

impl ToValue for SocketAddr {
    fn to_value(&self) -> Value {
        match self {
            SocketAddr::V4(address) => address.to_value(),
            SocketAddr::V6(address) => address.to_value(),
        }
    }
}

impl FromValue for SocketAddr {
    fn from_value(value: &Value) -> Option<SocketAddr> {
        let old = SocketAddrV4::from_value(value).map(SocketAddr::V4);
        old.or_else(|| SocketAddrV6::from_value(value).map(SocketAddr::V6))
    }
}
