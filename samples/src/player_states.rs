//! The state pattern: each state of a game's player is a facet (thesis figure 78).

use std::time::Duration;

use syndicate_runtime::prelude::*;

#[derive(Record)]
struct KeyDown(String);

#[derive(Record)]
struct PlayerSprite(String);

fn state(t: &mut Turn, sprite: &str, transitions: impl FnOnce(&mut Turn)) {
    t.react(|t| {
        t.assert(PlayerSprite(sprite.into()));
        transitions(t);
    });
}

fn standing(t: &mut Turn) {
    state(t, "standing", |t| {
        t.stop_when_asserted(pat!(KeyDown("jump")), |t, ()| jumping(t));
        t.stop_when_asserted(pat!(KeyDown("down")), |t, ()| ducking(t));
    });
}

fn jumping(t: &mut Turn) {
    state(t, "jumping", |t| {
        t.stop_when_asserted(pat!(KeyDown("down")), |t, ()| state(t, "diving", |_| {}))
    });
}

fn ducking(t: &mut Turn) {
    state(t, "ducking", |t| t.stop_when_retracted(pat!(KeyDown("down")), |t, ()| standing(t)));
}

pub(crate) fn main(t: &mut Turn) {
    t.spawn("player", standing);
    t.spawn("screen", |t| {
        t.on_asserted(pat!(PlayerSprite(sprite)), |_, sprite| println!("{sprite}"))
    });
    t.spawn("keyboard", |t| {
        for (key, second) in ["down", "jump", "down"].into_iter().zip(1..) {
            t.after(Duration::from_secs(second), move |t| {
                t.react(|t| {
                    t.assert(KeyDown(key.into()));
                    t.stop_after(Duration::from_millis(300), |_| {});
                });
            });
        }
    });
}
