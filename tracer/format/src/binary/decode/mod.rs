//! The body of a chunk back into records.

mod skippable;
mod stages;

use std::sync::Arc;

use smallvec::SmallVec;
use syndicate_runtime::trace::{
    ActorPath, ActorState, Crash, Facet, Identity, Kind, Level, Location, Payload, QueuedAction,
    Record, Snapshot, Step, Time,
};
use syndicate_runtime::{AssertionSet, Id, Patch, Sealed, Symbol, Term, ToValue, Value, meter};

use super::Body;
use super::backlog::Backlog;
use super::input::{Decoded, Input, fault};
use super::tag::{self, kind, more};
use crate::budget::{self, BYTES_PER_STEP};
use crate::limits::{MAX_DEPTH, MAX_RECORD_VALUES};
use crate::sets::{Malformed, build_set};

/// Reads one chunk.
#[derive(Default)]
pub struct Decoder {
    /// How much of each part of the body has been read.
    read: [usize; 2],
    is_version_1: bool,
    next_step: u64,
    time: u64,
    actor: ActorPath,
    backlog: Backlog,
    /// The last action that was interpreted, its step and its author.
    interpreted: Option<Payload>,
    trigger: Option<Step>,
    author: ActorPath,
    /// The last of each kind, which version 1 refers to.
    message: Option<Value>,
    patch: Option<Patch>,
    symbols: Vec<Symbol>,
    locations: Vec<Location>,
    /// The last nested path that was built, whose dataspace the next one is likely to share.
    nested: ActorPath,
    values_in_record: usize,
}

impl Decoder {
    #[inline]
    pub fn has_begun(&self) -> bool {
        self.read[0] > 0
    }

    #[inline]
    pub fn has_more(&self, body: &Body) -> bool {
        self.read[0] < body.bytes.len()
    }

    /// Reads the next record of `body` into `out`. Returns its step, which is all there is of a
    /// kind that this release does not know. After an error, the rest of the body is passed over.
    #[inline(always)]
    pub fn next(&mut self, body: &Body, out: &mut Vec<Record>) -> Result<Step, Malformed> {
        let aside = (!body.is_version_1).then(|| &body.numbers[self.read[1]..]);
        let mut input = Input { bytes: &body.bytes[self.read[0]..], aside };
        (self.values_in_record, self.is_version_1) = (0, body.is_version_1);
        let step = self.record(&mut input, out);
        let unread = if step.is_ok() {
            [input.bytes.len(), input.aside.map_or(0, <[u8]>::len)]
        } else {
            [0, 0]
        };
        self.read = [body.bytes.len() - unread[0], body.numbers.len() - unread[1]];
        step.map_err(|fault| *fault)
    }

    #[inline(always)]
    fn record(&mut self, input: &mut Input<'_>, out: &mut Vec<Record>) -> Decoded<Step> {
        let first = input.byte()?;
        let (kind, flags) = (
            first & tag::record::KIND,
            if first & tag::record::MORE != 0 { input.byte()? } else { 0 },
        );
        let number =
            self.next_step.wrapping_add(if flags & more::STEP != 0 { input.number()? } else { 0 });
        self.next_step = number.wrapping_add(1);
        if first & tag::record::TIME != 0 {
            self.time = self.time.wrapping_add(input.number_aside()?);
        }
        let mut cause = number.wrapping_sub(1);
        if kind == kind::INTERPRETED
            && let Some(waiting) = self.backlog.first()
        {
            self.actor.clone_from(&waiting.author);
            cause = waiting.enqueued;
        }
        if first & tag::record::ACTOR != 0 {
            self.actor = self.path(input)?;
        }
        if first & tag::record::CAUSE != 0 {
            cause = number.wrapping_sub(input.number()?);
        }
        let step = Step::new(number);
        let time = (flags & more::NO_TIME == 0).then_some(Time::from_nanos(self.time));
        let cause = (flags & more::NO_CAUSE == 0).then_some(Step::new(cause));
        // The record is put in place first and filled in there, since moving one is costly.
        let record = match out.len() < out.capacity() {
            true => out.push_mut(Record::new(step, self.actor.clone(), Kind::End)),
            false => self.first_in_new_room(step, out),
        };
        (record.time, record.cause, record.relay) = (time, cause, flags & more::RELAY != 0);
        let known = self.fill(input, kind, record).and_then(|known| match flags & more::EXTRA {
            0 => Ok(known),
            _ => skippable::read_extra(input, record).map(|()| known),
        });
        if !matches!(known, Ok(true)) {
            out.pop();
        }
        known.map(|_| step)
    }

    /// Kept apart, since a push that may have to grow builds its record elsewhere and copies it.
    #[cold]
    fn first_in_new_room<'a>(&self, step: Step, out: &'a mut Vec<Record>) -> &'a mut Record {
        out.push_mut(Record::new(step, self.actor.clone(), Kind::End))
    }

    /// Says `false` for a kind that this release does not know.
    #[inline(always)]
    fn fill(&mut self, input: &mut Input<'_>, kind: u8, record: &mut Record) -> Decoded<bool> {
        let (step, cause) = (record.step, record.cause);
        // The placeholder has nothing to drop.
        let mut set = |kind| std::mem::forget(std::mem::replace(&mut record.kind, kind));
        match kind {
            kind::PRODUCED => {
                set(Kind::Produced(self.produced(input, step)?, self.location(input)?))
            }
            kind::ENQUEUED => set(Kind::Enqueued),
            kind::INTERPRETED => set(Kind::Interpreted(self.interpreted(input, step, cause)?)),
            kind::EVENT_ENQUEUED => set(Kind::EventEnqueued),
            kind::DELIVERED => set(Kind::Delivered(self.delivery(input, step.get())?)),
            kind::TURN_BEGIN => set(Kind::TurnBegin),
            kind::TURN_END => set(Kind::TurnEnd),
            other => return Ok(self.rare(input, other, step.get())?.map(set).is_some()),
        }
        Ok(true)
    }

    fn rare(&mut self, input: &mut Input<'_>, kind: u8, step: u64) -> Decoded<Option<Kind>> {
        Ok(Some(match kind {
            kind::SPAWN => Kind::Spawn(Box::new(self.identity(input)?), self.set(input)?),
            kind::EXIT => Kind::Exit(input.optional(|input| self.crash(input).map(Box::new))?),
            kind::REMOVED => Kind::Removed,
            kind::FACET_START => Kind::FacetStart(self.facet(input)?),
            kind::FACET_STOP => Kind::FacetStop(input.number()?),
            kind::STIMULUS => Kind::Stimulus(self.value(input, 0)?),
            kind::LOG => {
                let level = Level::ALL
                    .get(usize::from(input.byte()?))
                    .ok_or_else(|| fault("a log level is unknown"))?;
                Kind::Log(*level, input.text()?.into())
            }
            kind::SNAPSHOT => Kind::Snapshot(Arc::new(self.snapshot(input)?)),
            _ => return skippable::read_sized(input, step),
        }))
    }

    #[inline(always)]
    fn path(&mut self, input: &mut Input<'_>) -> Decoded<ActorPath> {
        let innermost = input.number()?;
        if innermost == 0 {
            return Ok(ActorPath::GROUND);
        }
        if let [0, rest @ ..] = input.bytes {
            input.bytes = rest;
            return Ok(ActorPath::GROUND.child(id(innermost)));
        }
        self.nested_path(input, id(innermost))
    }

    fn nested_path(&mut self, input: &mut Input<'_>, innermost: u64) -> Decoded<ActorPath> {
        let mut outer: SmallVec<[u64; 4]> = SmallVec::new();
        while let code @ 1.. = input.number()? {
            if outer.len() >= crate::limits::MAX_PATH_DEPTH {
                return Err(fault("dataspaces nest too deeply"));
            }
            outer.push(id(code));
        }
        let known = self.nested.ancestry().skip(1).filter_map(ActorPath::id);
        if !known.eq(outer.iter().copied()) {
            self.nested = outer.into_iter().rev().collect::<ActorPath>().child(innermost);
        }
        Ok(self.nested.sibling(innermost))
    }

    #[inline]
    fn symbol(&mut self, input: &mut Input<'_>) -> Decoded<Symbol> {
        let Some(index) = input.number()?.checked_sub(1) else {
            let symbol = Symbol::new(input.text()?);
            self.symbols.push(symbol);
            return Ok(symbol);
        };
        let symbol = self.symbols.get(index as usize);
        let symbol = symbol.ok_or_else(|| fault("a symbol is not in the dictionary"))?;
        meter::spend((symbol.as_str().len() / BYTES_PER_STEP) as u64);
        Ok(*symbol)
    }

    #[inline]
    fn location(&mut self, input: &mut Input<'_>) -> Decoded<Option<Location>> {
        let location = match input.number()? {
            0 => return Ok(None),
            1 => {
                let file = self.symbol(input)?;
                let line =
                    input.number()?.try_into().map_err(|_| fault("a line number is too large"))?;
                self.locations.push(Location::new(file.as_str(), line));
                self.locations.last()
            }
            code => self.locations.get(code as usize - 2),
        };
        location
            .map(|location| Some(*location))
            .ok_or_else(|| fault("a location is not in the dictionary"))
    }

    fn value(&mut self, input: &mut Input<'_>, depth: usize) -> Decoded<Value> {
        Ok(match input.byte()? {
            small @ tag::value::SMALL.. => i64::from(small & !tag::value::SMALL).to_value(),
            tag::value::WILDCARD => Value::WILDCARD,
            tag::value::FALSE => false.to_value(),
            tag::value::TRUE => true.to_value(),
            tag::value::NATURAL => input.number()?.to_value(),
            tag::value::NEGATIVE => Value::int(-1 - i128::from(input.number()?))
                .ok_or_else(|| fault("an integer is too small"))?,
            tag::value::FLOAT => {
                let mut bytes = [0; 8];
                bytes.iter_mut().try_for_each(|byte| input.byte().map(|read| *byte = read))?;
                f64::from_le_bytes(bytes).to_value()
            }
            tag::value::STRING => input.text()?.to_value(),
            tag::value::BYTES => input.blob()?.to_value(),
            tag::value::SYMBOL => self.symbol(input)?.to_value(),
            tag::value::ID => Id::new(input.number()?).to_value(),
            tag::value::SEALED => {
                let id = input.number()?;
                Sealed::empty(input.text()?, id).to_value()
            }
            tag::value::RECORD => return self.labelled(input, depth),
            tag::value::SEQUENCE => {
                let count = self.count(input, depth)?;
                Value::sequence(self.fields(input, count, depth)?)
            }
            _ => return Err(fault("a value's tag is unknown")),
        })
    }

    /// Reads a length, and counts it against the record's limits.
    #[inline]
    fn count(&mut self, input: &mut Input<'_>, depth: usize) -> Decoded<usize> {
        let count = input.count()?;
        self.values_in_record += count;
        match (depth >= MAX_DEPTH, self.values_in_record > MAX_RECORD_VALUES) {
            (true, _) => Err(fault("values nest deeper than the limit")),
            (_, true) => Err(fault("a record holds more values than the limit")),
            _ => Ok(count),
        }
    }

    /// The commonest sizes are built without a list in between.
    fn labelled(&mut self, input: &mut Input<'_>, depth: usize) -> Decoded<Value> {
        let (label, count) = (self.symbol(input)?, self.count(input, depth)?);
        Ok(match count {
            1 => Value::record(label, [self.field(input, depth)?]),
            2 => Value::record(label, [self.field(input, depth)?, self.field(input, depth)?]),
            _ => Value::record(label, self.fields(input, count, depth)?),
        })
    }

    #[inline(always)]
    fn field(&mut self, input: &mut Input<'_>, depth: usize) -> Decoded<Value> {
        match *input.bytes {
            [small @ tag::value::SMALL..=u8::MAX, ref rest @ ..] => {
                input.bytes = rest;
                Ok(i64::from(small & !tag::value::SMALL).to_value())
            }
            _ => self.value(input, depth + 1),
        }
    }

    fn fields(
        &mut self,
        input: &mut Input<'_>,
        count: usize,
        depth: usize,
    ) -> Decoded<SmallVec<[Value; 4]>> {
        let mut fields = SmallVec::new();
        for _ in 0..count {
            fields.push(self.field(input, depth)?);
        }
        Ok(fields)
    }

    fn set(&mut self, input: &mut Input<'_>) -> Decoded<AssertionSet> {
        match input.bytes {
            [0, rest @ ..] => {
                input.bytes = rest;
                return Ok(AssertionSet::new());
            }
            [1, first, ..] if *first != tag::value::EXCEPT => {
                self.count(input, 0)?;
                return Ok(self.value(input, 0)?.into());
            }
            _ => {}
        }
        let before = input.bytes.len();
        let terms = self.terms(input, 0)?;
        Ok(build_set(&terms, before - input.bytes.len())?)
    }

    fn terms(&mut self, input: &mut Input<'_>, depth: usize) -> Decoded<Vec<Term>> {
        let count = self.count(input, depth)?;
        let term = |_| match input.bytes {
            [tag::value::EXCEPT, rest @ ..] => {
                input.bytes = rest;
                Ok(Term { pattern: self.value(input, 0)?, except: self.terms(input, depth + 1)? })
            }
            _ => self.value(input, 0).map(Term::from),
        };
        (0..count).map(term).collect()
    }

    fn identity(&mut self, input: &mut Input<'_>) -> Decoded<Identity> {
        Ok(Identity::new(
            input.optional(|input| self.value(input, 0))?,
            self.location(input)?,
            input.flag()?,
        ))
    }

    fn crash(&mut self, input: &mut Input<'_>) -> Decoded<Crash> {
        Ok(Crash::new(input.text()?.into(), self.location(input)?))
    }

    fn facet(&mut self, input: &mut Input<'_>) -> Decoded<Facet> {
        Ok(Facet::new(input.number()?, input.optional(Input::number)?, self.location(input)?))
    }

    fn snapshot(&mut self, input: &mut Input<'_>) -> Decoded<Snapshot> {
        let mut snapshot = Snapshot::default();
        for _ in 0..self.count(input, 0)? {
            budget::earn_records(1);
            let mut actor = ActorState::new(self.path(input)?, self.identity(input)?);
            actor.exited = input.flag()?;
            actor.facets =
                (0..self.count(input, 0)?).map(|_| self.facet(input)).collect::<Decoded<_>>()?;
            actor.assertions = (0..self.count(input, 0)?)
                .inspect(|_| budget::earn_records(1))
                .map(|_| Ok((Step::new(input.number()?), self.set(input)?)))
                .collect::<Decoded<_>>()?;
            snapshot.actors.push(actor);
        }
        for _ in 0..self.count(input, 0)? {
            let (actor, step) = (self.path(input)?, Step::new(input.number()?));
            let time = input.optional(Input::number)?.map(Time::from_nanos);
            snapshot.queue.push(QueuedAction::new(actor, step, time, self.payload(input)?));
        }
        Ok(snapshot)
    }
}

#[inline]
fn id(code: u64) -> u64 {
    code.checked_sub(3).unwrap_or(u64::MAX - code)
}

#[inline]
fn earlier(input: &mut Input<'_>, step: u64) -> Decoded<Step> {
    Ok(Step::new(step.wrapping_sub(input.number()?)))
}
