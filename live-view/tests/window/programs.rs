//! Small programs that the tests look at.

use std::time::Duration;

use syndicate_runtime::prelude::*;

#[derive(Record)]
pub(crate) struct Ball(pub(crate) i64);

#[derive(Record)]
struct Reader(i64);

#[derive(Record)]
struct Ask(i64);

#[derive(Record)]
struct Answer(i64);

#[derive(Record)]
struct Served(String, i64);

pub(crate) fn rally(ground: Ground, strokes: i64) {
    let program = move |t: &mut Turn| {
        t.spawn("player", move |t| {
            t.on_message(pat!(Ball(n)), move |t, n| {
                if n < strokes {
                    t.send(Ball(n + 1))
                }
            })
        });
        t.spawn("server", |t| t.send(Ball(0)));
    };
    ground.run(program).unwrap();
}

/// An editor sends one message to 13 readers.
pub(crate) fn newsroom(ground: Ground) {
    let program = |t: &mut Turn| {
        (0..13).for_each(|n| t.spawn(Reader(n), |t| t.on_message(pat!("news"), |_, ()| {})));
        t.spawn("editor", |t| t.send("news"));
    };
    ground.run(program).unwrap();
}

/// A client asks ten times, one after another. The answer to the sixth takes far longer than all the rest.
pub(crate) fn one_slow_answer(ground: Ground) {
    let program = |t: &mut Turn| {
        t.spawn("oracle", |t| {
            let asked = t.field(0).named("asked");
            t.on_message(pat!(Ask(n)), move |t, n| {
                asked.set(n + 1);
                std::thread::sleep(Duration::from_millis(if n == 5 { 400 } else { 0 }));
                t.send(Answer(n));
            })
        });
        t.spawn("client", |t| {
            t.on_message(pat!(Answer(n)), |t, n| {
                if n < 9 {
                    t.send(Ask(n + 1))
                }
            });
            t.send(Ask(0));
        });
    };
    ground.run(program).unwrap();
}

/// Each serves a request only once the other has served one.
pub(crate) fn deadlock(ground: Ground) {
    let program = |t: &mut Turn| {
        for (name, other) in [("hen", "egg"), ("egg", "hen")] {
            t.spawn(name, move |t| {
                t.during(pat!(Observe(Served(^name, _))), move |t, ()| {
                    t.on_asserted(pat!(Served(^other, n)), move |t, n| {
                        t.assert(Served(name.into(), n))
                    })
                });
            });
        }
        t.spawn("farmer", |t| t.stop_when_asserted(pat!(Served("egg", _)), |_, ()| {}));
    };
    ground.run(program).unwrap();
}
