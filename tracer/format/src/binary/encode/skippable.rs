//! What a reader may skip: the sized kinds, and the sections that follow a record's fields.
//!
//! Each has dictionaries of its own, so that a reader that skips it misses no entry.

use syndicate_runtime::Value;
use syndicate_runtime::trace::{
    Discard, DiscardReason, Edit, FieldNames, FieldWrite, Kind, NamedField, Record, Shift,
    Snapshot, Step, Work,
};

use super::Encoder;
use crate::binary::tag::{self, kind, more, section};

impl Encoder {
    fn for_part() -> Encoder {
        Encoder { is_part: true, ..Encoder::default() }
    }

    /// A code, and the length and the bytes of what `write` writes.
    fn part(&mut self, code: u64, write: impl FnOnce(&mut Encoder)) {
        let mut body = Encoder::for_part();
        write(&mut body);
        self.number(code);
        self.blob(&body.out);
    }

    pub(super) fn sized(&mut self, record: &Record) {
        self.head(&record.into(), kind::SIZED);
        match &record.kind {
            Kind::Gap(gap) => self.part(kind::SIZED_GAP, |body| {
                body.blob(gap.reason.as_bytes());
                body.optional(gap.lost, Encoder::number);
            }),
            Kind::End => self.part(kind::SIZED_END, |_| {}),
            Kind::Discard(discard) => self.part(kind::SIZED_DISCARD, |body| body.discard(discard)),
            Kind::FieldWrite(write) => {
                self.part(kind::SIZED_FIELD_WRITE, |body| body.field_write(record.step, write))
            }
            Kind::FieldNames(names) => {
                self.part(kind::SIZED_FIELD_NAMES, |body| body.field_names(names))
            }
            Kind::Site(site) => self.part(kind::SIZED_SITE, |body| {
                body.out.push(site.form as u8);
                body.value(&site.pattern, 0);
                body.location(Some(site.location));
            }),
            Kind::Work(work) => self.part(kind::SIZED_WORK, |body| body.work(work)),
            Kind::Failure(work) => self.part(kind::SIZED_FAILURE, |body| body.work(work)),
            other => unreachable!("the binary encoding lacks the kind {}", other.name()),
        }
    }

    #[inline(never)]
    pub(super) fn record_with_extra(&mut self, record: &Record) {
        let (start, mut extra) = (self.out.len(), Encoder::for_part());
        self.head_and_fields(record);
        extra.sections(record);
        if extra.out.is_empty() {
            return;
        }
        // The flag is set afterwards, which keeps it out of the way of all other records.
        if self.out[start] & tag::record::MORE == 0 {
            self.out[start] |= tag::record::MORE;
            self.out.insert(start + 1, 0);
        }
        self.out[start + 1] |= more::EXTRA;
        self.blob(&extra.out);
    }

    fn sections(&mut self, record: &Record) {
        if !record.further.is_empty() {
            self.part(section::FURTHER_CAUSES, |body| {
                body.list(&record.further, |body, cause| {
                    body.out.push(cause.tie as u8);
                    body.back(record.step, cause.step);
                })
            });
        }
        match &record.kind {
            Kind::Exit(Some(crash)) if crash.handler.is_some() => {
                self.part(section::HANDLER, |body| body.location(crash.handler))
            }
            Kind::Snapshot(snapshot) => self.snapshot_sections(snapshot),
            _ => {}
        }
    }

    fn snapshot_sections(&mut self, snapshot: &Snapshot) {
        if !snapshot.field_names.is_empty() {
            self.part(section::FIELD_NAMES, |body| {
                body.list(&snapshot.field_names, Encoder::field_names)
            });
        }
        if snapshot.actors.iter().any(|actor| !actor.fields.is_empty()) {
            self.part(section::FIELDS, |body| {
                for actor in &snapshot.actors {
                    body.list(&actor.fields, |body, state| {
                        body.named_field(&state.field);
                        body.value(&state.value, 0);
                        body.number(state.step.get());
                    });
                }
            });
        }
    }

    fn discard(&mut self, discard: &Discard) {
        match &discard.reason {
            DiscardReason::WrongType { part, wanted } => {
                self.out.push(tag::discard::WRONG_TYPE);
                self.optional(part.as_ref(), |this, part| this.value(part, 0));
                self.blob(wanted.as_bytes());
            }
            DiscardReason::NoListener => self.out.push(tag::discard::NO_LISTENER),
            DiscardReason::Firewall => self.out.push(tag::discard::FIREWALL),
            DiscardReason::Dropped(panic) => {
                self.out.push(tag::discard::DROPPED);
                self.optional(panic.as_ref(), Encoder::crash);
            }
            DiscardReason::ReadOnce { write, is_initial } => {
                self.out.push(tag::discard::READ_ONCE);
                self.location(*write);
                self.out.push(u8::from(*is_initial));
            }
            other => unreachable!("the binary encoding lacks the reason {}", other.name()),
        }
        self.optional(discard.what.as_ref().map(Into::into), Encoder::payload);
        self.location(discard.location);
    }

    fn work(&mut self, work: &Work) {
        self.out.push(work.role as u8);
        for time in [work.length].into_iter().chain(Shift::parts(work.shift)) {
            self.optional(time, |this, time| this.number(time.nanos()));
        }
        self.optional(work.id, Encoder::number);
        for text in [work.trace.as_deref(), work.error.as_deref()] {
            self.optional(text, |this, text| this.blob(text.as_bytes()));
        }
        [&work.name, &work.attributes, &work.process].into_iter().for_each(|it| self.value(it, 0));
    }

    fn named_field(&mut self, field: &NamedField) {
        self.number(field.id);
        self.blob(field.name.as_bytes());
        self.optional(field.facet, Encoder::number);
    }

    fn items(&mut self, items: &[Value]) {
        self.list(items, |this, item| this.value(item, 0));
    }

    fn field_write(&mut self, step: Step, write: &FieldWrite) {
        self.named_field(&write.field);
        match &write.edit {
            Edit::Set(value) => {
                self.out.push(tag::edit::SET);
                self.value(value, 0);
            }
            Edit::Splice { at, removed, added } => {
                self.tagged(tag::edit::SPLICE, *at);
                self.items(removed);
                self.items(added);
            }
            other => unreachable!("the binary encoding lacks the edit {other:?}"),
        }
        self.optional(write.previous, |this, previous| this.back(step, previous));
        self.location(write.location);
    }

    fn field_names(&mut self, names: &FieldNames) {
        self.blob(names.label.as_str().as_bytes());
        self.list(&names.names, |this, name| this.blob(name.as_bytes()));
    }
}
