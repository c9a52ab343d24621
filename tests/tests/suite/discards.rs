//! What the runtime throws away, the line that failed, and `why --not` on both.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use syndicate_runtime::drivers::tcp::{self, *};
use syndicate_runtime::prelude::*;
use syndicate_runtime::trace::{Crash, Kind, Record};
use syndicate_runtime::{Actor, AssertionSet};

use crate::sheet::Sheet;
use crate::tools::Bench;
use crate::tools::times::traced;

#[derive(Record)]
struct Weight(String, i64);

const MOMENT: Duration = Duration::from_millis(5);

fn why_not(bench: &Bench, actor: &str, pattern: &str) -> (String, String) {
    let line =
        format!("syndicate-trace why --not --json --actor {actor} --match '{pattern}' t.msd");
    let answer = &bench.json(&line)["answers"][0];
    let text = |key: &str| answer[key].as_str().unwrap().to_owned();
    (text("reason"), text("explanation"))
}

#[test]
fn a_capture_of_the_wrong_type_is_told_of_everywhere() {
    let bench = Bench::new();
    bench.trace("t.msd", |t| {
        t.spawn("scale", |t| t.on_asserted(pat!(Weight(_, grams as u8)), |_, _| {}));
        t.spawn("post", |t| {
            t.assert(Weight("letter".into(), 20));
            t.assert(Weight("parcel".into(), 900));
        });
    });
    let words = r#"rejects + weight("parcel", 900): 900 does not fit u8"#;
    for command in ["log", "export --format chrome -o -", "export --format otlp -o -"] {
        let told = bench.ok(&format!("syndicate-trace {command} t.msd")).replace("\\\"", "\"");
        assert_eq!(told.matches(words).count(), 1, "{command}: {told}");
    }
    Sheet::of(&bench, "t.msd").saying("crash", "does not fit u8");
    let (reason, explanation) = why_not(&bench, "scale", r#"weight("parcel", _)"#);
    assert!(reason == "rejected" && explanation.contains(words), "{explanation}");
    assert_eq!(why_not(&bench, "scale", r#"weight("letter", _)"#).0, "heard");
}

#[test]
fn a_firewall_says_what_it_refused() {
    let bench = Bench::new();
    bench.trace("t.msd", |t| {
        t.spawn("scale", |t| t.on_asserted(pat!(Weight(_, _)), |_, ()| {}));
        let post = Actor::facets(|t| {
            t.assert(Weight("letter".into(), 20));
            t.assert(Weight("parcel".into(), 900));
            t.on_message(pat!("ring"), |_, ()| {});
        });
        t.start(post.named("post").firewall(&AssertionSet::of(pat!(Weight("letter", _)))));
        t.send("ring");
    });
    let log = bench.ok("syndicate-trace log t.msd | grep firewall");
    assert!(log.contains("parcel") && !log.contains("letter"), "{log}");
    assert_eq!(why_not(&bench, "scale", r#"weight("parcel", _)"#).0, "refused");
    assert_eq!(why_not(&bench, "post", r#""ring""#).0, "refused");
}

#[test]
fn input_that_nobody_listens_for_was_dropped() {
    let bench = Bench::new();
    bench.trace("t.msd", |t| {
        tcp::start(t);
        t.spawn("server", |t| {
            t.assert(TcpListen { address: "127.0.0.1:0".into() });
            t.on_asserted(pat!(TcpListening { local, .. }), |_, local| {
                std::thread::spawn(move || {
                    let mut client = TcpStream::connect(local).unwrap();
                    client.write_all(b"hello\n").unwrap();
                    client.shutdown(std::net::Shutdown::Write).unwrap();
                    client.read_to_end(&mut Vec::new())
                });
            });
            t.on_asserted(pat!(TcpConnection { id, .. }), |t, id| t.assert(TcpAccepted { id }));
            t.on_retracted(pat!(TcpConnection { .. }), |t, ()| t.quit_dataspace());
        });
    });
    for pattern in ["tcp-in-line(_, _)", "tcp-in(_, _)"] {
        let (reason, explanation) = why_not(&bench, "server", pattern);
        assert!(reason == "dropped" && explanation.contains("hello"), "{explanation}");
    }
    assert_eq!(why_not(&bench, "server", r#"tcp-in-line(_, "bye")"#).0, "never-said");
    let why = bench.ok(r#"syndicate-trace why --match 'tcp-in-line(_, "hello")' t.msd"#);
    assert!(why.contains("nobody listens for it"), "{why}");
}

#[test]
fn a_relayed_assertion_that_went_early_is_a_matter_of_time() {
    let bench = traced(|t| {
        t.spawn("outer", |t| {
            t.assert("news");
            t.after(MOMENT, |t| {
                t.react(|t| t.on_asserted(pat!("reply"), |_, ()| {}));
            });
            t.react(|t| {
                t.assert("brief");
                t.stop_after(MOMENT, |_| {});
            });
        });
        t.spawn_dataspace("room", |t| {
            t.spawn("fickle", |t| {
                t.assert(Outbound("reply"));
                t.on_start(|t| t.send("ping"));
                t.stop_when_message(pat!("ping"), |_, ()| {});
            });
            t.spawn("inner", |t| {
                t.on_asserted(pat!("news"), |_, ()| {});
                t.after(20 * MOMENT, |t| t.on_asserted(pat!(Inbound("brief")), |_, ()| {}));
            });
        });
    });
    assert_eq!(why_not(&bench, "inner", r#""brief""#).0, "came-too-late");
    assert_eq!(why_not(&bench, "outer", r#""reply""#).0, "came-too-late");
    assert_eq!(why_not(&bench, "inner", r#""news""#).0, "other-dataspace");
}

#[test]
fn a_relayed_value_is_credited_to_a_leaf_that_still_holds_it() {
    let bench = traced(|t| {
        t.spawn("early", |t| t.on_asserted(pat!("open"), |_, ()| {}));
        t.spawn_dataspace("shop", |t| {
            t.spawn("first", |t| {
                t.assert(Outbound("open"));
                t.stop_when_message(pat!("go"), |_, ()| {});
            });
            t.spawn("second", |t| {
                t.assert(Outbound("open"));
                t.after(MOMENT, |t| t.send("go"));
                t.after(20 * MOMENT, |t| t.send(Outbound("look")));
            });
        });
        t.spawn("late", |t| {
            t.on_message(pat!("look"), |t, ()| t.on_asserted(pat!("open"), |_, ()| {}))
        });
    });
    let log = bench.ok("syndicate-trace log t.msd");
    assert!(log.contains("early learns + \"open\" from first\n"), "{log}");
    assert!(log.contains("late learns + \"open\" from second\n"), "{log}");
}

fn crashes(records: &[Record]) -> Vec<&Crash> {
    let exits = records.iter().map(|record| &record.kind);
    exits
        .filter_map(|kind| if let Kind::Exit(crash) = kind { crash.as_deref() } else { None })
        .collect()
}

#[test]
fn a_crash_names_the_line_that_failed_or_else_its_handler() {
    const FIRST: u32 = line!();
    let records = Bench::new().trace("t.msd", |t| {
        t.spawn("panics", |_| {
            assert!("4k".parse::<i64>().is_ok());
        });
        t.spawn("marks", |t| {
            t.send("4k".parse::<i64>().here()?);
            Ok(())
        });
        t.spawn("fails", |t| {
            t.send("4k".parse::<i64>()?);
            Ok(())
        });
    });
    let lines = |crash: &&Crash| [crash.location, crash.handler].map(|at| Some(at?.line - FIRST));
    let expected = [[Some(3), Some(2)], [Some(6), Some(5)], [Some(9), None]];
    assert_eq!(Vec::from_iter(crashes(&records).iter().map(lines)), expected);
}

#[test]
fn two_types_with_one_label_are_warned_of_once() {
    let ran = Bench::new().run("subject namesakes");
    assert_eq!(ran.err.lines().count(), 1, "{ran:?}");
    let parts = ["http::Status", "billing::Status", "#[record(label = "];
    assert!(parts.iter().all(|part| ran.err.contains(part)), "{ran:?}");
}
