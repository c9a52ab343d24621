//! What goes over the wire, and who is let in.

use std::cell::RefCell;
use std::fs;
use std::rc::Rc;
use std::sync::mpsc;
use std::thread;

use fastrand::Rng;
use serde_json::{Value as Json, json};
use syndicate_runtime::drivers::broker::{self, BrokerPeer, Client, FromServer, Server, ToServer};
use syndicate_runtime::drivers::tcp::TcpListening;
use syndicate_runtime::prelude::*;
use syndicate_runtime::{Action, Event, Patch};
use syndicate_tracer::parse_value;

use super::{Raw, Talker, adding, hub, open, peer, trie};
use crate::reading_limits::mutate;
use crate::tools::{Bench, CHROMIUM, eventually};

#[test]
fn assertions_interests_and_messages_are_as_in_the_appendix() {
    let bench = Bench::new();
    let (_hub, url) = hub(&bench, "");
    let (mut alice, mut raw) = (peer(&bench, &url, "alice"), Raw::to(&url));
    raw.send(adding(&[open("observe", 1), open("present", 1), Json::Null]));
    assert_eq!(raw.hear(), adding(&[open("present", 1), json!("alice")]));
    // An interest is an assertion too, wildcards and all.
    raw.send(adding(&[
        open("observe", 1),
        open("observe", 1),
        open("says", 2),
        Json::Null,
        Json::Null,
    ]));
    assert_eq!(raw.hear(), adding(&[open("observe", 1), open("says", 2), Json::Null, Json::Null]));

    let bob = trie(&[open("present", 1), json!("bob")]);
    raw.send(json!(["patch", [bob, []]]));
    raw.send(json!(["message", {"fields": ["bob", "hi\u{1b}"], "@type": "says"}]));
    raw.send(json!(["patch", [[], bob]]));
    assert_eq!([(); 3].map(|()| alice.line()), ["bob arrived", "bob: hi\\u{1b}", "bob left"]);
    assert_eq!(
        [raw.hear(), raw.hear()],
        [json!(["patch", [bob, []]]), json!(["patch", [[], bob]])]
    );
}

#[test]
fn every_atom_comes_back_as_it_was_written() {
    let bench = Bench::new();
    let (_hub, url) = hub(&bench, "");
    let mut raw = Raw::to(&url);
    let atoms = json!([
        true, -7, 1.5, "é\n\"", {"@int": "18446744073709551615"}, {"@float": "2.0"}, {"@float": "NaN"},
        {"@bytes": "00ff"}, {"@symbol": "a b"}, {"@id": "7"}, [], {"@type": "r", "fields": [[1], null]},
    ]);
    raw.send(adding(
        &[open("observe", 1), json!({"arity": 12})]
            .into_iter()
            .chain(vec![Json::Null; 12])
            .collect::<Vec<_>>(),
    ));
    raw.send(json!(["message", atoms, {"run": "1", "step": 2, "later": []}, "more"]));
    assert_eq!(raw.hear(), json!(["message", atoms]));
}

fn random_pattern(rng: &mut Rng, depth: u8) -> Value {
    let fields =
        |rng: &mut Rng| Vec::from_iter((0..rng.usize(..3)).map(|_| random_pattern(rng, depth + 1)));
    match rng.u8(..if depth < 3 { 6 } else { 3 }) {
        0 if depth > 0 => Value::WILDCARD,
        0..3 => rng.u8(..3).to_value(),
        3 => Value::sequence(fields(rng)),
        _ => Value::record(["a", "b"][rng.usize(..2)], fields(rng)),
    }
}

/// A plain set is the model. The client observes all that it says itself.
#[test]
fn any_sets_with_wildcards_and_exceptions_cross_unchanged() {
    for seed in 0..25 {
        let (rng, mut model) = (&mut Rng::with_seed(seed), AssertionSet::new());
        let inside = |set: &AssertionSet| set.wrapped("in".into());
        let mut actions = Vec::from_iter((0..30).map(|_| {
            let mut side = |most| {
                AssertionSet::from_iter((0..rng.usize(..most)).map(|_| random_pattern(rng, 0)))
            };
            let patch = Patch::new(side(5), side(3));
            patch.apply_to(&mut model);
            Action::Patch(patch.map(|set| inside(set).wrapped("broker/to-server".into())))
        }));
        actions.push(Action::Send(ToServer("done").to_value()));
        let heard = Rc::new(RefCell::new(AssertionSet::new()));
        let (own, mut actions) = (heard.clone(), Some(actions));
        let actor = Actor::new(move |event| match event {
            Event::Message(_) => Ok(vec![Action::QuitDataspace]),
            Event::Patch(patch) => {
                patch
                    .map(|set| set.inside("broker/from-server".into()))
                    .apply_to(&mut own.borrow_mut());
                Ok(actions.take().unwrap_or_default())
            }
        });
        let interests = [
            "?'broker/from-server'(in(_))",
            "?'broker/from-server'(\"done\")",
            "?'broker-connected'(_)",
        ];
        let actor = actor.initially(&interests.iter().map(|it| parse_value(it).unwrap()).collect());
        let setup = move |t: &mut Turn| {
            Server::new()
                .wrapper(|id| Value::record("said", [(id, 1).to_value(), Value::WILDCARD]))
                .start(t);
            t.on_asserted(pat!(TcpListening { local, .. }), |t, local| {
                Client::new(&format!("ws://{local}")).unwrap().start(t)
            });
            t.start(actor);
        };
        Ground::new().run(setup).unwrap();
        assert_eq!(*heard.borrow(), inside(&model), "seed {seed}");
    }
}

#[test]
fn mutated_frames_are_refused_or_written_back_alike() {
    let exception = json!([
        trie(&[Json::Null]),
        [[1, []], [open("r", 2), trie(&[json!(1), Json::Null, Json::Null])]]
    ]);
    let frames = [
        json!([
            "patch",
            [[[], [[open("pair", 2), exception]]], trie(&[json!({"arity": 1}), json!("x")])]
        ]),
        json!(["message", {"@type": "r", "fields": [{"@bytes": "00"}, [1.5, null]]}, {"run": "a", "step": 1}]),
    ];
    let rng = &mut Rng::with_seed(0);
    for frame in frames.iter().cycle().take(20_000) {
        broker::fuzz(&String::from_utf8_lossy(&mutate(rng, frame.to_string().as_bytes())));
    }
}

#[derive(Record)]
struct Said(Id, Value);

#[test]
fn each_connection_has_its_own_wrapper_and_firewall() {
    let (addresses, address) = mpsc::channel();
    let server = thread::spawn(move || {
        Ground::new().run(move |t| {
            let allowed =
                |_| ["1", "2", "?[_]"].iter().map(|it| parse_value(it).unwrap()).collect();
            Server::new().wrapper(|id| Said(id, Value::WILDCARD)).firewall(allowed).start(t);
            t.on_asserted(pat!(TcpListening { local, .. }), move |_, local| {
                addresses.send(local).unwrap()
            });
            t.on_message(pat!(Said(id, n as u8)), |t, (id, n)| {
                t.send(Said(id, vec![n as i64].to_value()))
            });
            t.on_retracted(pat!(BrokerPeer { .. }), |t, ()| t.quit_dataspace());
        })
    });
    let url = format!("ws://{}", address.recv().unwrap());
    let mut clients = [Raw::to(&url), Raw::to(&url)];
    for (client, number) in clients.iter_mut().zip(1..) {
        client.send(adding(&[open("observe", 1), json!({"arity": 1}), Json::Null]));
        client.send(json!(["message", 3]));
        client.send(json!(["message", number]));
    }
    for (client, number) in clients.iter_mut().zip(1..) {
        assert_eq!(client.hear(), json!(["message", [number]]));
    }
    drop(clients);
    server.join().unwrap().unwrap();
}

#[test]
fn a_sealed_value_stays_at_home_and_a_large_patch_goes_in_parts() {
    const COUNT: usize = 3_000;
    let setup = |t: &mut Turn| {
        Server::new().start(t);
        t.on_asserted(pat!(TcpListening { local, .. }), |t, local| {
            Client::new(&format!("ws://{local}")).unwrap().start(t)
        });
        t.assert(ToServer([syndicate_runtime::Sealed::new(1)]));
        (0..COUNT).for_each(|n| t.assert(ToServer([format!("{n:1000}")])));
        let heard = t.query_set(pat!(FromServer([text])));
        t.stop_when(move || heard.with(|all| all.len() >= COUNT), move |t| t.quit_dataspace());
        t.on_asserted(pat!(FromServer([text])), |_, text| {
            assert!(String::from_value(&text).is_some())
        });
    };
    Ground::new()
        .on_crash(|_, _, crash| panic!("{crash:?}"))
        .run(move |t| t.spawn("both", setup))
        .unwrap();
}

#[test]
fn a_foreign_origin_is_refused_unless_it_is_allowed() {
    let bench = Bench::new();
    let (_hub, url) = hub(&bench, "--allow-origin https://good.example");
    assert!(url.starts_with("ws://127.0.0.1:"));
    let status = |headers: &[(&'static str, &str)]| Raw::with(&url, headers).err();
    for origin in [&url.replace("ws:", "http:"), "https://good.example"] {
        assert_eq!(status(&[("origin", origin)]), None);
    }
    for origin in
        ["https://bad.example", "https://good.example.bad.example", "null", "http://127.0.0.1:1"]
    {
        assert_eq!(status(&[("origin", origin)]), Some(403), "{origin}");
    }
    assert_eq!(
        status(&[("origin", "http://bad.example:80"), ("host", "bad.example:80")]),
        Some(403)
    );
}

#[test]
fn a_token_is_required_and_is_in_no_trace() {
    let bench = Bench::new();
    let (hub, url) = hub(&bench, "--token 'open sesame'");
    assert_eq!(
        [&url, &format!("{url}/?token=open")].map(|it| Raw::with(it, &[]).err()),
        [Some(401); 2]
    );
    let mut alice = peer(&bench, &format!("--token 'open sesame' {url}"), "alice");
    let mut bob = peer(&bench, &format!("'{url}/?token=open%20sesame'"), "bob");
    assert_eq!([alice.line(), bob.line()], ["bob arrived", "alice arrived"]);
    [alice, bob, hub].into_iter().for_each(Talker::interrupt);
    for name in ["alice", "bob", "hub"] {
        let text = bench.ok(&format!("syndicate-trace convert --encoding jsonl -o - {name}.msd"));
        assert!(text.contains("present") && !text.contains("sesame"), "{name}");
    }
    bench.refused("syndicate-sample peer http://127.0.0.1:1 x", "must start with ws://");
}

#[test]
#[ignore = "needs Chromium"]
fn a_browser_joins_the_room_from_the_hubs_page() {
    let bench = Bench::new();
    let (_hub, url) = hub(&bench, "--token t");
    let mut alice = peer(&bench, &format!("--token t {url}"), "alice");
    let page = url.replace("ws:", "http:");
    let _browser = bench.start(&format!(
        "exec {CHROMIUM} --remote-debugging-port=0 '{page}/?name=web&token=t' 2>/dev/null"
    ));
    assert_eq!(alice.line(), "web arrived");

    let port = eventually("the browser listens", || {
        Some(
            fs::read_to_string(bench.path("profile/DevToolsActivePort"))
                .ok()?
                .lines()
                .next()?
                .to_owned(),
        )
    });
    let pages = bench.json(&format!("curl --silent --noproxy '*' http://127.0.0.1:{port}/json"));
    let own = pages.as_array().unwrap().iter().find(|it| it["type"] == "page").unwrap();
    let mut tools = Raw::to(own["webSocketDebuggerUrl"].as_str().unwrap());
    let mut evaluate = |expression: &str| {
        tools.send(
            json!({"id": 1, "method": "Runtime.evaluate", "params": {"expression": expression}}),
        );
        let answer: Json =
            serde_json::from_str(tools.0.read().unwrap().to_text().unwrap()).unwrap();
        answer["result"]["result"]["value"].clone()
    };
    evaluate(
        "document.getElementById('text').value = '<b>hi'; document.querySelector('button').click()",
    );
    assert_eq!(alice.line(), "web: <b>hi");
    let mut shows = |id: &str, text: &str| {
        let shown = format!("document.getElementById('{id}').innerText");
        eventually(text, || evaluate(&shown).as_str()?.trim().ends_with(text).then_some(()))
    };
    shows("present", "alice\nweb");
    shows("log", "web: <b>hi");
    drop(alice);
    shows("log", "alice left");
}
