//! Customers, and the pages that they use.

use std::collections::BTreeMap;
use std::time::Duration;

use syndicate_runtime::prelude::*;

use super::protocol::{AddToBasket, Basket, CheckOut, Letter, Listing};
use super::{order, scenario};

const LONGEST_GAP: Duration = Duration::from_millis(40);
/// However many customers there are, all have come by then.
const OPENING_HOURS: Duration = Duration::from_secs(2);
const HESITATION: Duration = Duration::from_millis(15);

#[derive(Record)]
struct Customer(u32);

pub(super) fn spawn(t: &mut Turn, customers: u32) {
    t.spawn("catalogue", catalogue);
    t.spawn("baskets", baskets);
    t.spawn("checkout", |t| {
        t.on_message(pat!(CheckOut { customer, card }), |t, (customer, card)| {
            order::spawn(t, customer, card);
        });
    });
    t.spawn("home-page", move |t| {
        let gap = LONGEST_GAP.min(OPENING_HOURS / customers.max(1));
        for id in 1..=customers {
            t.after(gap * id, move |t| t.spawn(Customer(id), move |t| shop(t, id)));
        }
    });
}

fn catalogue(t: &mut Turn) {
    t.during(pat!(Observe(Listing { item, .. })), |t, item| {
        t.assert(Listing { item, price: scenario::price(item), site: scenario::site_of(item) });
    });
}

fn baskets(t: &mut Turn) {
    let contents = t.field(BTreeMap::new());
    let additions = pat!(AddToBasket { customer, item, quantity });
    t.on_message(additions, move |_, (customer, item, quantity)| {
        contents.update(|all| all.insert(customer, (item, quantity)));
    });
    t.during(pat!(Observe(Basket { customer, .. })), move |t, customer| {
        if let Some((item, quantity)) = contents.update(|all| all.remove(&customer)) {
            t.assert(Basket { customer, item, quantity });
        }
    });
}

fn shop(t: &mut Turn, customer: u32) {
    let (item, quantity) = (scenario::item_for(customer), scenario::quantity_for(customer));
    t.send(AddToBasket { customer, item, quantity });
    t.after(HESITATION, move |t| t.send(CheckOut { customer, card: scenario::card_of(customer) }));
    t.stop_when_message(pat!(Letter { ^customer, .. }), |_, ()| {});
}
