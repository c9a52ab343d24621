//! A trace, read through a selection.

use std::cmp::Ordering::{Greater, Less};
use std::ops::ControlFlow;
use std::path::Path;

use syndicate_runtime::trace::{ActorPath, Kind, Record, Step};
use syndicate_tracer_format::cast::Cast;
use syndicate_tracer_format::error::Error;
use syndicate_tracer_format::header::Header;
use syndicate_tracer_store::point::Point;
use syndicate_tracer_store::read::Reader;
use syndicate_tracer_store::store::{Pass, Store};

use super::Selection;
use super::conversation::Conversation;
use super::filter::{Filter, no_such_step, timeless};

/// What a selection makes of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It comes before the window. It still tells of the state there.
    Before,
    /// It is in the window, but not chosen. Causes still run through it.
    Hidden,
    /// It is chosen.
    Shown,
}

/// A trace and a selection from it.
///
/// ```
/// use std::ops::ControlFlow;
/// use syndicate_tracer::{Reader, Selected, Selection, Verdict};
///
/// let text = "(#f #s(spacetime (0) 1) spawn \"clerk\")\n(#f #s(spacetime (1) 2) spawn \"guest\")";
/// let (mut selection, mut shown) = (Selection::default(), Vec::new());
/// selection.actors.push("g*".into());
/// Selected::new(Reader::new(text.as_bytes(), "example")?, &selection)?.for_each(|record, verdict, _| {
///     shown.extend((verdict == Verdict::Shown).then_some(record.step.get()));
///     ControlFlow::Continue(())
/// })?;
/// assert_eq!(shown, [2]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Selected {
    pass: Pass,
    selection: Selection,
    filter: Filter,
    cast: Cast,
    progress: Option<Box<dyn FnMut(u64)>>,
    warnings: Vec<String>,
}

impl Selected {
    /// Opens a file, or stdin for `-`. A binary file is entered at the last snapshot before the window.
    pub fn open(path: &Path, selection: &Selection) -> Result<Selected, Error> {
        Selected::of(Store::open(path)?, selection)
    }

    /// Selects from a store.
    pub fn of(store: Store, selection: &Selection) -> Result<Selected, Error> {
        let from = selection.effects.map(|step| Point::Step(Step::new(step))).or(selection.from);
        let mut led_to = None;
        if let Some(step) = selection.why.map(Step::new) {
            store.check_readable()?;
            store.record(step).ok_or_else(|| no_such_step(step))?;
            led_to = Some(store.ancestors(step, from));
        }
        let conversation = selection.conversation.as_ref().map(|it| Conversation::find(&store, it));
        let conversation = conversation.transpose()?;
        let of_one_pass = Selection { why: None, conversation: None, ..selection.clone() };
        let mut selected = Selected::within(store.into_pass(from)?, &of_one_pass)?;
        (selected.filter.led_to, selected.filter.conversation) = (led_to, conversation);
        selected.selection.clone_from(selection);
        Ok(selected)
    }

    /// Selects from an open trace. `why` and `conversation` need more passes, and so [`Selected::open`].
    pub fn new(reader: Reader, selection: &Selection) -> Result<Selected, Error> {
        Selected::within(reader.into(), selection)
    }

    /// Selects from a pass, with the same restriction as [`Selected::new`].
    #[doc(hidden)]
    pub fn within(pass: Pass, selection: &Selection) -> Result<Selected, Error> {
        if selection.why.is_some() || selection.conversation.is_some() {
            let option = if selection.why.is_some() { "--why" } else { "--conversation" };
            return Err(Error::Selection(format!(
                "{option} needs the whole trace, and cannot follow one that is growing"
            )));
        }
        let (selection, filter) = (selection.clone(), Filter::new(selection));
        Ok(Selected {
            pass,
            selection,
            filter,
            cast: Cast::default(),
            progress: None,
            warnings: Vec::new(),
        })
    }

    /// Has `report` called now and then with the number of bytes read.
    pub fn on_progress(&mut self, report: impl FnMut(u64) + 'static) {
        self.progress = Some(Box::new(report));
    }

    /// What the trace says about its run.
    pub fn header(&self) -> &Header {
        self.pass.header()
    }

    /// The selection.
    pub fn selection(&self) -> &Selection {
        &self.selection
    }

    /// The actors seen so far.
    pub fn cast(&self) -> &Cast {
        &self.cast
    }

    /// Whether the selection shows anything of an actor.
    pub fn shows_actor(&mut self, actor: &ActorPath) -> bool {
        self.filter.shows_actor(actor, &self.cast)
    }

    /// Whether a step is in the selected conversation only because of a key, with no recorded
    /// cause to lead there.
    pub fn is_guess(&self, step: Step) -> bool {
        self.filter.conversation.as_ref().is_some_and(|it| it.is_guess(step))
    }

    /// What was wrong with the part of the trace that has been read. Nothing, if it is complete.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether reading has run into a trace that stops short of its end.
    pub fn is_cut_off(&self) -> bool {
        self.pass.is_cut_off()
    }

    /// Whether the selection's actors and steps were all met in the records read so far.
    #[doc(hidden)]
    pub fn check_names(&self) -> Result<(), Error> {
        self.filter.check()
    }

    /// Calls `each` with every record up to the end of the window, until it breaks. Fails if nothing
    /// could be read, or if the selection names something that is not there, or shows nothing.
    #[inline]
    pub fn for_each(
        &mut self,
        mut each: impl FnMut(&Record, Verdict, &mut Selected) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let Selection { from, to, why, .. } = self.selection;
        let (filtering, mut shown, mut batch) = (!self.selection.is_window(), false, Vec::new());
        let mut batches = 0_u32;
        'read: while self.pass.next_batch(&mut batch) {
            self.warnings.append(&mut self.pass.take_warnings());
            batches = batches.wrapping_add(1);
            if let Some(report) = self.progress.as_mut().filter(|_| batches.is_multiple_of(64)) {
                report(self.pass.bytes_read());
            }
            for record in &mut batch {
                let place = |point: Point| match record.kind {
                    Kind::Gap(_) if record.time.is_none() => Ok(point.compare(record)),
                    _ => point.compare(record).map(Some).ok_or_else(timeless),
                };
                if to.map(place).transpose()? == Some(Some(Greater))
                    || why.is_some_and(|why| record.step.get() > why)
                {
                    break 'read;
                }
                let early = from.map(place).transpose()? == Some(Some(Less));
                self.cast.observe(record);
                let chosen = !filtering || self.filter.shows(record, &self.cast);
                let verdict = if early {
                    Verdict::Before
                } else if chosen {
                    Verdict::Shown
                } else {
                    Verdict::Hidden
                };
                shown |= verdict == Verdict::Shown && !matches!(record.kind, Kind::Gap(_));
                if each(record, verdict, self).is_break() {
                    return Ok(());
                }
            }
        }
        self.warnings.append(&mut self.pass.take_warnings());
        self.pass.check_readable()?;
        self.filter.check()?;
        if shown || self.selection == Selection::default() {
            Ok(())
        } else {
            Err(Error::NothingSelected)
        }
    }
}
