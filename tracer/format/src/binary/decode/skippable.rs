//! The sized kinds, and the sections that follow a record's fields. Unknown ones are skipped.

use std::sync::Arc;

use syndicate_runtime::trace::{
    Discard, DiscardReason, Edit, FieldNames, FieldState, FieldWrite, Form, FurtherCause,
    FurtherCauses, Gap, Kind, NamedField, Record, Role, Shift, Site, Step, Tie, Time, Work,
};
use syndicate_runtime::{Symbol, Value};

use super::{Decoder, earlier};
use crate::binary::input::{Decoded, Input};
use crate::binary::tag::{self, kind, section};
use crate::budget;

/// `None` for a kind, or a part of one, that this release does not know.
pub(super) fn read_sized(input: &mut Input<'_>, step: u64) -> Decoded<Option<Kind>> {
    let (code, body, mut decoder) =
        (input.number()?, &mut Input::new(input.blob()?), Decoder::default());
    Ok(match code {
        kind::SIZED_GAP => Some(Kind::Gap(Gap::new(body.text()?, body.optional(Input::number)?))),
        kind::SIZED_END => Some(Kind::End),
        kind::SIZED_DISCARD => decoder.discard(body)?.map(Box::new).map(Kind::Discard),
        kind::SIZED_FIELD_WRITE => {
            decoder.field_write(body, step)?.map(Box::new).map(Kind::FieldWrite)
        }
        kind::SIZED_FIELD_NAMES => Some(Kind::FieldNames(Box::new(decoder.field_names(body)?))),
        kind::SIZED_SITE => decoder.site(body)?.map(Box::new).map(Kind::Site),
        kind::SIZED_WORK => Some(Kind::Work(Arc::new(decoder.work(body)?))),
        kind::SIZED_FAILURE => Some(Kind::Failure(Arc::new(decoder.work(body)?))),
        _ => None,
    })
}

#[inline(never)]
pub(super) fn read_extra(input: &mut Input<'_>, record: &mut Record) -> Decoded<()> {
    let mut extra = Input::new(input.blob()?);
    // Bytes that are not sections were never promised a meaning, so they are no damage.
    while !extra.bytes.is_empty()
        && let (Ok(code), Ok(body)) = (extra.number(), extra.blob())
    {
        Decoder::default().section(code, &mut Input::new(body), record)?;
    }
    Ok(())
}

impl Decoder {
    fn list<T>(
        &mut self,
        input: &mut Input<'_>,
        mut read: impl FnMut(&mut Self, &mut Input<'_>) -> Decoded<T>,
    ) -> Decoded<Vec<T>> {
        (0..self.count(input, 0)?).map(|_| read(self, input)).collect()
    }

    fn section(&mut self, code: u64, input: &mut Input<'_>, record: &mut Record) -> Decoded<()> {
        match (code, &mut record.kind) {
            (section::FURTHER_CAUSES, _) => {
                record.further = self.further_causes(input, record.step.get())?
            }
            (section::HANDLER, Kind::Exit(Some(crash))) => crash.handler = self.location(input)?,
            (section::FIELD_NAMES, Kind::Snapshot(snapshot)) => {
                Arc::make_mut(snapshot).field_names = self.list(input, Decoder::field_names)?
            }
            (section::FIELDS, Kind::Snapshot(snapshot)) => {
                for actor in &mut Arc::make_mut(snapshot).actors {
                    actor.fields = self.list(input, Decoder::field_state)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn further_causes(&mut self, input: &mut Input<'_>, step: u64) -> Decoded<FurtherCauses> {
        let all = self.list(input, |_, input| Ok((input.byte()?, earlier(input, step)?)))?;
        let known = |(tie, step)| Some(FurtherCause::new(step, *Tie::ALL.get(usize::from(tie))?));
        Ok(all.into_iter().filter_map(known).collect())
    }

    fn discard(&mut self, input: &mut Input<'_>) -> Decoded<Option<Discard>> {
        let reason = match input.byte()? {
            tag::discard::WRONG_TYPE => DiscardReason::WrongType {
                part: input.optional(|input| self.value(input, 0))?,
                wanted: input.text()?.into(),
            },
            tag::discard::NO_LISTENER => DiscardReason::NoListener,
            tag::discard::FIREWALL => DiscardReason::Firewall,
            tag::discard::READ_ONCE => DiscardReason::ReadOnce {
                write: self.location(input)?,
                is_initial: input.byte()? != 0,
            },
            tag::discard::DROPPED => {
                DiscardReason::Dropped(input.optional(|input| self.crash(input))?)
            }
            _ => return Ok(None),
        };
        let what = input.optional(|input| self.payload(input))?;
        Ok(Some(Discard::new(reason, what, self.location(input)?)))
    }

    fn site(&mut self, input: &mut Input<'_>) -> Decoded<Option<Site>> {
        let form = Form::ALL.get(usize::from(input.byte()?));
        let (pattern, location) = (self.value(input, 0)?, self.location(input)?);
        Ok(form.zip(location).map(|(form, location)| Site::new(*form, pattern, location)))
    }

    fn work(&mut self, input: &mut Input<'_>) -> Decoded<Work> {
        let role = Role::ALL.get(usize::from(input.byte()?)).unwrap_or(&Role::Internal);
        let mut work = Work::new(Value::WILDCARD, *role);
        work.length = input.optional(Input::number)?.map(Time::from_nanos);
        work.shift =
            Shift::from_parts([input.optional(Input::number)?, input.optional(Input::number)?]);
        work.id = input.optional(Input::number)?;
        work.trace = input.optional(|input| Ok(input.text()?.into()))?;
        work.error = input.optional(|input| Ok(input.text()?.into()))?;
        for value in [&mut work.name, &mut work.attributes, &mut work.process] {
            *value = self.value(input, 0)?;
        }
        Ok(work)
    }

    fn items(&mut self, input: &mut Input<'_>) -> Decoded<Vec<Value>> {
        self.list(input, |this, input| this.value(input, 0))
    }

    fn field_write(&mut self, input: &mut Input<'_>, step: u64) -> Decoded<Option<FieldWrite>> {
        let field = named_field(input)?;
        let edit = match input.byte()? {
            tag::edit::SET => Edit::Set(self.value(input, 0)?),
            tag::edit::SPLICE => Edit::Splice {
                at: input.number()?,
                removed: self.items(input)?,
                added: self.items(input)?,
            },
            _ => return Ok(None),
        };
        let previous = input.optional(|input| earlier(input, step))?;
        Ok(Some(FieldWrite::new(field, edit, previous, self.location(input)?)))
    }

    fn field_state(&mut self, input: &mut Input<'_>) -> Decoded<FieldState> {
        budget::earn_records(1);
        Ok(FieldState::new(named_field(input)?, self.value(input, 0)?, Step::new(input.number()?)))
    }

    fn field_names(&mut self, input: &mut Input<'_>) -> Decoded<FieldNames> {
        let label = Symbol::new(input.text()?);
        Ok(FieldNames::new(label, self.list(input, |_, input| Ok(input.text()?.into()))?))
    }
}

fn named_field(input: &mut Input<'_>) -> Decoded<NamedField> {
    Ok(NamedField::new(input.number()?, input.text()?, input.optional(Input::number)?))
}
