use syndicate_runtime::{Patch, Sealed, Symbol, ToValue, Value};

use super::*;

fn translate(lines: &[&str]) -> Result<Vec<Record>, String> {
    let (mut translator, mut out) = (Translator::default(), Vec::new());
    lines.iter().try_for_each(|line| translator.line(line, &mut out)).map(|()| out)
}

fn added(text: &str) -> Result<AssertionSet, &'static str> {
    OwnedPatch::read(text).map(|owned| owned.patch.added().clone())
}

fn pair(a: impl ToValue, b: impl ToValue) -> Value {
    Value::record("pair", [a.to_value(), b.to_value()])
}

#[test]
fn messages_become_values() {
    let sealed = |text| Sealed::empty(text, 0);
    let symbol = Value::symbol;
    for (text, expected) in [
        ("'#s(pair -1 2.5)", pair(-1, 2.5)),
        ("'#s((pair base 1) #t inf)", pair(true, symbol("inf"))),
        ("(pair (list 'a 1)\n  '(list 1))", pair((symbol("a"), 1), (symbol("list"), 1))),
        (r#"'#("a\n\u03BB\"" #"\0\377")"#, ("a\nλ\"", vec![0_u8, 255]).to_value()),
        (r"'(|a (b| #\) #\space)", (symbol("a (b"), ")", " ").to_value()),
        ("(pair #<procedure:a->b> #{'(x)})", pair(sealed("#<procedure:a->b>"), sealed("#{'(x)}"))),
        ("'#s(pair 1/2 #hash((a . 1)))", pair(sealed("1/2"), sealed("#hash((a . 1))"))),
        ("(pair 99999999999999999999 '(1 . 2))", {
            pair(sealed("99999999999999999999"), sealed("(1 . 2)"))
        }),
        ("'#s(inbound 1)", Value::record(Symbol::INBOUND, [1.to_value()])),
        ("(unclosed", sealed("(unclosed").to_value()),
    ] {
        assert_eq!(value::message(text), expected, "{text}");
    }
}

#[test]
fn names_are_data_when_they_can_be() {
    assert_eq!(value::name("#f"), None);
    assert_eq!(value::name("(job 3)"), Some((Value::symbol("job"), 3).to_value()));
    assert_eq!(value::name("two words"), Some("two words".to_value()));
}

#[test]
fn a_star_leaves_out_what_its_siblings_name() {
    let text = "- ::: nothing\n+ <s:pair/2 1 2 {0}\n+ <s:pair/2 <list/1 ::: nothing\n\
                + <s:pair/2 ★ 3 {0}\n";
    let expected = AssertionSet::of(pair(Value::WILDCARD, 3))
        .subtract(&[pair(1, 3), pair(vec![Value::WILDCARD], 3)].into_iter().collect())
        .union(&AssertionSet::of(pair(1, 2)));
    assert_eq!(added(text), Ok(expected));
}

#[test]
fn contributors_get_the_lines_they_own() {
    let records = translate(&[concat!(
        r#"(#s(spacetime (2) 7) #s(spacetime (1 2) 8) event patch "- 5 {4}\n"#,
        r#"+ 6 {context of 2, 4}\n+ \"a {b\" {context of 2}\n" #f ((meta 2) (4 2)))"#
    )]);
    let Kind::Delivered(delivery) = &records.unwrap()[0].kind else { panic!("not an event") };
    let [link, peer] = &*delivery.contributors else { panic!("not two contributors") };
    assert_eq!((link.actor.to_string(), link.step), ("/2/link".into(), None));
    assert_eq!(link.share.as_deref(), Some(&Patch::assert(6).then(&Patch::assert("a {b"))));
    assert_eq!(peer.share.as_deref(), Some(&Patch::assert(6).then(&Patch::retract(5))));
    assert_eq!(delivery.trigger, Step::new(7));
}

#[test]
fn actions_belong_to_their_authors_and_relaying_is_marked() {
    let records = translate(&[
        r#"(#f #f name-summary ((() . "'ground")))"#,
        "(#f #s(spacetime (meta) 0) actions-produced 1)",
        "(#f #s(spacetime (meta 3) 1) actions-produced 1)",
        r#"(#f #s(spacetime (3) 2) spawn "inner")"#,
        r#"(#s(spacetime (3) 3) #s(spacetime () 4) action-interpreted message "1")"#,
        r#"(#s(spacetime (meta) 5) #s(spacetime () 6) action-interpreted message "1")"#,
        "(#f #s(spacetime () 7) something-new)",
        "(#s(spacetime (0 3) 8) #s(spacetime (3) 9) quit)",
    ])
    .unwrap();
    let seen = records.iter().map(|r| format!("{} {} {}", r.step, r.actor, r.relay));
    assert_eq!(
        seen.collect::<Vec<_>>().join(", "),
        "0 /link true, 1 /3/link true, 2 /3 false, 4 /3 true, 6 /link false, 9 /3/0 false"
    );
    assert!(matches!(&records[2].kind, Kind::Spawn(identity, _) if identity.dataspace));
}

#[test]
fn a_summary_of_live_actors_is_a_gap_and_a_snapshot() {
    let records = translate(&[
        "(#f #s(spacetime () 9) turn-end)",
        r#"(#f #f name-summary (((4) . "'late") (() . "'ground")))"#,
    ])
    .unwrap();
    let (Kind::Gap(_), Kind::Snapshot(snapshot)) = (&records[1].kind, &records[2].kind) else {
        panic!("{records:?}")
    };
    let identity = Identity::new(Some(Value::symbol("late")), None, false);
    assert_eq!(snapshot.actors, [ActorState::new(ActorPath::GROUND.child(4), identity)]);
    assert_eq!(records[2].step, Step::new(9));
}

#[test]
fn an_exception_shows_its_message_first() {
    let crash = crash("#(struct:exn:fail out of tea #<continuation-mark-set>)").unwrap();
    assert_eq!(crash.error, "out of tea (exn:fail)");
}

#[test]
fn claimed_sizes_and_depths_are_refused() {
    assert_eq!(added("+ <s:x/99999999999 1 {0}"), Err("an assertion lacks some of its fields"));
    assert_eq!(
        added("+ <s:x/99999999999 ::: nothing\n+ ★ {0}"),
        Err("a patch describes too large a set")
    );
    assert_eq!(added(&format!("+ {}1 {{0}}", "<list/1 ".repeat(9999))), Err("nested too deeply"));
    for opening in ["(", "'", "#s("] {
        assert_eq!(translate(&[&opening.repeat(99_999)]), Err("nested too deeply".into()));
    }
}

#[test]
fn a_line_cut_anywhere_is_an_error() {
    let line = r#"(#f #s(spacetime (1) 2) event patch "+ <list/2 ★ \"é\" {0}\n" #f ((0)))"#;
    assert_eq!(translate(&[line]).unwrap().len(), 1);
    for (end, _) in line.char_indices() {
        assert!(translate(&[&line[..end]]).is_err(), "{}", &line[..end]);
    }
}
