//! A peer that passes a limit or sends nonsense is dropped with the reason, and the others carry on.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value as Json, json};
use tungstenite::Message;

use super::{Raw, adding, hub, open, peer, trie};
use crate::tools::Bench;

/// The path of a sequence of `length` items, which is too deep for a tree of JSON.
fn long_path(length: usize) -> String {
    let (opening, closing) = ("[[],[[1,".repeat(length), "]]]".repeat(length + 1));
    format!(r#"["patch",[[[],[[{{"arity":{length}}},{opening}[true]{closing},[]]]"#)
}

#[test]
fn each_fault_has_its_reason() {
    let bench = Bench::new();
    let (_hub, url) = hub(&bench, "");
    let mut alice = peer(&bench, &url, "alice");
    let one = |frame: String| vec![frame];
    let symbols = Json::from_iter((0..1001).map(|n| json!({"@symbol": format!("new {n}")})));
    let many = |from: u32| {
        let edges = Json::from_iter((from..from + 50_000).map(|n| json!([n, [true]])));
        json!(["patch", [[[], edges], []]]).to_string()
    };
    let crossing = |at: usize| {
        let fields = (0..36).map(|field| if field % 18 == at { json!(1) } else { Json::Null });
        adding(&Vec::from_iter([open("wide", 36)].into_iter().chain(fields))).to_string()
    };
    let exceptions = Json::from_iter((0..300).map(|n| json!([n, [[true], [[0, []]]]])));
    let cases = [
        (one("hello".into()), "cannot be read"),
        (one(json!(["greeting", 1]).to_string()), "expected [\"message\""),
        (one(json!(["message", {"a": 1}]).to_string()), "a key that no value has"),
        (one(adding(&[open("present", 2), json!(1)]).to_string()), "as many tokens"),
        (one(json!(["patch", [[[], [[1, [true]], [1, []]]], []]]).to_string()), "one token twice"),
        (one(json!(["message", "x".repeat(1 << 20)]).to_string()), "over the limit of 1048576"),
        (one(format!("[\"message\",{}", "[".repeat(500_000))), "deeper than the limit of 64"),
        (one(long_path(2_000)), "more parts than the limit of 2000"),
        (one(json!(["message", symbols]).to_string()), "new labels and symbols"),
        (
            one(json!(["patch", [[[], [[open("pair", 2), [[], exceptions]]]], []]]).to_string()),
            "exceptions",
        ),
        ((0..8).map(|n| many(n * 50_000)).collect(), "trie nodes"),
        ((0..18).map(crossing).collect(), "wildcards cross"),
        (
            (0..6).map(|n| adding(&[json!(n.to_string().repeat(900_000))]).to_string()).collect(),
            "4194304 bytes",
        ),
    ];
    for (frames, reason) in cases {
        let mut raw = Raw::to(&url);
        raw.send(adding(&[open("present", 1), json!("mallory")]));
        assert_eq!(alice.line(), "mallory arrived");
        frames.into_iter().for_each(|frame| _ = raw.0.send(Message::text(frame)));
        let given = raw.reason_for_the_end();
        assert!(given.contains(reason), "{given:?} lacks {reason:?}");
        assert_eq!(alice.line(), "mallory left");
    }
    // Neither half is too much by itself.
    let (mut within_limits, mut second) = (Raw::to(&url), Raw::to(&url));
    (0..6).for_each(|at| within_limits.send(crossing(at)));
    let jobs = Json::from_iter((0..20_000).map(|n| json!([n, [[true], []]])));
    within_limits.send(json!(["patch", [[[], [[open("job", 2), [[], jobs]]]], []]]));
    within_limits.send(adding(&[open("present", 1), json!("first")]));
    assert_eq!(alice.line(), "first arrived");
    (6..13).for_each(|at| _ = second.0.send(Message::text(crossing(at))));
    assert!(second.reason_for_the_end().contains("wildcards cross"));
    within_limits.send(long_path(1_999));
    within_limits.send(json!(["patch", [trie(&[open("present", 1), json!("bob")]), []]]));
    assert_eq!(alice.line(), "bob arrived");
}

#[test]
fn a_peer_that_does_not_read_is_dropped() {
    let bench = Bench::new();
    let (hub, url) = hub(&bench, "");
    let (mut alice, mut deaf) = (peer(&bench, &url, "alice"), Raw::to(&url));
    deaf.send(adding(&[open("observe", 1), open("noise", 1), Json::Null]));
    deaf.send(adding(&[open("present", 1), json!("deaf")]));
    assert_eq!(alice.line(), "deaf arrived");
    let noise = json!(["message", {"@type": "noise", "fields": ["x".repeat(500_000)]}]).to_string();
    (0..100).for_each(|_| _ = deaf.0.send(Message::text(noise.clone())));
    assert_eq!(alice.line(), "deaf left");
    hub.interrupt();
    assert!(
        bench
            .ok("syndicate-trace log --match 'broker-closed(_, _)' hub.msd")
            .contains("bytes unread")
    );
}

#[test]
fn what_is_no_websocket_gets_an_answer_in_http() {
    let bench = Bench::new();
    let (_hub, url) = hub(&bench, "");
    let long = format!("GET / HTTP/1.1\r\nA: {}", "a".repeat(20_000));
    let cases = [
        ("GET / HTTP/1.1\r\n\r\n", "200"),
        ("GET /x HTTP/1.1\r\n\r\n", "404"),
        ("\x16\x03\x01", "400"),
        (&long, "400"),
    ];
    for (request, status) in cases {
        let (mut stream, mut answer) = (TcpStream::connect(&url[5..]).unwrap(), String::new());
        stream.write_all(request.as_bytes()).unwrap();
        stream.read_to_string(&mut answer).unwrap();
        assert!(answer.starts_with(&format!("HTTP/1.1 {status}")), "{answer}");
    }
}
