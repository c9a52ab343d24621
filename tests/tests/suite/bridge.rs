//! The bridge to the `tracing` crate.

use std::fmt::Debug;
use std::sync::mpsc::{Sender, channel};

use syndicate_runtime::trace::{Kind, Record, Tracer};
use syndicate_runtime::{Ground, Turn};
use syndicate_tracer::Cast;
use syndicate_tracer::tracing::{LifelineLayer, TurnSpans};
use tracing::field::Field;
use tracing::span::{Attributes, Id};
use tracing_subscriber::Registry;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::LookupSpan;

struct Logs(Cast, Sender<String>);

impl Tracer for Logs {
    fn record(&mut self, record: &Record) {
        self.0.observe(record);
        if let Kind::Log(level, text) = &record.kind {
            self.1
                .send(format!("{} {} {text}", self.0.label(&record.actor), level.name()))
                .unwrap();
        }
    }
}

/// Reports, for each event, the actors of the spans around it.
struct Scopes(Sender<Vec<String>>);

impl<S: tracing::Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Scopes {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        attributes.record(&mut |field: &Field, value: &dyn Debug| {
            if field.name() == "actor" {
                context.span(id).unwrap().extensions_mut().insert(format!("{value:?}"));
            }
        });
    }

    fn on_event(&self, event: &tracing::Event<'_>, context: Context<'_, S>) {
        let spans = context.event_scope(event).into_iter().flatten();
        let actors = spans.map(|span| span.extensions().get::<String>().unwrap().clone());
        self.0.send(actors.collect()).unwrap();
    }
}

#[test]
fn a_handlers_events_are_in_its_turns_span_and_on_its_lifeline() {
    let ((log, logs), (scope, scopes)) = (channel(), channel());
    let subscriber = Registry::default().with(LifelineLayer).with(Scopes(scope));
    tracing::subscriber::with_default(subscriber, || {
        let ground =
            Ground::new().trace([TurnSpans::default()]).trace([Logs(Cast::default(), log)]);
        let program = |t: &mut Turn| {
            t.spawn("crasher", |_| {
                tracing::warn!(left = 3, "running low");
                Err::<(), Box<dyn std::error::Error>>("empty".into())
            });
            t.spawn_dataspace("nest", |t| t.spawn("inner", |_| tracing::debug!(n = 1)));
        };
        ground.on_crash(|_, _, _| ()).run(program).unwrap();
        tracing::error!("outside any turn");
    });
    assert_eq!(
        Vec::from_iter(logs.try_iter()),
        ["crasher warn running low left=3", "inner debug n=1"]
    );
    assert_eq!(Vec::from_iter(scopes.try_iter()), [vec!["crasher"], vec!["inner"], vec![]]);
}
