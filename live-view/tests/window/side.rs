//! From a symptom to a line.

use eframe::egui::{Key, Modifiers};
use syndicate_runtime::prelude::*;

use crate::programs;
use crate::rig::Rig;

#[test]
fn an_actor_is_inspected_down_to_the_causes_of_an_event_and_back() {
    let mut rig = Rig::cross_layer();
    rig.click_node("B", 1);
    for text in ["Interests (1)", "?greeting(_)", "Assertions (0)", "Facets (1)"] {
        rig.until(text);
    }
    rig.follow("+ greeting(\"Hi from inner!\")");
    rig.until("D patches + outbound(greeting(\"Hi from inner!\"))");
    rig.follow("Back");
    assert!(rig.shows("Its latest events"));
    rig.harness.key_press_modifiers(Modifiers::ALT, Key::ArrowLeft);
    rig.until("Problems (0)");
    (0..2).for_each(|_| rig.follow("Forward"));
    assert!(rig.shows("D patches"));
    rig.press(Key::Escape);
    assert!(rig.shows("Problems (0)"));
}

#[test]
fn an_actors_page_shows_fields_their_names_and_what_was_thrown_away() {
    #[derive(Record)]
    struct Load {
        grams: i64,
    }
    let mut rig = Rig::of(|ground| {
        let scale = |t: &mut Turn| {
            let total = t.field(0).named("total");
            t.on_message(pat!(Load { grams: n as u8 }), move |_, n| total.set(n));
            t.assert(Load { grams: 1 });
            [20, 900].into_iter().for_each(|grams| t.send(Load { grams }));
        };
        ground.run(move |t| t.spawn("scale", scale)).unwrap();
    });
    rig.click_node("scale", 1);
    for text in ["total = 20", "load(grams: 1)", "rejects load(900): 900 does not fit u8"] {
        rig.until(text);
    }
}

#[test]
fn the_longest_turn_leads_to_its_code_its_fields_and_where_its_time_went() {
    let mut rig = Rig::of(programs::one_slow_answer);
    rig.follow("ms  in oracle");
    for text in ["oracle receives ask(5)", "programs.rs:", "std::thread::sleep(", "asked = 5"] {
        assert!(rig.shows(text), "{text} is not among {:?}", rig.words());
    }
    rig.follow("Where its time went");
    rig.until("in handlers: oracle");
}

#[test]
fn a_problem_leads_to_its_line_and_its_evidence() {
    let mut rig = Rig::of(programs::deadlock);
    rig.follow("deadlock: ");
    assert!(
        rig.shows("A likely fix") && rig.shows("▶") && rig.shows("pat!(Served(^other"),
        "{:?}",
        rig.words()
    );
    rig.follow("hen asked for");
    assert!(
        rig.app().focus().place.step.is_some() && rig.shows("hen patches"),
        "{:?}",
        rig.words()
    );
}

#[test]
fn a_kinds_page_counts_each_event_once() {
    let mut rig = Rig::of(programs::newsroom);
    rig.click_node("reader ×13", 1);
    assert!(rig.words().contains(&"×13".to_owned()), "{:?}", rig.words());
}

#[test]
fn a_pattern_finds_its_actions_and_their_conversation() {
    let mut rig = Rig::of(programs::one_slow_answer);
    rig.search("ask(7)");
    assert!(
        rig.shows("Actions (2)") && rig.shows("client sends ask(7)") && rig.shows("?ask(_)"),
        "{:?}",
        rig.words()
    );
    rig.follow("Conversation");
    assert!(
        rig.find("answer(7)").is_some() && rig.find("answer(2)").is_none(),
        "{:?}",
        rig.words()
    );
    rig.follow("Show everything");
    assert!(rig.find("answer(2)").is_some());
}

#[test]
fn a_name_finds_one_actor_of_a_kind_and_a_bad_pattern_is_explained() {
    let mut rig = Rig::of(programs::newsroom);
    rig.search("reader(12");
    assert!(rig.shows("Actors (1)") && rig.shows("expected"), "{:?}", rig.words());
    rig.follow("reader(12)");
    assert!(rig.shows("/12") && rig.shows("receives \"news\""));
}

#[test]
fn findings_are_listed() {
    let rig = Rig::of(|ground| {
        let factory = |t: &mut Turn| {
            t.on_asserted(pat!(1), |t, ()| {
                t.spawn("worker", |t| t.on_retracted(pat!(1), |t, ()| t.stop()))
            })
        };
        let fickle = Actor::facets(|_| {}).initially(&AssertionSet::of(1));
        ground
            .run_actors([Actor::facets(factory).initially(&AssertionSet::of(Observe(1))), fickle])
            .unwrap();
    });
    assert!(rig.shows("missed-demand: "));
    let rig = Rig::of(|ground| {
        let client = |t: &mut Turn| {
            t.assert(("question", 7));
            t.stop_when_message(pat!(("answer", 7, _)), |_, ()| {});
        };
        ground.run(move |t| t.spawn("client", client)).unwrap();
    });
    assert!(rig.shows("unanswered: "));
}

#[test]
fn a_word_finds_a_label_in_any_case_and_a_field() {
    for words in ["ÉTÉ", "a-10", "42"] {
        let value = || Value::record("Été", ["A-1002".to_value(), 42.to_value()]);
        let mut rig = Rig::of(|ground| {
            ground.run(move |t| t.spawn("one", move |t| t.send(value()))).unwrap()
        });
        rig.search(words);
        assert!(rig.shows("Actions (1)"), "{words}");
    }
}
