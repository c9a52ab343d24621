//! The `SYNDICATE_TRACE` log.

use std::io::{self, Write};

use syndicate_runtime::trace::{Kind, Record};
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::line::Line;

pub(crate) struct StderrLog {
    letters: String,
    colour: bool,
    cast: Cast,
}

impl StderrLog {
    pub(crate) fn new(letters: &str) -> Result<StderrLog, Error> {
        if !letters.chars().all(|letter| "xpaeEtTA".contains(letter)) {
            let expected = "expected letters from x (errors), p (spawns and exits), a (actions), e (events), t (turns), A (xep)";
            return Err(Error::Variable {
                name: "SYNDICATE_TRACE",
                value: letters.into(),
                expected: expected.into(),
            });
        }
        let letters = letters.replace('A', "xep").to_lowercase();
        Ok(StderrLog {
            letters,
            colour: syndicate_tracer_format::line::wants_colour(&io::stderr()),
            cast: Cast::default(),
        })
    }

    #[cold]
    pub(crate) fn record(&mut self, record: &Record) {
        self.cast.observe(record);
        let chosen_by = match &record.kind {
            Kind::Exit(Some(_)) => "xp",
            Kind::Spawn(..) | Kind::Exit(None) if record.actor.shown() == &record.actor => "p",
            Kind::Discard(discard) if !discard.is_routine() => "xae",
            Kind::Interpreted(_) | Kind::Discard(_) | Kind::FieldWrite(_) => "a",
            Kind::Delivered(_) | Kind::Stimulus(_) => "e",
            Kind::TurnBegin | Kind::TurnEnd => "t",
            Kind::Log(..) => "xaet",
            _ => "",
        };
        if chosen_by.chars().any(|letter| self.letters.contains(letter)) {
            let line = Line::new(record, &self.cast).colour(self.colour);
            let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
        }
    }
}
