//! What a diagram of arrows says. The answers follow from the programs.

use std::collections::BTreeSet;
use std::time::Duration;

use syndicate_runtime::prelude::*;
use syndicate_runtime::trace::Kind;

use crate::sheet::Sheet;
use crate::tools::Bench;
use crate::tools::times::{retime, traced};

#[derive(Record)]
struct News(i64);
#[derive(Record)]
struct Price(i64);
#[derive(Record)]
struct Reader(i64);

fn draw(bench: &Bench, options: &str) -> Sheet {
    Sheet::of(bench, &format!("{options} t.msd"))
}

fn listen(t: &mut Turn) {
    t.on_message(pat!(News(_)), |_, ()| {});
}

/// Puts a pause before the first record that `is_late` picks, in place of any other.
fn delay(bench: &Bench, is_late: impl Fn(&syndicate_runtime::trace::Record) -> bool) {
    let (mut records, mut pause) = (bench.read("t.msd"), 0);
    retime(&mut records, |record| {
        pause = if is_late(record) { 70_000_000 } else { pause };
        record.step.get() * 1000 + pause
    });
    bench.write("t.msd", &records);
}

fn newsroom(readers: i64) -> Bench {
    traced(move |t| {
        (0..readers).for_each(|n| t.spawn(Reader(n), listen));
        t.spawn("editor", |t| t.send(News(1)));
    })
}

#[test]
fn an_action_is_one_row_with_a_head_at_each_recipient() {
    let sheet = draw(&newsroom(3), "");
    let row = sheet.saying("action", "news(1)");
    let heads: Vec<_> = sheet.lines_from(row).into_iter().map(|line| sheet.head_of(line)).collect();
    assert_eq!(heads.len(), 3);
    for head in heads {
        let lane = sheet.class("head").find(|lane| lane.actor == head.actor).unwrap();
        assert!(lane.text.starts_with("reader(") && (lane.centre() - head.centre()).abs() <= 5.0);
        assert_eq!(head.top(), row.area.0[3]);
    }
}

#[test]
fn each_sort_has_a_head_of_its_own_shape_and_an_entry_in_the_legend() {
    let bench = traced(|t| {
        t.spawn("shop", |t| t.during(pat!(Observe(Price(_))), |t, ()| t.assert(Price(3))));
        t.spawn("reader", listen);
        t.spawn("guest", |t| t.stop_when_asserted(pat!(Price(n)), |t, n| t.send(News(n))));
    });
    let sheet = draw(&bench, "");
    let shapes = ["news(3)", "+ price(3)", "+ ?price(_)", "- ?price(_)"].map(|words| {
        let head = sheet.head_of(sheet.lines_from(sheet.saying("action", words))[0]);
        let outlines = head.marks.iter().map(|mark| mark.split_once(' ').unwrap().1.to_owned());
        Vec::from_iter(outlines)
    });
    assert_eq!(BTreeSet::from(shapes).len(), 4);
    assert!(
        ["message", "assertion", "interest", "retraction"].iter().all(|it| sheet.has_margin(it))
    );
}

#[test]
fn recipients_that_are_told_different_things_get_different_arrows() {
    let bench = traced(|t| {
        t.spawn("buyer", |t| t.on_asserted(pat!(Price(_)), |_, ()| {}));
        t.spawn("reader", |t| t.on_asserted(pat!(News(_)), |_, ()| {}));
        t.spawn("shop", |t| {
            t.assert(Price(3));
            t.assert(News(4));
        });
    });
    let sheet = draw(&bench, "");
    for (value, lane) in [("+ price(3)", "buyer"), ("+ news(4)", "reader")] {
        let row = sheet.saying("action", value);
        let heads: Vec<_> =
            sheet.class("event").filter(|head| head.top() == row.area.0[3]).collect();
        assert!(
            row.text == value
                && heads.len() == 1
                && heads[0].actor == sheet.saying("head", lane).actor
        );
    }
}

#[test]
fn only_a_message_that_surely_reached_nobody_says_so() {
    let bench = traced(|t| {
        t.spawn("reader", listen);
        t.spawn_dataspace("inner", |t| {
            t.spawn("editor", |t| {
                t.send(Outbound(News(1)));
                t.send(Outbound(Price(2)));
                t.send(News(3));
            })
        });
    });
    let unheard = |options: &str| {
        let rows = draw(&bench, options).texts("action");
        Vec::from_iter(
            rows.iter().filter_map(|row| Some(row.strip_suffix(" nobody heard it")?.to_owned())),
        )
    };
    for options in ["", "--hide reader", "--stages --style arrows"] {
        assert_eq!(unheard(options), ["outbound(price(2))", "news(3)"], "{options}");
    }
    // A window that ends there does not tell.
    let sent = draw(&bench, "").saying("action", "news(1)").steps[0];
    for end in sent..sent + 4 {
        assert_eq!(unheard(&format!("--to {end}")), [""; 0], "{end}");
    }
}

#[test]
fn what_is_learned_late_has_a_row_of_its_own() {
    let bench = traced(|t| {
        t.spawn("shop", |t| t.assert(Price(3)));
        t.spawn("guest", |t| {
            t.after(Duration::ZERO, |t| t.on_asserted(pat!(Price(_)), |_, ()| {}))
        });
    });
    let sheet = draw(&bench, "");
    let [asserted, asked] =
        ["+ price(3)", "+ ?price(_)"].map(|words| sheet.saying("action", words));
    let learned = sheet.saying("note", &format!("+ price(3) since step {}", asserted.steps[0]));
    let [line] = &sheet.lines[..] else { panic!("{sheet:?}") };
    assert!(learned.top() > asked.top() && sheet.head_of(line).top() > learned.top());
    assert!(line.starts_with_ring && line.actor == asserted.actor);
}

#[test]
fn an_arrow_that_is_overtaken_bends_down_to_where_it_arrives() {
    // The inner message takes two more trips through the queue.
    let bench = traced(|t| {
        t.spawn("reader", listen);
        t.spawn_dataspace("inner", |t| {
            t.spawn("far", |t| {
                t.on_message(pat!(Inbound(Price(0))), |t, ()| t.send(Outbound(News(1))))
            });
        });
        t.spawn("near", |t| {
            t.on_message(pat!(Price(n)), |t, n| {
                if n < 1 { t.send(Price(n + 1)) } else { t.send(News(2)) }
            });
            t.after(Duration::ZERO, |t| t.send(Price(0)));
        });
    });
    let heard = bench.ok("syndicate-trace log t.msd | grep -o '\\(sends\\|receives\\) .*news(.)'");
    assert_eq!(
        heard,
        "sends outbound(news(1)\nsends news(2)\nreceives news(2)\nreceives news(1)\n"
    );
    let sheet = draw(&bench, "");
    let [first, second] =
        ["news(1)", "news(2)"].map(|words| sheet.lines_from(sheet.saying("action", words))[0]);
    assert!(
        first.is_bent
            && !second.is_bent
            && sheet.head_of(first).top() > sheet.head_of(second).top()
    );
}

#[test]
fn a_pause_is_a_row_that_says_how_long_and_who_was_busy() {
    let bench = newsroom(2);
    assert!(!draw(&bench, "").has_margin(" pass"));
    delay(&bench, |record| matches!(record.kind, Kind::Delivered(_)));
    let sheet = draw(&bench, "");
    assert!(sheet.has_margin("70.00 ms pass") && sheet.lines.iter().all(|line| line.is_bent));

    let first =
        bench.read("t.msd").into_iter().find(|it| matches!(it.kind, Kind::Delivered(_))).unwrap();
    delay(&bench, |record| record.kind == Kind::TurnEnd && record.step > first.step);
    let sheet = draw(&bench, "");
    assert!(sheet.has_margin("reader(0) is busy for 70.00 ms"), "{:?}", sheet.margins);
    assert_eq!(sheet.lines.iter().filter(|line| line.is_bent).count(), 1);
}

#[test]
fn past_twelve_lanes_a_kind_shares_one_unless_told_otherwise() {
    let count = |bench: &Bench, options| draw(bench, options).lanes().len();
    let [few, many] = [11, 12].map(newsroom);
    assert_eq!([count(&few, ""), count(&few, "--group")], [12, 2]);
    assert_eq!(
        [count(&many, ""), count(&many, "--no-group"), count(&many, "--expand reader")],
        [2, 13, 13]
    );
    let sheet = draw(&many, "--expand 'reader(3)' --order editor,reader");
    assert_eq!(sheet.lanes(), ["editor", "reader ×11", "reader(3)"]);
    let steps: Vec<_> = sheet.class("event").map(|head| head.steps.len()).collect();
    assert_eq!((steps, sheet.lines.len()), (vec![11, 1], 12));
    sheet.saying("action", "news(1) to reader(0), reader(1) and 10 more");
    sheet.saying("action", "reader(7): + ?news(_)");
    assert!((draw(&newsroom(120), "").size[0] - draw(&many, "").size[0]).abs() < 30.0);
    many.refused("syndicate-render-msd -t svg --expand raeder t.msd", "did you mean \"reader\"?");
    many.refused("syndicate-render-msd -t svg --group --stages t.msd", "need --style arrows");
}

#[test]
fn a_row_names_the_dataspace_of_an_actor_that_has_namesakes() {
    let bench = traced(|t| {
        for n in 0..2 {
            t.spawn_dataspace(Reader(n), move |t| {
                t.spawn("clerk", move |t| t.log(format_args!("here {n}")))
            });
        }
    });
    let sheet = draw(&bench, "--group");
    assert_eq!(sheet.lanes(), ["reader ×2", "clerk ×2"]);
    sheet.saying("note", "reader(1)/clerk: info: here 1");
}

#[test]
fn lanes_stand_beside_those_that_they_talk_to() {
    let bench = traced(|t| {
        for leg in [3_i64, 1, 4, 2, 5] {
            t.spawn(Reader(leg), move |t| {
                t.on_message(pat!(News(^leg)), move |t, ()| t.send(News(leg + 1)))
            });
        }
        t.spawn(Reader(0), |t| t.send(News(1)));
    });
    let legs =
        |options| draw(&bench, options).lanes().concat().replace(|c: char| !c.is_ascii_digit(), "");
    assert!(["012345", "543210"].contains(&legs("").as_str()));
    assert!(legs("--order 'reader(4),reader(1)'").starts_with("41"));
}

#[test]
fn exchanges_that_are_interleaved_fold_and_lose_no_step() {
    let bench = traced(|t| {
        t.spawn("reader", listen);
        t.spawn("buyer", |t| t.on_message(pat!(Price(_)), |_, ()| {}));
        t.spawn("editor", |t| {
            // The Thue–Morse sequence never repeats itself three times in a row.
            (0..200_i64).for_each(|n| {
                if n.count_ones() % 2 == 0 { t.send(News(n)) } else { t.send(Price(n)) }
            });
        });
    });
    let [plain, folded] = ["", "--fold"].map(|options| draw(&bench, options));
    assert!(folded.size[1] < plain.size[1] / 8.0, "{:#?}", folded.texts("action"));
    for class in ["action", "event"] {
        let steps =
            |sheet: &Sheet| BTreeSet::from_iter(sheet.class(class).flat_map(|it| it.steps.clone()));
        assert_eq!(steps(&folded), steps(&plain));
    }
    let count = |row: &String| {
        row.split_once('×')
            .map_or(1, |(_, it)| it.trim_end_matches(", numbers vary").parse().unwrap())
    };
    let rows = folded.texts("action");
    assert!(rows.iter().any(|row| row.ends_with(", numbers vary")), "{rows:#?}");
    assert_eq!(rows.iter().filter(|row| row.starts_with("news(")).map(count).sum::<u32>(), 100);
}

#[test]
fn the_lengths_and_details_of_the_release_work_with_arrows() {
    let bench = traced(|t| {
        t.spawn("reader", |t| t.on_message(pat!(_), |_, ()| {}));
        t.spawn("editor", |t| {
            ["word ".repeat(400), "next".into(), "last".into()]
                .into_iter()
                .for_each(|it| t.send(it))
        });
    });
    let area = |options, words| draw(&bench, options).saying("action", words).area;
    assert!(area("--width 200", "word").size()[0] <= 200.0);
    assert_eq!(area("--height 70", "next").size()[1], 70.0);
    let pitch = |options| area(options, "last").0[1] - area(options, "next").0[1];
    assert_eq!(pitch("--gap 33") - pitch(""), 33.0);
    let words = |options| draw(&bench, options).texts("action").concat().matches("word").count();
    assert!(words("") < 100 && draw(&bench, "").has_margin("--full"));
    assert_eq!(words("--full --width 100"), 400);
    let step = draw(&bench, "").saying("action", "next").steps[0].to_string();
    let number =
        |options| draw(&bench, options).margins.iter().find(|it| it.1 == step).map(|it| it.0.0[0]);
    assert_eq!(
        [number("--no-number"), number("--number-gap 50")],
        [None, number("").map(|x| x + 50.0)]
    );
    draw(&bench, "--stages --style arrows").saying("note", "action enqueued");
}

#[test]
fn a_long_picture_comes_with_advice() {
    let bench = Bench::new();
    for (count, is_long) in [(100, false), (1200, true)] {
        bench.record(&format!("ping-pong --actors 0 --count {count}"));
        let advice = bench.run("syndicate-render-msd -o x.svg t.msd").err;
        assert_eq!(
            ["--map", "--conversation", "--fold", "--from"].map(|it| advice.contains(it)),
            [is_long; 4]
        );
    }
}

#[test]
fn a_fold_credits_no_actor_with_the_work_of_its_like() {
    let bench = traced(|t| {
        for n in 0..9 {
            t.spawn(Reader(n), move |t| {
                t.on_message(pat!(News(^n)), move |t, ()| t.send("long ".repeat(22)))
            });
        }
        t.spawn("editor", |t| (0..9).for_each(|n| t.send(News(n))));
    });
    let [plain, folded] = ["", "--fold"].map(|options| draw(&bench, options));
    assert!(
        folded.size[1] < plain.size[1] && folded.lanes().contains(&"reader ×9"),
        "{:?}",
        folded.lanes()
    );
    folded.saying("action", "news(0) to reader(0) ×9 with their like");
}
