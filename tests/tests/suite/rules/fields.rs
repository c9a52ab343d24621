//! Assertions that read a field once, and crashes by a peer's wildcard.

use syndicate_tracer::{Encoding, Reader};

use super::*;
use crate::tools::encode;

#[derive(Record)]
struct Total(i64);

fn rules_of(program: Program) -> Vec<Rule> {
    reports(record(program, true).records()).iter().map(|it| it.rule).collect()
}

#[test]
fn an_assertion_that_is_set_up_with_its_field_must_follow_it() {
    let counter: Program = |t, has_bug| {
        t.spawn("counter", move |t| {
            let total = t.field(0);
            match has_bug {
                true => t.assert(Total(total.get())),
                false => t.assert_with(move || Total(total.get())),
            }
            t.on_message(pat!(Nudge(n)), move |_, n| total.set(total.get() + n));
        });
        t.spawn("user", |t| {
            t.send(Nudge(2));
            t.stop_when_asserted(pat!(Total(2)), |_, ()| {});
        });
    };
    let finding = check(counter, Rule::FrozenAssertion, "counter", &["total(0)", "assert_with"]);
    let [(read, _), (write, _)] = &finding.lines[..] else { panic!("{finding:#?}") };
    assert_eq!(write.line, read.line + 3);

    let records = record(counter, true).records().to_vec();
    for encoding in [Encoding::Binary, Encoding::Jsonl] {
        let bytes = encode(&records, encoding);
        let read = Vec::from_iter(Reader::new(std::io::Cursor::new(bytes), "t").unwrap());
        assert_eq!(reports(&read), std::slice::from_ref(&finding));
    }
}

#[test]
fn an_answer_that_outlives_its_value_is_only_a_hint() {
    let rules = rules_of(|t, _| {
        t.spawn("till", |t| {
            let total = t.field(0);
            t.on_message(pat!(Nudge(n)), move |_, n| total.set(n));
            t.during(pat!(Order(id)), move |t, id| t.assert(Served(id, total.get())));
        });
        t.spawn("user", |t| {
            t.assert(Order(1));
            t.on_asserted(pat!(Served(1, _)), |t, ()| t.send(Nudge(2)));
        });
    });
    assert_eq!(rules, [Rule::FieldReadOnce]);
}

#[test]
fn a_value_that_is_meant_to_stay_is_not_reported() {
    let tickets: Program = |t, _| {
        let next = t.field(0);
        t.on_message(pat!(Nudge(_)), move |t, ()| {
            t.assert(Seated(next.get()));
            next.set(next.get() + 1);
        });
        (0..3).for_each(|n| t.send(Nudge(n)));
    };
    let read_first: Program = |t, _| {
        let total = t.field(0);
        let opening = total.get();
        t.assert(Total(opening));
        total.set(1);
    };
    let read_later_in_a_loop: Program = |t, _| {
        let total = t.field(0);
        for guest in 0..3 {
            t.assert(Guest(guest));
            t.assert(Seated(guest));
            total.set(total.get() + 1);
        }
        t.after(MOMENT, move |_| total.set(9));
    };
    let ends_with_the_change: Program = |t, _| {
        let total = t.field(0);
        t.assert(Total(total.get()));
        t.after(MOMENT, move |t| {
            total.set(1);
            t.stop();
        });
    };
    for program in [tickets, read_first, read_later_in_a_loop, ends_with_the_change] {
        assert_eq!(rules_of(program), []);
    }
}

#[test]
fn a_crash_by_a_wildcard_names_the_peer_and_the_way_out() {
    let program: Program = |t, has_bug| {
        t.spawn("kitchen", move |t| {
            let demand = pat!(Observe(Served(id, _)));
            let demand = if has_bug { demand } else { demand.skip_wildcards() };
            t.during(demand, |t, id| t.assert(Served(id, 0)));
        });
        t.spawn("auditor", |t| t.on_asserted(pat!(Served(_, price)), |_, _| {}));
    };
    let finding = check(program, Rule::Crash, "kitchen", &["comes from auditor (/1)"]);
    assert!(finding.fix.contains(".skip_wildcards()"), "{finding:#?}");
}

#[test]
fn a_quoted_price_is_not_blamed_for_an_order_that_was_forgotten() {
    let rules = rules_of(|t, _| {
        t.spawn("till", |t| {
            let price = t.field(1);
            t.after(MOMENT, move |_| price.set(2));
            t.during(pat!(Order(id)), move |t, id| {
                if id != 4 {
                    t.assert(Served(id, price.get()));
                }
            });
        });
        for id in 1..=4 {
            t.spawn(Guest(id), move |t| {
                t.assert(Order(id));
                t.react(move |t| t.stop_when_asserted(pat!(Served(^id, _)), |_, ()| {}));
            });
        }
    });
    assert_eq!(rules, [Rule::Unanswered, Rule::FieldReadOnce]);
}
