//! Which writes to fields bear on a step, the likeliest first.

use foldhash::HashSet;
use syndicate_runtime::Value;
use syndicate_runtime::trace::{Edit, FieldWrite, FurtherCause, Kind, Payload, Record, Step, Tie};

use super::evidence::Evidence;
use crate::topic::{any_key, each_change};

/// How many writes of a collection are searched for the item that a turn used.
const SEARCHED: usize = 1000;
/// How many of a turn's ties are looked at.
const MOST_TIES: usize = 10_000;

/// A write that a turn read, or something that it dropped.
pub(super) struct Source {
    pub(super) step: Step,
    pub(super) record: Option<Record>,
    pub(super) is_guess: bool,
    pub(super) is_in_same_turn: bool,
    /// Whether it changed a collection, and only items that have nothing in common with its effect.
    pub(super) is_aside: bool,
    /// How many atoms it has in common with its effect.
    shared: usize,
}

/// What `ties` name, each given with the first step of its turn. Where a turn read a collection as
/// a whole, the write that added the item most like `effect` is a guess, and comes too.
pub(super) fn sources(
    evidence: &impl Evidence,
    effect: &Record,
    ties: Vec<(FurtherCause, Option<Step>)>,
) -> Vec<Source> {
    let (atoms, mut sources, mut searched) = (atoms_of(effect), Vec::new(), HashSet::default());
    for (tie, turn) in ties.into_iter().filter(|(tie, _)| tie.step < effect.step).take(MOST_TIES) {
        let source = |step, record: Option<Record>, is_guess| {
            let shared = record.as_ref().map_or(0, |it| atoms_of(it).intersection(&atoms).count());
            let is_aside = shared == 0 && record.as_ref().and_then(splice_of).is_some();
            let is_in_same_turn = turn.is_some_and(|begin| begin < step);
            Source { step, record, is_guess, is_in_same_turn, is_aside, shared }
        };
        let found = evidence.find(tie.step);
        let read = found.as_ref().filter(|_| tie.tie == Tie::Read && !atoms.is_empty());
        let read =
            read.filter(|it| write_of(it).is_some_and(|write| searched.insert(write.field.id)));
        let adder = read.and_then(|last| likeliest_adder(evidence, last, &atoms));
        sources.push(source(tie.step, found, matches!(tie.tie, Tie::Guess | Tie::Awaited)));
        sources.extend(adder.map(|adder| source(adder.step, Some(adder), true)));
    }
    sources.sort_by_key(|source| (std::cmp::Reverse(source.shared), source.is_guess));
    let mut seen = HashSet::default();
    sources.retain(|source| seen.insert(source.step));
    sources
}

fn write_of(record: &Record) -> Option<&FieldWrite> {
    if let Kind::FieldWrite(write) = &record.kind { Some(write) } else { None }
}

fn splice_of(record: &Record) -> Option<&FieldWrite> {
    write_of(record).filter(|write| matches!(write.edit, Edit::Splice { .. }))
}

/// Of the items that the collection held after `last`, finds the one with most of `atoms`, and
/// returns the write that added it.
fn likeliest_adder(
    evidence: &impl Evidence,
    last: &Record,
    atoms: &HashSet<Value>,
) -> Option<Record> {
    let before = |record: &Record| {
        evidence.find(splice_of(record)?.previous.filter(|step| *step < record.step)?)
    };
    let (mut gone, mut best) = (Vec::<Value>::new(), None::<(usize, Record)>);
    for record in std::iter::successors(Some(last.clone()), before).take(SEARCHED) {
        let edit = &write_of(&record)?.edit;
        let [removed, added] = match edit {
            Edit::Set(whole) => [Vec::new(), whole.fields().iter().collect()],
            _ => edit.net(),
        };
        let mut is_still_there = |item: &&Value| {
            gone.iter().position(|it| it == *item).map(|at| gone.swap_remove(at)).is_none()
        };
        let shared = added.into_iter().filter(&mut is_still_there).map(|item| {
            let mut own = HashSet::default();
            add_atoms(item, &mut own);
            own.intersection(atoms).count()
        });
        let shared = shared.max().unwrap_or(0);
        gone.extend(removed.into_iter().take(SEARCHED.saturating_sub(gone.len())).cloned());
        if shared > best.as_ref().map_or(0, |(most, _)| *most) {
            best = Some((shared, record));
        }
    }
    best.map(|(_, record)| record)
}

fn add_atoms(value: &Value, atoms: &mut HashSet<Value>) {
    any_key(value, &mut |key| {
        atoms.insert(key.clone());
        false
    });
}

/// The numbers, strings and ids in an action or a write.
fn atoms_of(record: &Record) -> HashSet<Value> {
    let mut atoms = HashSet::default();
    let mut add = |value: &Value| add_atoms(value, &mut atoms);
    match &record.kind {
        Kind::Interpreted(Payload::Message(body)) => add(body),
        Kind::Interpreted(Payload::Patch(patch)) => each_change(patch, |_, value| add(value)),
        Kind::Spawn(identity, _) => identity.name.iter().for_each(add),
        Kind::FieldWrite(write) => write.edit.net().into_iter().flatten().for_each(add),
        _ => {}
    }
    atoms
}
