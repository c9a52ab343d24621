//! Records into the body of a chunk.

mod heads;
mod skippable;
mod stages;
mod values;

use std::mem;

use foldhash::HashMap;
use syndicate_runtime::Symbol;
use syndicate_runtime::trace::{
    ActorPath, Crash, Facet, Identity, Kind, Location, Payload, Record, RecordHead, Snapshot, Step,
};

use super::backlog::Backlog;
use super::tag::{NUMBER_ASIDE, kind};
use super::{Body, Chunk, Span, content};
use stages::kept;

/// Builds one chunk at a time. Each record is coded against the one before it.
#[derive(Default)]
pub struct Encoder {
    out: Vec<u8>,
    numbers: Vec<u8>,
    opens_with_snapshot: bool,
    first: (u64, u64),
    next_step: u64,
    time: u64,
    actor: ActorPath,
    backlog: Backlog,
    /// The step of the last action that was interpreted, and its author.
    trigger: Option<Step>,
    author: ActorPath,
    /// That action, if it came as a record and could be kept.
    interpreted: Option<Payload>,
    /// Whether this writes a part that readers may skip, which must hold its own numbers.
    is_part: bool,
    /// Whether a value has been cut short, so that a reader's sets may not be ours.
    has_cut_a_value: bool,
    /// For each symbol's index, its place in the chunk's dictionary from 1, or 0.
    symbol_codes: Vec<u32>,
    symbols: Vec<Symbol>,
    /// Keyed by the address of the file's name, which is cheaper to hash than the name.
    locations: HashMap<(usize, u32), u64>,
}

impl Encoder {
    /// The two parts of the chunk's [`Body`] so far.
    #[inline]
    pub fn parts(&self) -> [&[u8]; 2] {
        [&self.out, &self.numbers]
    }

    #[inline]
    pub fn size(&self) -> usize {
        self.out.len() + self.numbers.len()
    }

    /// Takes the chunk, and starts the next in `spare`.
    pub fn finish(&mut self, mut spare: Body) -> Chunk {
        spare.clear();
        let (mut symbol_codes, mut backlog) =
            (mem::take(&mut self.symbol_codes), mem::take(&mut self.backlog));
        self.symbols.iter().for_each(|symbol| symbol_codes[symbol.index()] = 0);
        backlog.clear();
        let next = Encoder {
            out: spare.bytes,
            numbers: spare.numbers,
            symbol_codes,
            backlog,
            ..Encoder::default()
        };
        let done = mem::replace(self, next);
        let (first_step, first_time) = done.first;
        Chunk {
            content: if done.opens_with_snapshot { content::SNAPSHOT } else { content::RECORDS },
            span: Span {
                first_step,
                last_step: done.next_step.wrapping_sub(1),
                first_time,
                last_time: done.time,
            },
            body: Body { bytes: done.out, numbers: done.numbers, is_version_1: false },
        }
    }

    pub fn record(&mut self, record: &Record) {
        if record.further.is_empty() && !matches!(record.kind, Kind::Exit(_) | Kind::Snapshot(_)) {
            self.head_and_fields(record)
        } else {
            self.record_with_extra(record)
        }
    }

    fn head_and_fields(&mut self, record: &Record) {
        let head = &RecordHead::from(record);
        match &record.kind {
            Kind::Produced(action, location) => {
                self.produced(head, action.into(), *location, kept(action))
            }
            Kind::Enqueued => self.head(head, kind::ENQUEUED),
            Kind::Interpreted(action) => self.interpreted_record(head, action),
            Kind::EventEnqueued => self.head(head, kind::EVENT_ENQUEUED),
            Kind::Delivered(it) => self.delivered_record(head, it),
            Kind::TurnBegin => self.head(head, kind::TURN_BEGIN),
            Kind::TurnEnd => self.head(head, kind::TURN_END),
            Kind::Spawn(identity, initial) => {
                self.head(head, kind::SPAWN);
                self.identity(identity);
                self.set(initial);
            }
            Kind::Exit(crash) => {
                self.head(head, kind::EXIT);
                self.optional(crash.as_deref(), Encoder::crash);
            }
            Kind::Removed => self.head(head, kind::REMOVED),
            Kind::FacetStart(facet) => {
                self.head(head, kind::FACET_START);
                self.facet(facet);
            }
            Kind::FacetStop(id) => {
                self.head(head, kind::FACET_STOP);
                self.number(*id);
            }
            Kind::Stimulus(source) => {
                self.head(head, kind::STIMULUS);
                self.value(source, 0);
            }
            Kind::Log(level, text) => {
                self.head(head, kind::LOG);
                self.out.push(*level as u8);
                self.blob(text.as_bytes());
            }
            Kind::Snapshot(snapshot) => {
                self.opens_with_snapshot |= self.out.is_empty();
                self.head(head, kind::SNAPSHOT);
                self.snapshot(snapshot);
            }
            _ => self.sized(record),
        }
    }

    #[inline(always)]
    fn number(&mut self, n: u64) {
        if n < 0x80 { self.out.push(n as u8) } else { self.large_number(n) }
    }

    fn large_number(&mut self, n: u64) {
        if self.is_part {
            return write_number(&mut self.out, n);
        }
        self.out.push(NUMBER_ASIDE);
        write_number(&mut self.numbers, n);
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
            this.payload((&queued.action).into());
        });
    }
}

/// Writes the low bytes of `word`. Writing all eight and taking some back is one store.
#[inline(always)]
fn put(out: &mut Vec<u8>, word: u64, length: usize) {
    let end = out.len() + length;
    out.extend_from_slice(&word.to_le_bytes());
    out.truncate(end);
}

/// As LEB128, with no branch on a length that cannot be foreseen.
#[inline(always)]
fn write_number(out: &mut Vec<u8>, mut n: u64) {
    if n < 0x4000 {
        let is_long = u64::from(n >= 0x80);
        return put(out, n & 0x7f | is_long << 7 | n >> 7 << 8, 1 + is_long as usize);
    }
    if n >= 1 << 28 {
        n = write_low_digits(out, n);
    }
    let length = (n | 1).ilog2() as usize / 7 + 1;
    let spread = n & 0x7f | (n >> 7 & 0x7f) << 8 | (n >> 14 & 0x7f) << 16 | n >> 21 << 24;
    put(out, spread | 0x80_8080 >> (8 * (4 - length)), length);
}

#[cold]
fn write_low_digits(out: &mut Vec<u8>, mut n: u64) -> u64 {
    while n >= 1 << 28 {
        out.push(n as u8 | 0x80);
        n >>= 7;
    }
    n
}
