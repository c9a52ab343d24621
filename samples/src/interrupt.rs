//! Lets a sample that runs until it is stopped end in good order.

use syndicate_runtime::mailbox;
use syndicate_runtime::prelude::*;

/// Ends the dataspace on Ctrl-C, so that its connections are closed and the exit status is 0.
pub(crate) fn quit_on_interrupt(t: &mut Turn) {
    let (sender, interrupts) = mailbox();
    // Only the first sample of a process can have the signal.
    if ctrlc::set_handler(move || _ = sender.send(())).is_ok() {
        t.on_mail(Value::symbol("interrupt"), interrupts, |t, ()| t.quit_dataspace());
    }
}
