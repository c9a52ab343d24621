//! Fraud screening, charging cards, and keeping the books.

use std::time::Duration;

use syndicate_runtime::prelude::*;

use super::protocol::{Card, Charged, Payment, Reviewed, Screened, Takings};
use super::scenario::REVIEW_ABOVE;

const REVIEW_TIME: Duration = Duration::from_millis(60);
const BANK_DELAY: Duration = Duration::from_millis(25);

pub(super) fn spawn(t: &mut Turn) {
    t.spawn("fraud-screen", fraud_screen);
    t.spawn("reviewer", reviewer);
    t.spawn("payment-gateway", gateway);
    t.spawn("ledger", ledger);
}

fn fraud_screen(t: &mut Turn) {
    t.during(pat!(Observe(Screened { order, total })), |t, (order, total)| {
        if total <= REVIEW_ABOVE {
            return t.assert(Screened { order, total });
        }
        t.log(format_args!("holding {order} for review: {total} euros"));
        t.during(pat!(Reviewed(^order)), move |t, ()| {
            t.assert(Screened { order: order.clone(), total });
        });
    });
}

fn reviewer(t: &mut Turn) {
    t.during(pat!(Observe(Reviewed(order))), |t, order| {
        t.after(REVIEW_TIME, move |t| t.assert(Reviewed(order)));
    });
}

fn gateway(t: &mut Turn) {
    t.during(pat!(Observe(Payment { order, card, total, .. })), |t, (order, card, total)| {
        t.after(BANK_DELAY, move |t| {
            let approved = card == Card::Valid;
            if approved {
                t.send(Charged { order: order.clone(), total });
            } else {
                t.log(format_args!("declined {order}: the card has expired"));
            }
            t.assert(Payment { order, card, total, approved });
        });
    });
}

fn ledger(t: &mut Turn) {
    let (payments, euros) = (t.field(0), t.field(0));
    t.on_message(pat!(Charged { total, .. }), move |_, total| {
        payments.set(payments.get() + 1);
        euros.set(euros.get() + total);
    });
    t.during(pat!(Observe(Takings { .. })), move |t, ()| {
        t.assert_with(move || Takings { payments: payments.get(), euros: euros.get() });
    });
}
