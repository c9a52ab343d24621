//! `--conversation`: one request, start to end.

use std::collections::{BTreeSet, VecDeque};

use syndicate_runtime::prelude::*;

use crate::sheet::Sheet;
use crate::tools::Bench;
use crate::tools::times::traced;

#[derive(Record)]
struct Line(String);
#[derive(Record)]
struct Ticket(i64);
/// A desk, a ticket and a priority: all small numbers.
#[derive(Record)]
struct Serve(i64, i64, i64);
#[derive(Record)]
struct Served(i64, i64);
#[derive(Record)]
struct Closed(i64);
#[derive(Record)]
struct Bus(i64);

/// Twelve tickets wait for two desks. Buses come and go outside, with the same numbers.
fn post_office() -> Bench {
    traced(|t| {
        t.spawn("door", |t| {
            t.on_message(pat!(Line(line)), |t, line| {
                let Some(Ok(n)) = line.strip_prefix("enter ").map(str::parse::<i64>) else {
                    return;
                };
                t.react(move |t| {
                    t.assert(Ticket(n));
                    t.stop_when_message(pat!(Closed(^n)), move |t, ()| {
                        t.send(Line(format!("bye {n}")))
                    });
                });
            });
        });
        t.spawn("usher", |t| {
            let (waiting, idle) = (t.field(VecDeque::new()), t.field(vec![1, 2]));
            let call = move |t: &mut Turn| {
                if !waiting.get().is_empty()
                    && let Some(desk) = idle.update(Vec::pop)
                {
                    t.send(Serve(desk, waiting.update(VecDeque::pop_front).unwrap(), 1));
                }
            };
            t.on_asserted(pat!(Ticket(n)), move |t, n| {
                waiting.update(|all| all.push_back(n));
                call(t);
            });
            t.on_message(pat!(Served(desk, n)), move |t, (desk, n)| {
                t.send(Closed(n));
                idle.update(|all| all.push(desk));
                call(t);
            });
        });
        t.spawn("desks", |t| {
            t.on_message(pat!(Serve(desk, n, _)), |t, (desk, n)| t.send(Served(desk, n)))
        });
        t.spawn("stop", |t| t.on_message(pat!(Bus(_)), |_, ()| {}));
        t.spawn("depot", |t| {
            t.after(std::time::Duration::ZERO, |t| (1..=12).for_each(|n| t.send(Bus(n))))
        });
        t.spawn("street", |t| (1..=12).for_each(|n| t.send(Line(format!("enter {n}")))));
    })
}

fn said(bench: &Bench, pattern: &str) -> Vec<String> {
    let log = bench.ok(&format!("syndicate-trace log --conversation '{pattern}' t.msd"));
    let actions =
        log.lines().filter_map(|line| line.split_once(" sends ").or(line.split_once(" patches ")));
    actions.map(|(_, text)| text.to_owned()).collect()
}

#[test]
fn a_request_that_waits_in_a_queue_is_followed_by_its_key() {
    let bench = post_office();
    for n in 1..=12 {
        // The first two find a desk free. That the others' turns are theirs is a guess.
        let (desk, guess) = (1 + n % 2, if n > 2 { "  (guess)" } else { "" });
        let expected = [
            format!("line(\"enter {n}\")"),
            format!("+ ticket({n})  + ?closed({n})"),
            format!("serve({desk}, {n}, 1){guess}"),
            format!("served({desk}, {n}){guess}"),
            format!("closed({n}){guess}"),
            format!("- ticket({n})  - ?closed({n})"),
            format!("line(\"bye {n}\"){guess}"),
        ];
        let words = |lines: &[String]| {
            Vec::from_iter(
                lines.iter().map(|it| BTreeSet::from_iter(it.split("  ").map(str::to_owned))),
            )
        };
        assert_eq!(words(&said(&bench, &format!("ticket({n})"))), words(&expected));
    }
}

#[test]
fn any_of_its_values_can_name_a_request() {
    let bench = post_office();
    for pattern in ["closed(7)", "serve(_, 7, _)", "serve(2, 7, 1)"] {
        let said = said(&bench, pattern).join("\n");
        assert!(
            ["+ ticket(7)", "served(2, 7)", "bye 7"].iter().all(|it| said.contains(it)),
            "{pattern}\n{said}"
        );
        assert!(
            !said.contains(['3', '4', '5', '6', '8', '9']) && !said.contains("bus"),
            "{pattern}\n{said}"
        );
    }
}

#[test]
fn a_patch_about_several_requests_shows_only_the_one() {
    let bench = traced(|t| {
        t.spawn("clerk", |t| t.on_asserted(pat!(Ticket(_)), |_, ()| {}));
        t.spawn("door", |t| (1..=3).for_each(|n| t.assert(Ticket(n))));
    });
    assert_eq!(said(&bench, "ticket(2)"), ["+ ticket(2)"]);
}

#[test]
fn every_tool_takes_it_and_marks_the_guesses() {
    let bench = post_office();
    let sheet = Sheet::of(&bench, "--conversation 'ticket(7)' - < t.msd");
    assert_eq!(BTreeSet::from_iter(sheet.lanes()), ["desks", "door", "street", "usher"].into());
    assert!(
        sheet.saying("action", "closed(7)").text.contains("+ ticket(7)")
            && sheet.has_margin("a guess")
    );
    assert_eq!(sheet.saying("action", "serve(").text, "≈ serve(2, 7, 1)");
    let run = |command: &str| {
        bench.run(&format!("syndicate-trace {command} --conversation 'ticket(7)' t.msd"))
    };
    assert!(run("log --json").out.contains(r#""guess":true"#));
    assert!(run("export --format mermaid").out.contains("sends serve(2, 7, 1) (guess)"));
    let chrome = run("export --format chrome");
    assert!(
        chrome.out.contains("serve(2, 7, 1)")
            && !chrome.out.contains(", 8")
            && chrome.err.contains("a guess")
    );
    assert!(run("graph --group").out.contains("serve ×1 (guess)"));
    assert!(run("graph").out.contains("usher") && !run("graph").out.contains("depot"));
    bench.refused("syndicate-trace log --conversation 'ticket(13)' t.msd", "matches nothing");
}

#[test]
fn a_status_or_a_worker_s_number_is_no_key() {
    #[derive(Record)]
    struct Worker(i64);
    let bench = traced(|t| {
        for worker in 1..=3 {
            t.spawn(Worker(worker), move |t| {
                t.on_message(pat!(Ticket(n)), move |t, n| {
                    if n % 3 == worker % 3 {
                        t.send(Served(worker, 20));
                    }
                });
            });
        }
        t.spawn("client", |t| (1..=30).for_each(|n| t.send(Ticket(n))));
    });
    for (n, worker) in [(1, 1), (7, 1), (20, 2)] {
        assert_eq!(
            said(&bench, &format!("ticket({n})")),
            [format!("ticket({n})"), format!("served({worker}, 20)")]
        );
    }
}
