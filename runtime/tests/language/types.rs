//! Everyday Rust types as values, and the patterns that take them apart.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::fmt::Debug;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use syndicate_runtime::{FromValue, View};

use crate::stage::*;

#[track_caller]
fn check<T: ToValue + FromValue + PartialEq + Debug>(item: T, printed: &str) {
    let value = item.to_value();
    assert_eq!((value.to_string().as_str(), T::from_value(&value)), (printed, Some(item)));
}

#[track_caller]
fn comes_back<T: ToValue + FromValue + PartialEq + Debug>(item: T) {
    assert_eq!(T::from_value(&item.to_value()), Some(item));
}

#[test]
fn everyday_types_print_readably_and_come_back_equal() {
    check(Duration::from_millis(1500), r#"duration("1s 500ms")"#);
    check(SystemTime::UNIX_EPOCH + secs(86_400), r#"system-time("1970-01-02T00:00:00Z")"#);
    check(PathBuf::from("/etc/hosts"), r#""/etc/hosts""#);
    check(Ipv4Addr::LOCALHOST, r#""127.0.0.1""#);
    check(IpAddr::from(Ipv6Addr::LOCALHOST), r#""::1""#);
    check(SocketAddr::from(([10, 0, 0, 1], 80)), r#""10.0.0.1:80""#);
    check([1_i32, 2, 3], "[1, 2, 3]");
    check('é', r#""é""#);
    check(0.1_f32, "0.1");
    check(255_u8, "255");
    check(7_i128, "7");
    check(u128::MAX, "340282366920938463463374607431768211455");
    check(i128::MIN, "-170141183460469231731687303715884105728");
    check(Arc::<str>::from("shared"), r#""shared""#);
    check(Box::new(Item(1)), "item(1)");
    check(Ok::<i64, String>(1), "ok(1)");
    check(Err::<i64, String>("no".into()), r#"err("no")"#);
    check(VecDeque::from([1, 2]), "[1, 2]");
    check(HashSet::from([3, 1, 2]), "[1, 2, 3]");
    check(HashMap::from([(2, true), (1, false)]), "[[1, false], [2, true]]");
}

#[test]
fn the_ends_of_each_range_come_back_too() {
    [Duration::ZERO, Duration::from_nanos(1), Duration::MAX].into_iter().for_each(comes_back);
    let epoch = SystemTime::UNIX_EPOCH;
    [epoch - Duration::new(5, 1), epoch + Duration::new(1 << 40, 7)]
        .into_iter()
        .for_each(comes_back);
    // The second is rounded wrongly if it is read as an `f64` first.
    [f32::MAX, 7.038531e-26, f32::MIN_POSITIVE, f32::INFINITY].into_iter().for_each(comes_back);
    let mut random = fastrand::Rng::with_seed(15);
    for _ in 0..2000 {
        comes_back(Duration::new(random.u64(..) >> random.u32(..64), random.u32(..1_000_000_000)));
        comes_back(random.i128(..) >> random.u32(..128));
        Some(f32::from_bits(random.u32(..)))
            .filter(|x| !x.is_nan())
            .into_iter()
            .for_each(comes_back);
    }
    #[cfg(unix)]
    comes_back(PathBuf::from(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(
        b"a\xff",
    )));
}

#[test]
fn a_value_that_does_not_fit_is_not_cut_down() {
    assert_eq!(u8::from_value(&256.to_value()), None);
    assert_eq!(char::from_value(&"ab".to_value()), None);
    assert_eq!(<[i64; 2]>::from_value(&[1, 2, 3].to_value()), None);
    assert_eq!(i128::from_value(&u128::MAX.to_value()), None);
    assert_eq!(f32::from_value(&1e300.to_value()), None);
}

#[test]
fn bytes_stay_bytes_and_equal_maps_are_equal_values() {
    assert!(matches!(vec![1_u8, 2].to_value().view(), View::Bytes([1, 2])));
    let pairs = || (0..100).map(|n| (n * 7919 % 101, n));
    let (forward, backward): (HashMap<_, _>, HashMap<_, _>) =
        (pairs().collect(), pairs().rev().collect());
    assert_eq!(forward.to_value(), backward.to_value());
    assert_eq!(forward.to_value(), BTreeMap::from_iter(pairs()).to_value());
}

#[derive(Record)]
struct Response {
    code: u16,
    wait: Option<Duration>,
    body: Result<(u8, char), String>,
}

fn respond(t: &mut Turn) {
    t.spawn("server", |t| {
        t.send(Response { code: 200, wait: None, body: Ok((7, 'x')) });
        t.send(Response { code: 404, wait: None, body: Err("missing".into()) });
        t.send(Response { code: 410, wait: Some(secs(3)), body: Err("gone".into()) });
    });
}

#[test]
fn patterns_take_options_results_tuples_and_alternatives() {
    let heard = run(|t| {
        t.on_message(
            pat!(Response { wait: None, body: Ok((n, c)), .. }),
            |_, (n, c): (u8, char)| note!("{n}{c}"),
        );
        t.on_message(pat!(Response { code: 404 | 410, body: Err(why), .. }), |_, why: String| {
            note!("{why}")
        });
        t.on_message(pat!(Response { wait: Some(wait), .. }), |_, wait: Duration| {
            note!("{wait:?}")
        });
        respond(t);
    });
    assert_eq!(heard, "7x; missing; gone; 3s");
}

#[test]
fn a_match_of_several_alternatives_counts_once() {
    let heard = run(|t| {
        t.during(pat!(Pair(n, 1) | Pair(1, n)), |t, n| {
            note!("+{n}@{}", t.now().as_secs());
            t.on_stop(move |t| note!("-{n}@{}", t.now().as_secs()));
        });
        hold(t, 1, 3, Pair(5, 1));
        hold(t, 2, 4, Pair(1, 5));
        hold(t, 5, 6, Pair(1, 1));
    });
    assert_eq!(heard, "+5@1; -5@4; +1@5; -1@6");
}

#[test]
#[ignore = "pins the compiler's wording"]
fn a_type_that_is_no_value_or_a_wrong_pattern_says_what_to_do() {
    let cases = trybuild::TestCases::new();
    for name in ["no_value", "unsupported_patterns", "misplaced_patterns"] {
        cases.compile_fail(format!("tests/language/rejected/{name}.rs"));
    }
}
