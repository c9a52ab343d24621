//! The life of one order, as an actor of its own.

use syndicate_runtime::Pattern;
use syndicate_runtime::prelude::*;

use super::protocol::{
    Basket, Card, Ending, Fulfil, Letter, Listing, Notice, Payment, Screened, SignedFor,
};

#[derive(Record)]
struct Order(String);

pub(super) fn spawn(t: &mut Turn, customer: u32, card: Card) {
    let order = format!("A-{}", 1000 + customer);
    t.spawn(Order(order.clone()), move |t| {
        t.script(async move |s| {
            let ending = process(&s, &order, customer, card).await;
            let posted = pat!(Letter { ^customer, .. });
            assert_until(&s, Notice { customer, order, ending }, posted).await;
        });
    });
}

async fn process(s: &Script, order: &str, customer: u32, card: Card) -> Ending {
    let order = order.to_owned();
    let (item, quantity) = s.until_asserted(pat!(Basket { ^customer, item, quantity })).await;
    let (price, site) = s.until_asserted(pat!(Listing { ^item, price, site })).await;
    let total = price * quantity;
    s.until_asserted(pat!(Screened { ^order, ^total })).await;
    let approved = s.until_asserted(pat!(Payment { ^order, ^card, ^total, approved })).await;
    if !approved {
        return Ending::Declined;
    }
    let delivered = pat!(SignedFor(^order));
    assert_until(s, Fulfil { site, order, item, quantity }, delivered).await;
    Ending::Delivered
}

async fn assert_until(s: &Script, assertion: impl ToValue + 'static, message: Pattern<()>) {
    s.suspend(move |t, resume| {
        t.assert(assertion);
        t.on_message(message, move |t, ()| resume.with(t, ()));
    })
    .await
}
