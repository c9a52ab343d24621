//! Closing a connection without losing its output.
//!
//! The system resets a connection that is closed with input unread, or that gets input later, and
//! a reset discards what the peer has not taken. So we end our side, and read on until the peer ends its.

use mio::Interest;

use super::stream::{Pause, Stream};
use super::{PATIENCE, Socket, note_unheard};
use crate::actor::Failure;
use crate::facet::Turn;
use crate::trace::Location;
use crate::value::{Id, ToValue};

fn wind_down(t: &Turn<'_>, id: Id, stream: &mut Stream) -> Pause {
    let mut input = Vec::new();
    let pause = stream.wind_down(&mut input);
    note_unheard(t, id, &input);
    pause
}

/// What cannot be finished at once is left to an actor of its own, for a limited time.
pub(super) fn close(t: &mut Turn<'_>, id: Id, mut stream: Stream) {
    if wind_down(t, id, &mut stream) == Pause::Ended {
        return;
    }
    let _ = t.cx.reactor.registry().deregister(&mut stream.socket);
    t.spawn(Socket(id), move |t| -> Result<(), Failure> {
        let stream = t.field(stream);
        t.stop_after(PATIENCE, |_| {});
        let ready = move |t: &mut Turn<'_>, _, wait| match stream
            .update(|stream| wind_down(t, id, stream))
        {
            Pause::Ended => t.stop(),
            Pause::MoreToCome => t.cx.reactor.wake_again(wait),
            Pause::Drained => {}
        };
        let wait = t.add_wait(Socket(id).to_value(), None, Location::caller(), ready);
        let (registry, both) = (t.cx.reactor.registry(), Interest::READABLE | Interest::WRITABLE);
        Ok(stream.update(|stream| registry.register(&mut stream.socket, wait.token(), both))?)
    });
}
