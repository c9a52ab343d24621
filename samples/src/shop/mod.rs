//! An online shop that takes each order from the basket to the customer's door.
//!
//! Customer 2's card is declined, customer 3's letter crashes the mailer once, and customer 4's rug
//! is out of stock until the supplier delivers.

mod protocol;

mod scenario;

mod order;

mod mail;
mod manager;
mod payment;
mod storefront;
mod transport;
mod warehouse;

use syndicate_runtime::prelude::*;

use protocol::Site;

pub(crate) fn main(t: &mut Turn, orders: u32) {
    open(t, orders, warehouse::goods_in);
}

/// The same shop with one slip, so that the order for the rug never ends.
pub(crate) fn broken(t: &mut Turn) {
    open(t, 5, warehouse::deaf_goods_in);
}

fn open(t: &mut Turn, orders: u32, goods_in: warehouse::GoodsIn) {
    manager::spawn(t, orders);
    payment::spawn(t);
    mail::spawn(t);
    for site in [Site::North, Site::South] {
        warehouse::spawn(t, site, orders, goods_in);
    }
    transport::spawn(t);
    // Last, because a customer's messages would be lost on a shop that is not yet listening.
    storefront::spawn(t, orders);
}
