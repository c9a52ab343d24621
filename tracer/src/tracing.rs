//! The bridge to the `tracing` crate, in both directions.
//!
//! ```
//! use syndicate_runtime::{Ground, Turn};
//! use syndicate_tracer::tracing::{LifelineLayer, TurnSpans};
//! use tracing_subscriber::layer::SubscriberExt;
//!
//! tracing::subscriber::set_global_default(tracing_subscriber::registry().with(LifelineLayer))?;
//! Ground::new()
//!     .trace(syndicate_tracer::from_env()?)
//!     .trace([TurnSpans::default()])
//!     .run(|t: &mut Turn| t.spawn("greeter", |_| tracing::info!("hello")))?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::fmt::{Debug, Write};

use ::tracing::field::{Field, Visit};
use ::tracing::span::EnteredSpan;
use ::tracing::{Event, Subscriber, info_span};
use syndicate_runtime::trace::{self, Kind, Level, Record, Step, Tracer};
use syndicate_tracer_format::cast::Cast;
use tracing_subscriber::layer::{Context, Layer};

/// A tracer that makes each actor's turn a span, which is entered while the turn runs.
///
/// The span is `turn`, with the target `syndicate`, at level `INFO`. Its fields are `actor` (the
/// name), `path`, `step` and `cause`. The ground and relays get no spans.
#[derive(Debug, Default)]
pub struct TurnSpans {
    cast: Cast,
    /// The running turn, and the step at which it began.
    open: Option<(Step, EnteredSpan)>,
}

impl Tracer for TurnSpans {
    fn record(&mut self, record: &Record) {
        self.cast.observe(record);
        match record.kind {
            Kind::TurnBegin if !record.actor.is_ground() && !record.relay => {
                self.open = None;
                let span = info_span!(
                    target: "syndicate",
                    "turn",
                    actor = %self.cast.label(&record.actor),
                    path = %record.actor,
                    step = record.step.get(),
                    cause = record.cause.map(Step::get),
                );
                self.open = Some((record.step, span.entered()));
            }
            Kind::TurnEnd => _ = self.open.take_if(|(begin, _)| record.cause == Some(*begin)),
            _ => {}
        }
    }
}

/// A layer that puts the events a handler logs into the trace, on its actor's lifeline: the
/// message, then the other fields as `name=value`. It ignores events outside a traced turn.
#[derive(Clone, Copy, Debug, Default)]
pub struct LifelineLayer;

impl<S: Subscriber> Layer<S> for LifelineLayer {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let level = match *event.metadata().level() {
            ::tracing::Level::ERROR => Level::Error,
            ::tracing::Level::WARN => Level::Warn,
            ::tracing::Level::INFO => Level::Info,
            ::tracing::Level::DEBUG => Level::Debug,
            ::tracing::Level::TRACE => Level::Trace,
        };
        trace::log(level, || {
            let mut text = Text::default();
            event.record(&mut text);
            let fields =
                if text.message.is_empty() { text.fields.trim_start() } else { &text.fields };
            text.message + fields
        });
    }
}

#[derive(Default)]
struct Text {
    message: String,
    fields: String,
}

impl Visit for Text {
    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        let _ = match field.name() {
            "message" => write!(self.message, "{value:?}"),
            name => write!(self.fields, " {name}={value:?}"),
        };
    }
}
