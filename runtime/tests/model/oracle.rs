//! A flat dataspace on plain sets. It works out afresh what every actor knows after each action.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use syndicate_runtime::Value;

use crate::universe::{Plain, UNNAMED, Universe, atoms, observe, records};

#[derive(Clone, Debug)]
pub(crate) struct Script {
    pub(crate) initial: Vec<Value>,
    pub(crate) boot: Vec<Move>,
    /// The answer to each event in turn. `None` is a crash.
    pub(crate) turns: Vec<Option<Vec<Move>>>,
}

#[derive(Clone, Debug)]
pub(crate) enum Move {
    Patch { retract: Vec<Value>, assert: Vec<Value> },
    Send(Value),
    Spawn(Script),
    Quit,
}

#[derive(Debug, PartialEq)]
pub(crate) enum News {
    Message(Value),
    Patch { added: Plain, removed: Plain },
}

/// An event. Actions are numbered in the order of their interpretation, spawns left out.
#[derive(Debug, PartialEq)]
pub(crate) struct Told {
    pub(crate) to: u64,
    pub(crate) news: News,
    pub(crate) trigger: usize,
    /// Each contributor, with an action by which it sent or asserted its part.
    pub(crate) by: BTreeSet<(u64, usize)>,
}

/// Facts, interests in them, and interests in those, with `other` as the third atom.
pub(crate) fn levels(other: Value) -> [Vec<Value>; 3] {
    let mut facts = records(&atoms(&other));
    facts.push(other);
    let interests: Vec<Value> = facts.iter().map(observe).collect();
    let meta = interests.iter().map(observe).collect();
    [facts, interests, meta]
}

/// The member of the universe that stands for an interest in `value`.
fn interest_in(value: &Value) -> Value {
    let is_interest = |value: &Value| value.label() == observe(0).label();
    // No pattern has three `observe`s, so only a wildcard can match the third.
    match is_interest(value) && is_interest(&value.fields()[0]) {
        true => observe(observe(UNNAMED)),
        false => observe(value),
    }
}

/// An actor's assertions, each with the action that made it.
type Held = BTreeMap<Value, usize>;

struct Member {
    held: Held,
    known: Plain,
    turns: std::vec::IntoIter<Option<Vec<Move>>>,
    running: bool,
}

#[derive(Default)]
pub(crate) struct Oracle {
    members: Vec<Member>,
    queue: VecDeque<(usize, Move)>,
    /// The author of each numbered action.
    pub(crate) authors: Vec<u64>,
    pub(crate) told: Vec<Told>,
}

impl Oracle {
    pub(crate) fn run(universe: &Universe, program: &[Script]) -> Oracle {
        let mut oracle = Oracle::default();
        oracle.queue.extend(program.iter().map(|script| (0, Move::Spawn(script.clone()))));
        while let Some((author, action)) = oracle.queue.pop_front() {
            match action {
                Move::Patch { retract, assert } => {
                    oracle.patch(author, &universe.matching(&retract), universe.matching(&assert));
                }
                Move::Quit => {
                    oracle.patch(author, &universe.0.iter().cloned().collect(), [].into())
                }
                Move::Send(body) => oracle.send(author, &body, universe),
                Move::Spawn(Script { initial, boot, turns }) => {
                    let id = oracle.members.len();
                    let (held, known, turns) = (Held::new(), Plain::new(), turns.into_iter());
                    oracle.members.push(Member { held, known, turns, running: true });
                    oracle.enqueue(id, boot);
                    oracle.patch(id, &Plain::new(), universe.matching(&initial));
                }
            }
        }
        oracle
    }

    fn enqueue(&mut self, author: usize, actions: Vec<Move>) {
        for action in actions {
            if self.members[author].running {
                self.members[author].running = !matches!(action, Move::Quit);
                self.queue.push_back((author, action));
            }
        }
    }

    fn number(&mut self, author: usize) -> usize {
        self.authors.push(author as u64);
        self.authors.len() - 1
    }

    fn tell(&mut self, to: usize, news: News, trigger: usize, by: BTreeSet<(u64, usize)>) {
        if self.members[to].running {
            self.told.push(Told { to: to as u64, news, trigger, by });
            let turn = self.members[to].turns.next().unwrap_or(Some(Vec::new()));
            self.enqueue(to, turn.unwrap_or(vec![Move::Quit]));
        }
    }

    fn send(&mut self, author: usize, body: &Value, universe: &Universe) {
        let now = self.number(author);
        let meanings = universe.matching(std::slice::from_ref(body));
        for id in 0..self.members.len() {
            if meanings.iter().any(|value| self.members[id].held.contains_key(&interest_in(value)))
            {
                self.tell(id, News::Message(body.clone()), now, [(author as u64, now)].into());
            }
        }
    }

    fn patch(&mut self, author: usize, retract: &Plain, assert: Plain) {
        let now = self.number(author);
        let before = self.everyones_assertions();
        let held = &mut self.members[author].held;
        held.retain(|value, _| assert.contains(value) || !retract.contains(value));
        for value in assert {
            held.entry(value).or_insert(now);
        }
        let after = self.everyones_assertions();
        let present: Plain = after.iter().flat_map(Held::keys).cloned().collect();
        for (id, own) in after.iter().enumerate() {
            let wanted = present.iter().filter(|value| own.contains_key(&interest_in(value)));
            let known: Plain = wanted.cloned().collect();
            let old = std::mem::replace(&mut self.members[id].known, known.clone());
            if known != old {
                let (added, removed) = (&known - &old, &old - &known);
                let by = holders(&after, &added).chain(holders(&before, &removed)).collect();
                self.tell(id, News::Patch { added, removed }, now, by);
            }
        }
    }

    fn everyones_assertions(&self) -> Vec<Held> {
        self.members.iter().map(|member| member.held.clone()).collect()
    }
}

fn holders(everyone: &[Held], values: &Plain) -> impl Iterator<Item = (u64, usize)> {
    everyone
        .iter()
        .zip(0..)
        .flat_map(|(held, id)| values.iter().filter_map(move |value| Some((id, *held.get(value)?))))
}
