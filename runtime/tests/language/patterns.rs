//! `#[derive(Record)]` and `pat!`.

use std::fmt::Debug;

use syndicate_runtime::Pattern;

use crate::stage::*;

#[derive(Record, Debug, PartialEq)]
struct BoxState {
    r#type: String,
    item: Item,
}

#[derive(Record, Debug, PartialEq)]
#[record(label = "ping!")]
struct Ping;

#[derive(Record, Debug, PartialEq)]
enum Figure {
    SmallDot,
    Circle(i64),
    Rect { w: i64, h: i64 },
}

#[derive(Record, Debug, PartialEq)]
struct Tagged<T>(T);

fn state(kind: &str, n: i64) -> BoxState {
    BoxState { r#type: kind.into(), item: Item(n) }
}

fn record<const N: usize>(label: &str, fields: [&dyn ToValue; N]) -> Value {
    Value::record(label, fields.map(|field| field.to_value()))
}

/// The captures of each of these messages that matches.
fn matches<C: Debug + 'static>(pattern: Pattern<C>, messages: &[&dyn ToValue]) -> String {
    let messages: Vec<Value> = messages.iter().map(|message| message.to_value()).collect();
    run(|t| {
        t.on_message(pattern, |_, captures| note!("{captures:?}"));
        messages.into_iter().for_each(|message| t.send(message));
    })
}

#[test]
fn records_convert_both_ways() {
    fn check<T: ToValue + FromValue + PartialEq + Debug>(typed: T, value: Value) {
        assert_eq!(typed.to_value(), value);
        assert_eq!(T::from_value(&value), Some(typed));
    }
    check(state("a", 1), record("box-state", [&"a", &record("item", [&1])]));
    check(Ping, record("ping!", []));
    check(Figure::SmallDot, Value::symbol("small-dot"));
    check(Figure::Circle(2), record("circle", [&2]));
    check(Figure::Rect { w: 2, h: 3 }, record("rect", [&2, &3]));
    check(Tagged(true), record("tagged", [&true]));
    for wrong in [record("item", []), record("item", [&"a"]), record("other", [&1])] {
        assert_eq!(Item::from_value(&wrong), None);
    }
}

#[test]
fn literals_and_constants_select() {
    assert_eq!(matches(pat!(Pair(-1, n)), &[&Pair(1, 2), &Pair(-1, 3)]), "3");
    assert_eq!(matches(pat!(Pair(_, n)), &[&Pair(1, 2), &Item(3)]), "2");
    assert_eq!(matches(pat!(Pair(n, ..)), &[&Pair(1, 2)]), "1");
    assert_eq!(matches(pat!(Ping), &[&Ping, &Item(1)]), "()");
    assert_eq!(matches(pat!((true, 1.5, n as i64)), &[&(true, 1.5, 1), &(false, 1.5, 2)]), "1");
    let pattern = pat!(BoxState { r#type: "a", item: Item(n) });
    assert_eq!(matches(pattern, &[&state("a", 1), &state("b", 2)]), "1");
}

#[test]
fn variants_and_generics_match() {
    let all: [&dyn ToValue; 3] =
        [&Figure::SmallDot, &Figure::Circle(1), &Figure::Rect { w: 2, h: 3 }];
    assert_eq!(matches(pat!(Figure::SmallDot), &all), "()");
    assert_eq!(matches(pat!(Figure::Circle(r)), &all), "1");
    assert_eq!(matches(pat!(Figure::Rect { h, w }), &all), "(3, 2)");
    assert_eq!(matches(pat!(Tagged::<bool>(x)), &[&Tagged(1), &Tagged(true)]), "true");
}

#[test]
fn captures_nest() {
    let pattern = pat!(BoxState { item: whole @ Item(n), .. });
    assert_eq!(matches(pattern, &[&state("a", 1)]), "(Item(1), 1)");
    assert_eq!(matches(pat!([a as i64, (_, b as i64)]), &[&(1, (2, 3)), &(1, 2)]), "(1, 3)");
    assert_eq!(matches(pat!([1, x]), &[&(1, Ping)]), format!("{:?}", Ping.to_value()));
    let all: [&dyn ToValue; 2] = [&Observe(Item(1)), &Inbound(Item(2))];
    assert_eq!(matches(pat!(Observe(Item(n))), &all), "1");
    assert_eq!(matches(pat!(Inbound(Item(n))), &all), "2");
    assert_eq!(pat!(Outbound(Item(3))).to_value(), Outbound(Item(3)).to_value());
}

#[test]
fn pins_compare() {
    let (w, pair) = (1, Pair(0, 2));
    let all: [&dyn ToValue; 2] = [&Figure::Rect { w: 1, h: 7 }, &Figure::Rect { w: 2, h: 8 }];
    assert_eq!(matches(pat!(Figure::Rect { ^w, h }), &all), "7");
    assert_eq!(matches(pat!(Figure::Rect { w: ^pair.1, h }), &all), "8");
    assert_eq!(matches(pat!(Figure::Rect { w: ^(w + 1), h }), &all), "8");
}

#[test]
fn a_value_of_the_wrong_type_does_not_match() {
    assert_eq!(matches(pat!(Item(n)), &[&record("item", [&"a"]), &Item(1)]), "1");
    assert_eq!(matches(pat!(Item(n as u16)), &[&Item(-1), &Item(255)]), "255");
    let log = watched(|t| {
        t.during(pat!(Item(n)), |_, n| note!("during {n}"));
        let count = t.query_count(pat!(Item(n)));
        t.dataflow(move |_| note!("{}", count.get()));
        hold(t, 1, 2, record("item", [&"a"]));
    });
    assert_eq!(log, "0");
}

#[test]
#[ignore = "pins the compiler's wording"]
fn a_misspelt_field_does_not_compile() {
    trybuild::TestCases::new().compile_fail("tests/language/rejected/misspelt_field.rs");
}

#[test]
#[ignore = "pins the compiler's wording"]
fn an_option_on_a_whole_enum_does_not_compile() {
    trybuild::TestCases::new().compile_fail("tests/language/rejected/option_on_enum.rs");
}
