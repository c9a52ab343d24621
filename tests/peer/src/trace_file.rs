//! A packed trace whose last write can be awaited.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::sync::Arc;

use syndicate::actor::{AnyValue, next_actor_id};
use syndicate::trace::{ActorActivation, TraceCollector};
use tokio::sync::Notify;

/// The collector has no way to wait for its queue to drain, so a last entry carries this name.
const LAST: &str = "the last entry of the trace";

pub(crate) struct TraceFile {
    collector: TraceCollector,
    flushed: Arc<Notify>,
}

impl TraceFile {
    pub(crate) fn create(path: &str) -> io::Result<Self> {
        let flushed = Arc::new(Notify::new());
        let file = BufWriter::with_capacity(1 << 16, File::create(path)?);
        let collector = TraceCollector::packed(Watched { file, flushed: flushed.clone() });
        Ok(Self { collector, flushed })
    }

    pub(crate) fn collector(&self) -> TraceCollector {
        self.collector.clone()
    }

    pub(crate) async fn flush(self) {
        let actor_name = Some(AnyValue::symbol(LAST)).into();
        self.collector.record(next_actor_id(), ActorActivation::Start { actor_name });
        self.flushed.notified().await;
    }
}

struct Watched {
    file: BufWriter<File>,
    flushed: Arc<Notify>,
}

impl Write for Watched {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write_all(bytes)?;
        if bytes == LAST.as_bytes() {
            self.file.flush()?;
            self.flushed.notify_one();
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
