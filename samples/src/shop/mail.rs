//! Letters to customers, from a mailer that is restarted when it crashes.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use syndicate_runtime::Restarts;
use syndicate_runtime::prelude::*;

use super::protocol::{Letter, MailerUp, Notice};
use super::scenario::WITH_ODD_ADDRESS;

const RESTARTS: Restarts =
    Restarts::at_most(3, Duration::from_secs(1)).delayed(Duration::from_millis(30));

pub(super) fn spawn(t: &mut Turn) {
    t.spawn("post-room", |t| {
        // Not a field, because it has to outlive the crash.
        let has_crashed = Rc::new(Cell::new(false));
        t.supervise("mailer", RESTARTS, move |t| mailer(t, has_crashed.clone()));
    });
}

fn mailer(t: &mut Turn, has_crashed: Rc<Cell<bool>>) {
    t.assert(MailerUp);
    let notices = pat!(Notice { customer, order, ending });
    t.on_asserted(notices, move |t, (customer, order, ending)| -> Result<(), Failure> {
        if customer == WITH_ODD_ADDRESS && !has_crashed.replace(true) {
            return Err(format!("the mail server hung up on the letter about {order}").into());
        }
        t.send(Letter { customer, order, ending });
        Ok(())
    });
}
