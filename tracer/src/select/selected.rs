//! A trace, read through a selection.

use std::cmp::Ordering::{Greater, Less};
use std::io;
use std::ops::ControlFlow;
use std::path::Path;

use syndicate_runtime::trace::{ActorPath, Kind, Record, Step};

use super::filter::{Filter, no_such_step};
use super::{Point, Selection};
use crate::analysis::StepMap;
use crate::leftovers::Listed;
use crate::{Cast, Error, Header, Reader, causes};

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
pub struct Selected {
    reader: Reader,
    selection: Selection,
    filter: Filter,
    cast: Cast,
    progress: Option<Box<dyn FnMut(u64)>>,
    warnings: Vec<String>,
}

impl Selected {
    /// Opens a file, or stdin for `-`. A binary file is entered at the last snapshot before the window.
    pub fn open(path: &Path, selection: &Selection) -> Result<Selected, Error> {
        if path.is_file() && path != Path::new("-") {
            return Selected::from_file(path, &path.to_string_lossy(), selection);
        }
        if selection.why.is_none() {
            return Selected::new(Reader::open(path)?, selection);
        }
        // Finding causes takes two passes, and a stream allows one.
        let name = if path == Path::new("-") { "stdin".into() } else { path.to_string_lossy() };
        let mut input: Box<dyn io::Read> = if name == "stdin" {
            Box::new(io::stdin())
        } else {
            Box::new(crate::read::open_file(path)?)
        };
        let copy = Listed::temporary(tempfile::NamedTempFile::new)
            .and_then(|mut copy| io::copy(&mut input, &mut *copy).map(|_| copy));
        let copy = copy.map_err(|cause| Error::Read { name: name.to_string(), cause })?;
        Selected::from_file(copy.path(), &name, selection)
    }

    fn from_file(path: &Path, name: &str, selection: &Selection) -> Result<Selected, Error> {
        let effects = selection.effects.map(|step| Point::Step(Step::new(step)));
        let open = || Reader::open_near(path, name, effects.or(selection.from));
        let mut selected = Selected::new(open()?, &Selection { why: None, ..selection.clone() })?;
        if let Some(step) = selection.why.map(Step::new) {
            selected.filter.led_to = Some(ancestors(open()?, step)?);
            selected.selection.why = selection.why;
        }
        Ok(selected)
    }

    /// Selects from an open trace. `why` needs two passes, and so [`Selected::open`].
    pub fn new(reader: Reader, selection: &Selection) -> Result<Selected, Error> {
        if selection.why.is_some() {
            return Err(Error::Selection(
                "--why needs the whole trace, and cannot follow one that is growing".into(),
            ));
        }
        let (selection, filter) = (selection.clone(), Filter::new(selection));
        Ok(Selected {
            reader,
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
        self.reader.header()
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

    /// What was wrong with the part of the trace that has been read. Nothing, if it is complete.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether reading has run into a trace that stops short of its end.
    pub fn is_cut_off(&self) -> bool {
        self.reader.is_cut_off()
    }

    /// Whether the selection's actors and steps were all met in the records read so far.
    #[cfg(feature = "cli")]
    pub(crate) fn check_names(&self) -> Result<(), Error> {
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
        let timeless =
            || Error::Selection("this trace has no times; give --from and --to as steps".into());
        let mut batches = 0_u32;
        'read: while self.reader.next_batch(&mut batch) {
            self.warnings.append(&mut self.reader.take_warnings());
            batches = batches.wrapping_add(1);
            if let Some(report) = self.progress.as_mut().filter(|_| batches.is_multiple_of(64)) {
                report(self.reader.bytes_read());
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
        self.warnings.append(&mut self.reader.take_warnings());
        self.reader.check_readable()?;
        self.filter.check()?;
        if shown || self.selection == Selection::default() {
            Ok(())
        } else {
            Err(Error::NothingSelected)
        }
    }
}

/// `target`, and every step that led to it.
fn ancestors(mut reader: Reader, target: Step) -> Result<StepMap, Error> {
    let (mut edges, mut found) = (Vec::new(), false);
    for record in reader.by_ref().take_while(|record| record.step <= target) {
        found |= record.step == target;
        let start = edges.len();
        for cause in causes(&record) {
            if edges[start..].last() != Some(&(record.step, cause)) {
                edges.push((record.step, cause));
            }
        }
    }
    reader.check_readable()?;
    let mut steps = StepMap::default();
    steps.set(target, 1);
    for (step, cause) in edges.into_iter().rev() {
        steps.set(cause, steps.get(step));
    }
    if found { Ok(steps) } else { Err(no_such_step(target)) }
}
