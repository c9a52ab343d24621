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
    manager::spawn(t, orders);
    payment::spawn(t);
    mail::spawn(t);
    for site in [Site::North, Site::South] {
        warehouse::spawn(t, site, orders);
    }
    transport::spawn(t);
    // Last, because a customer's messages would be lost on a shop that is not yet listening.
    storefront::spawn(t, orders);
}
