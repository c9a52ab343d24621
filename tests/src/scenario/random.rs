//! Random scenarios. Each action is taken at most once, so they all terminate.

use fastrand::Rng;
use syndicate_runtime::{Symbol, ToValue, Value};

use super::script::{Move, Pattern, Script};
use super::{Scenario, Shape};

/// How deep spawns and dataspaces nest, together.
const GENERATIONS: u32 = 3;

impl Scenario {
    /// A program with wildcards, messages, spawns, quits and crashes. Every third seed has nested
    /// dataspaces. Actors' names are unique, and equal seeds give equal programs.
    pub fn random(seed: u64) -> Scenario {
        let kind = if seed % 3 == 2 { Shape::Nested } else { Shape::Flat };
        let mut author = Author { rng: Rng::with_seed(seed), kind, named: 0 };
        let mut actors = author.several(2, 5, |author| author.script(0, false));
        if kind == Shape::Nested {
            actors.push(author.dataspace(0));
        }
        Scenario { name: format!("random-{seed}"), kind, actors }
    }
}

struct Author {
    rng: Rng,
    kind: Shape,
    named: u32,
}

fn wrap(label: Symbol, inner: Value) -> Value {
    Value::record(label, [inner])
}

impl Author {
    fn several<T>(&mut self, min: u32, max: u32, make: impl Fn(&mut Author) -> T) -> Vec<T> {
        (0..self.rng.u32(min..=max)).map(|_| make(self)).collect()
    }

    fn name(&mut self) -> String {
        self.named += 1;
        format!("n{}", self.named - 1)
    }

    fn dataspace(&mut self, generation: u32) -> Script {
        let name = self.name();
        let members = self.several(1, 3, |author| author.script(generation + 1, true));
        Script { name, dataspace: Some(members), ..Script::default() }
    }

    fn script(&mut self, generation: u32, inner: bool) -> Script {
        if self.kind == Shape::Nested && generation < GENERATIONS && self.rng.u8(..6) == 0 {
            return self.dataspace(generation);
        }
        let turn = |author: &mut Author| author.several(0, 2, |a| a.step(generation, inner));
        Script {
            name: self.name(),
            initial: self.several(1, 4, |author| author.assertion(inner)),
            boot: self.several(0, 2, |author| author.communication(inner)),
            on: self.several(0, 4, turn),
            dataspace: None,
        }
    }

    fn step(&mut self, generation: u32, inner: bool) -> Move {
        match self.rng.u8(..14) {
            0 => Move::Quit,
            1 => Move::Crash,
            2 | 3 if generation < GENERATIONS => Move::Spawn(self.script(generation + 1, inner)),
            _ => self.communication(inner),
        }
    }

    fn communication(&mut self, inner: bool) -> Move {
        if self.rng.u8(..3) == 0 {
            return Move::Send(Pattern(self.fact(Symbol::OUTBOUND, inner, 8)));
        }
        Move::Patch {
            retract: self.several(0, 2, |author| author.assertion(inner)),
            assert: self.several(0, 2, |author| author.assertion(inner)),
        }
    }

    fn assertion(&mut self, inner: bool) -> Pattern {
        Pattern(match self.rng.u8(..10) {
            0 => wrap(Symbol::OBSERVE, wrap(Symbol::OBSERVE, Value::WILDCARD)),
            1..5 => wrap(Symbol::OBSERVE, self.fact(Symbol::INBOUND, inner, 2)),
            _ => self.fact(Symbol::OUTBOUND, inner, 6),
        })
    }

    /// One field in `wild_odds` is a wildcard. Within a dataspace, half are under `crossing`.
    fn fact(&mut self, crossing: Symbol, inner: bool, wild_odds: u8) -> Value {
        let (label, arity) = if self.rng.bool() { ("a", 1) } else { ("b", 2) };
        let fields = self.several(arity, arity, |author| match author.rng.u8(..wild_odds) {
            0 => Value::WILDCARD,
            _ if author.rng.u8(..5) == 0 => "x".to_value(),
            _ => author.rng.i64(0..2).to_value(),
        });
        let fact = Value::record(label, fields);
        if inner && self.rng.bool() { wrap(crossing, fact) } else { fact }
    }
}
