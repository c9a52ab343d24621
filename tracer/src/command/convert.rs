//! `syndicate-trace convert`

use std::io;
use std::ops::ControlFlow::{Break, Continue};
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Result;
use syndicate_runtime::trace::{ActorPath, Gap, Kind, Record, Step};
use syndicate_tracer_cli as cli;
use syndicate_tracer_cli::LeadWith;
use syndicate_tracer_cli::output::Output;
use syndicate_tracer_format::writer::Writer;
use syndicate_tracer_query::select::{Selected, Verdict};
use syndicate_tracer_store::state::State;

use super::Subject;
use super::destination::Destination;

/// Write a trace, or a part of one, in either of our encodings
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  syndicate-trace convert -o run.jsonl run.msd
  syndicate-trace convert -o incident.msd --from 2s --to 3s run.msd
  syndicate-trace convert -o - --encoding jsonl run.msd | jq .kind")]
#[command(lead_with = ["output", "from", "to"])]
pub(super) struct Convert {
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    subject: Subject,
}

impl Convert {
    pub(super) fn run(mut self) -> Result<ExitCode> {
        self.subject.input.refuse_to_overwrite(Some(&self.destination.output))?;
        let (out, encoding) = self.destination.create()?;
        let mut selected = self.subject.open()?;
        let mut header = selected.header().clone();
        header.dense &= self.subject.selection.is_window();
        let writer = Writer::new(out, encoding, &header)?;
        let (mut copy, mut written) =
            (Copier { writer, before: Some(State::default()), last: None }, Ok(()));
        let outcome = selected.for_each(|record, verdict, selected| {
            written = copy.take(record, verdict, selected);
            if written.is_ok() { Continue(()) } else { Break(()) }
        });
        cli::warn_about(selected.warnings());
        written?;
        outcome?;
        copy.finish(selected.is_cut_off())?;
        Ok(ExitCode::SUCCESS)
    }
}

struct Copier {
    writer: Writer<Output>,
    /// The state, until the window opens.
    before: Option<State>,
    /// The last record read: only its step, its time, and whether it was the end.
    last: Option<Record>,
}

impl Copier {
    fn take(
        &mut self,
        record: &Record,
        verdict: Verdict,
        selected: &mut Selected,
    ) -> io::Result<()> {
        if verdict == Verdict::Before {
            self.before.iter_mut().for_each(|state| state.observe(record));
        } else {
            if let (Some(state), Some(last)) = (self.before.take(), self.last.take()) {
                self.write(&state.opening_after(&last), selected)?;
                if state.is_doubtful() {
                    let gap = Gap::new("records were missing before this window", None);
                    self.writer.write(&marker(&last, Kind::Gap(gap)))?;
                }
            }
            // Spawns give the actors their names.
            let needed = match record.kind {
                Kind::End | Kind::FieldNames(_) => true,
                Kind::Spawn(..) => selected.shows_actor(&record.actor),
                _ => false,
            };
            if verdict == Verdict::Shown || needed {
                self.write(record, selected)?;
            }
        }
        let kind = if matches!(record.kind, Kind::End) { Kind::End } else { Kind::Enqueued };
        self.last = Some(marker(record, kind));
        Ok(())
    }

    fn write(&mut self, record: &Record, selected: &mut Selected) -> io::Result<()> {
        let Kind::Snapshot(snapshot) = &record.kind else { return self.writer.write(record) };
        let mut snapshot = snapshot.clone();
        let part = Arc::make_mut(&mut snapshot);
        part.actors.retain(|actor| selected.shows_actor(&actor.path));
        part.queue.retain(|queued| selected.shows_actor(&queued.actor));
        self.writer.write(&marker(record, Kind::Snapshot(snapshot)))
    }

    fn finish(mut self, cut_off: bool) -> io::Result<()> {
        let last =
            self.last.unwrap_or(Record::new(Step::new(0), ActorPath::GROUND, Kind::Enqueued));
        if !cut_off && !matches!(last.kind, Kind::End) {
            let mut end = marker(&last, Kind::End);
            end.step = Step::new(last.step.get().saturating_add(1));
            self.writer.write(&end)?;
        }
        self.writer.finish()?.commit()
    }
}

/// A record of the ground's, at the step and time of another.
fn marker(at: &Record, kind: Kind) -> Record {
    let mut record = Record::new(at.step, ActorPath::GROUND, kind);
    record.time = at.time;
    record
}
