//! A view of the past, while the session goes on.

use std::iter::Peekable;
use std::time::{Duration, Instant};

use syndicate_runtime::trace::Record;

use crate::model::{Model, point_at, seconds};
use crate::session::Session;

/// How far before its target a jump starts, so that the rolling averages have their history.
const RUN_UP_SECONDS: f64 = 4.0;
/// The time that one frame may spend on playing. Past it, playback runs slow rather than jerky.
const FRAME_BUDGET: Duration = Duration::from_millis(25);

pub(crate) struct Playback {
    pub(crate) model: Model,
    pub(crate) playing: bool,
    upcoming: Peekable<Box<dyn Iterator<Item = Record>>>,
}

impl Playback {
    /// Holds the present still.
    pub(crate) fn pause(model: &Model) -> Playback {
        Playback { model: model.clone(), playing: false, upcoming: boxed(std::iter::empty()) }
    }

    pub(crate) fn jump(session: &Session, at: f64) -> Playback {
        let replay_from = |at| session.store.records(Some(point_at(at, session.model.timeless)));
        // A busy program has too many records for a run-up, and needs none.
        let run_up = replay_from(at - RUN_UP_SECONDS)
            .nth(100_000)
            .is_none_or(|record| seconds(&record) > at);
        let upcoming = boxed(replay_from(if run_up { at - RUN_UP_SECONDS } else { at }));
        let mut playback = Playback { model: Model::default(), playing: false, upcoming };
        while let Some(record) = playback.upcoming.next_if(|record| seconds(record) <= at) {
            playback.model.observe(&record);
        }
        playback.model.advance(at);
        playback.model.review(true);
        playback
    }

    /// Moves on by `length` seconds. Says `false` once it has caught up with the history.
    pub(crate) fn play(&mut self, session: &Session, length: f64) -> bool {
        let (until, began) = (self.model.now() + length, Instant::now());
        if self.upcoming.peek().is_none() {
            self.upcoming = boxed(match self.model.step {
                Some(step) => session.store.records_after(step),
                None => session.store.records(None),
            });
        }
        for count in 1_u32.. {
            let Some(record) = self.upcoming.next_if(|record| seconds(record) <= until) else {
                break;
            };
            self.model.observe(&record);
            if count % 1024 == 0 && began.elapsed() > FRAME_BUDGET {
                return true;
            }
        }
        self.model.advance(until);
        self.model.review(false);
        until < *session.span().end()
    }
}

fn boxed(
    records: impl Iterator<Item = Record> + 'static,
) -> Peekable<Box<dyn Iterator<Item = Record>>> {
    (Box::new(records) as Box<dyn Iterator<Item = Record>>).peekable()
}
