//! Records into the body of a chunk.

mod skippable;
mod values;

use std::mem;

use foldhash::HashMap;
use syndicate_runtime::trace::{
    ActorPath, Crash, Delivery, Facet, Identity, Kind, Location, Payload, Record, Snapshot, Step,
};
use syndicate_runtime::{Event, Patch, Symbol, Value};

use super::tag::{self, kind, more};
use super::{Chunk, Span, content};

/// Builds one chunk at a time. Each record is coded against the one before it.
#[derive(Default)]
pub struct Encoder {
    out: Vec<u8>,
    opens_with_snapshot: bool,
    first: (u64, u64),
    next_step: u64,
    time: u64,
    actor: ActorPath,
    message: Option<Value>,
    patch: Option<Patch>,
    /// For each symbol's index, its place in the chunk's dictionary from 1, or 0.
    symbol_codes: Vec<u32>,
    symbols: Vec<Symbol>,
    /// Keyed by the address of the file's name, which is cheaper to hash than the name.
    locations: HashMap<(usize, u32), u64>,
}

impl Encoder {
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.out
    }

    /// Takes the chunk, and starts the next in `buffer`.
    pub fn finish(&mut self, mut buffer: Vec<u8>) -> Chunk {
        buffer.clear();
        let mut symbol_codes = mem::take(&mut self.symbol_codes);
        self.symbols.iter().for_each(|symbol| symbol_codes[symbol.index()] = 0);
        let done = mem::replace(self, Encoder { out: buffer, symbol_codes, ..Encoder::default() });
        let (first_step, first_time) = done.first;
        Chunk {
            content: if done.opens_with_snapshot { content::SNAPSHOT } else { content::RECORDS },
            span: Span {
                first_step,
                last_step: done.next_step.wrapping_sub(1),
                first_time,
                last_time: done.time,
            },
            body: done.out,
        }
    }

    #[inline(always)]
    pub fn record(&mut self, record: &Record) {
        if record.further.is_empty() && !matches!(record.kind, Kind::Exit(_) | Kind::Snapshot(_)) {
            self.head_and_fields(record)
        } else {
            self.record_with_extra(record)
        }
    }

    #[inline(always)]
    fn head_and_fields(&mut self, record: &Record) {
        match &record.kind {
            Kind::Produced(action, location) => {
                self.head(record, kind::PRODUCED);
                self.payload(action);
                self.location(*location);
            }
            Kind::Enqueued => self.head(record, kind::ENQUEUED),
            Kind::Interpreted(action) => {
                self.head(record, kind::INTERPRETED);
                self.payload(action);
            }
            Kind::EventEnqueued => self.head(record, kind::EVENT_ENQUEUED),
            Kind::Delivered(delivery) => {
                self.head(record, kind::DELIVERED);
                self.delivery(record.step, delivery);
            }
            Kind::TurnBegin => self.head(record, kind::TURN_BEGIN),
            Kind::TurnEnd => self.head(record, kind::TURN_END),
            _ => self.rare(record),
        }
    }

    fn rare(&mut self, record: &Record) {
        match &record.kind {
            Kind::Spawn(identity, initial) => {
                self.head(record, kind::SPAWN);
                self.identity(identity);
                self.set(initial);
            }
            Kind::Exit(crash) => {
                self.head(record, kind::EXIT);
                self.optional(crash.as_deref(), Encoder::crash);
            }
            Kind::Removed => self.head(record, kind::REMOVED),
            Kind::FacetStart(facet) => {
                self.head(record, kind::FACET_START);
                self.facet(facet);
            }
            Kind::FacetStop(id) => {
                self.head(record, kind::FACET_STOP);
                self.number(*id);
            }
            Kind::Stimulus(source) => {
                self.head(record, kind::STIMULUS);
                self.value(source, 0);
            }
            Kind::Log(level, text) => {
                self.head(record, kind::LOG);
                self.out.push(*level as u8);
                self.blob(text.as_bytes());
            }
            Kind::Snapshot(snapshot) => {
                self.opens_with_snapshot |= self.out.is_empty();
                self.head(record, kind::SNAPSHOT);
                self.snapshot(snapshot);
            }
            _ => self.sized(record),
        }
    }

    /// Most records follow the last one closely, and take one to six bytes.
    #[inline(always)]
    fn head(&mut self, record: &Record, kind: u8) {
        let (step, Some(time), Some(cause), false) =
            (record.step.get(), record.time, record.cause, record.relay)
        else {
            return self.any_head(record, kind);
        };
        let (later, back) = (time.nanos().wrapping_sub(self.time), step.wrapping_sub(cause.get()));
        let (Some(id), Some(last_id)) = (short_id(&record.actor), short_id(&self.actor)) else {
            return self.any_head(record, kind);
        };
        if step != self.next_step || self.out.is_empty() || later >= 1 << 14 || back >= 0x80 {
            return self.any_head(record, kind);
        }
        let (mut word, mut length) = (u64::from(kind), 1);
        let mut add = |flag: u8, bytes: u64, count: usize| {
            word |= u64::from(flag) | bytes << (8 * length);
            length += count;
        };
        match later {
            0 => {}
            1..0x80 => add(tag::record::TIME, later, 1),
            _ => add(tag::record::TIME, later & 0x7f | 0x80 | later >> 7 << 8, 2),
        }
        if id != last_id {
            add(tag::record::ACTOR, id + 3, 2);
            self.actor = ActorPath::GROUND.child(id);
        }
        if back != 1 {
            add(tag::record::CAUSE, back, 1);
        }
        self.put(word, length);
        (self.next_step, self.time) = (step.wrapping_add(1), time.nanos());
    }

    /// Writes the low bytes of `word`. Writing all eight and taking some back is one store.
    #[inline(always)]
    fn put(&mut self, word: u64, length: usize) {
        let end = self.out.len() + length;
        self.out.extend_from_slice(&word.to_le_bytes());
        self.out.truncate(end);
    }

    #[inline(never)]
    fn any_head(&mut self, record: &Record, kind: u8) {
        let step = record.step.get();
        let time = record.time.map_or(self.time, |time| time.nanos());
        if self.out.is_empty() {
            self.first = (step, time);
        }
        let flag = |condition: bool, bit: u8| if condition { bit } else { 0 };
        let skipped = step.wrapping_sub(self.next_step);
        let back = record.cause.map_or(1, |cause| step.wrapping_sub(cause.get()));
        let new_actor = record.actor != self.actor;
        let more = flag(skipped != 0, more::STEP)
            | flag(record.cause.is_none(), more::NO_CAUSE)
            | flag(record.time.is_none(), more::NO_TIME)
            | flag(record.relay, more::RELAY);
        self.out.push(
            kind | flag(time != self.time, tag::record::TIME)
                | flag(new_actor, tag::record::ACTOR)
                | flag(back != 1, tag::record::CAUSE)
                | flag(more != 0, tag::record::MORE),
        );
        if more != 0 {
            self.out.push(more);
            if skipped != 0 {
                self.number(skipped);
            }
        }
        if time != self.time {
            self.number(time.wrapping_sub(self.time));
        }
        if new_actor {
            self.path(&record.actor);
            self.actor = record.actor.clone();
        }
        if back != 1 {
            self.number(back);
        }
        (self.next_step, self.time) = (step.wrapping_add(1), time);
    }

    #[inline(always)]
    fn number(&mut self, mut n: u64) {
        if n < 0x80 {
            return self.out.push(n as u8);
        }
        while n >= 1 << 28 {
            self.out.push(n as u8 | 0x80);
            n >>= 7;
        }
        let length = (n | 1).ilog2() as usize / 7 + 1;
        let spread = n & 0x7f | (n >> 7 & 0x7f) << 8 | (n >> 14 & 0x7f) << 16 | n >> 21 << 24;
        self.put(spread | 0x80_8080 >> (8 * (4 - length)), length);
    }

    fn blob(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u64);
        self.out.extend_from_slice(bytes);
    }

    fn optional<T>(&mut self, item: Option<T>, write: impl FnOnce(&mut Self, T)) {
        self.out.push(item.is_some().into());
        if let Some(item) = item {
            write(self, item);
        }
    }

    #[inline(always)]
    fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.number(items.len() as u64);
        for item in items {
            write(self, item);
        }
    }

    /// Innermost first, then a zero. 1 is the link, 2 is main, and ids count from 3.
    #[inline(always)]
    fn path(&mut self, path: &ActorPath) {
        if let Some(id) = short_id(path) {
            return self.put(id + 3, 2);
        }
        for id in path.ancestry().filter_map(ActorPath::id) {
            self.number(if id >= ActorPath::MAIN { u64::MAX - id } else { id + 3 });
        }
        self.out.push(0);
    }

    #[inline]
    fn location(&mut self, location: Option<Location>) {
        let Some(location) = location else { return self.out.push(0) };
        let key = (location.file.as_ptr().addr(), location.line);
        if let Some(&code) = self.locations.get(&key) {
            return self.number(code);
        }
        self.locations.insert(key, self.locations.len() as u64 + 2);
        self.out.push(1);
        self.symbol(Symbol::new(location.file));
        self.number(location.line.into());
    }

    #[inline(always)]
    fn tagged(&mut self, tag: u8, n: u64) {
        self.out.push(tag);
        self.number(n);
    }

    #[inline(always)]
    fn message(&mut self, body: &Value) {
        if self.message.as_ref().is_some_and(|last| last.is_clone_of(body)) {
            return self.out.push(tag::payload::SAME_MESSAGE);
        }
        self.out.push(tag::payload::MESSAGE);
        self.value(body, 0);
        self.message = Some(body.clone());
    }

    fn patch(&mut self, patch: &Patch) {
        if self.patch.as_ref() == Some(patch) {
            return self.out.push(tag::payload::SAME_PATCH);
        }
        self.out.push(tag::payload::PATCH);
        self.sides(patch);
        self.patch = Some(patch.clone());
    }

    fn sides(&mut self, patch: &Patch) {
        self.set(patch.added());
        self.set(patch.removed());
    }

    #[inline(always)]
    fn payload(&mut self, action: &Payload) {
        match action {
            Payload::Message(body) => self.message(body),
            Payload::Patch(patch) => self.patch(patch),
            Payload::Spawn(name) => {
                self.out.push(tag::payload::SPAWN);
                self.optional(name.as_ref(), |this, name| this.value(name, 0));
            }
            Payload::Quit => self.out.push(tag::payload::QUIT),
            Payload::QuitDataspace => self.out.push(tag::payload::QUIT_DATASPACE),
            Payload::Batch(count) => self.tagged(tag::payload::BATCH, *count),
            other => unreachable!("the binary encoding lacks the action {other:?}"),
        }
    }

    #[inline(always)]
    fn delivery(&mut self, step: Step, delivery: &Delivery) {
        use tag::contributor::{AT_TRIGGER, ORIGIN, SHARE, STEP};
        let back = |earlier: Step| step.get().wrapping_sub(earlier.get());
        match &delivery.event {
            Event::Message(body) => self.message(body),
            Event::Patch(patch) => self.patch(patch),
        }
        self.number(back(delivery.trigger));
        self.list(&delivery.contributors, |this, peer| {
            let when = peer
                .step
                .map_or(0, |step| if step == delivery.trigger { AT_TRIGGER } else { STEP });
            this.out.push(
                when | peer.origin.as_ref().map_or(0, |_| ORIGIN)
                    | peer.share.as_ref().map_or(0, |_| SHARE),
            );
            this.path(&peer.actor);
            if let Some(step) = peer.step.filter(|_| when == STEP) {
                this.number(back(step));
            }
            if let Some(origin) = &peer.origin {
                this.path(&origin.actor);
                this.number(back(origin.step));
            }
            if let Some(share) = &peer.share {
                this.sides(share);
            }
        });
    }

    fn identity(&mut self, identity: &Identity) {
        self.optional(identity.name.as_ref(), |this, name| this.value(name, 0));
        self.location(identity.location);
        self.out.push(identity.dataspace.into());
    }

    fn crash(&mut self, crash: &Crash) {
        self.blob(crash.error.as_bytes());
        self.location(crash.location);
    }

    fn facet(&mut self, facet: &Facet) {
        self.number(facet.id);
        self.optional(facet.parent, Encoder::number);
        self.location(facet.location);
    }

    fn snapshot(&mut self, snapshot: &Snapshot) {
        self.list(&snapshot.actors, |this, actor| {
            this.path(&actor.path);
            this.identity(&actor.identity);
            this.out.push(actor.exited.into());
            this.list(&actor.facets, Encoder::facet);
            this.list(&actor.assertions, |this, (step, set)| {
                this.number(step.get());
                this.set(set);
            });
        });
        self.list(&snapshot.queue, |this, queued| {
            this.path(&queued.actor);
            this.number(queued.step.get());
            this.optional(queued.time.map(|time| time.nanos()), Encoder::number);
            this.payload(&queued.action);
        });
    }
}

/// The id of an actor in the ground, if its path takes two bytes.
#[inline(always)]
fn short_id(path: &ActorPath) -> Option<u64> {
    path.id().filter(|id| *id < 0x80 - 3 && path.parent().is_some_and(ActorPath::is_ground))
}
