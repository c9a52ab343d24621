//! What the parts of the shop say to each other. Money is in whole euros.

use syndicate_runtime::prelude::*;

#[derive(Record, Clone, Copy, Debug, PartialEq)]
pub(super) enum Item {
    Kettle,
    Teapot,
    Lamp,
    Rug,
}

#[derive(Record, Clone, Copy, Debug, PartialEq)]
pub(super) enum Site {
    North,
    South,
}

#[derive(Record, Clone, Copy, PartialEq)]
pub(super) enum Card {
    Valid,
    Expired,
}

#[derive(Record, Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Delivered,
    Declined,
}

/// Message.
#[derive(Record)]
pub(super) struct AddToBasket {
    pub(super) customer: u32,
    pub(super) item: Item,
    pub(super) quantity: u32,
}

/// Message.
#[derive(Record)]
pub(super) struct CheckOut {
    pub(super) customer: u32,
    pub(super) card: Card,
}

/// Asserted on demand.
#[derive(Record)]
pub(super) struct Basket {
    pub(super) customer: u32,
    pub(super) item: Item,
    pub(super) quantity: u32,
}

/// Asserted on demand.
#[derive(Record)]
pub(super) struct Listing {
    pub(super) item: Item,
    pub(super) price: u32,
    pub(super) site: Site,
}

/// Asserted on demand, once the order is known not to be a fraud.
#[derive(Record)]
pub(super) struct Screened {
    pub(super) order: String,
    pub(super) total: u32,
}

/// Asserted on demand, for an order that a person has to look at.
#[derive(Record)]
pub(super) struct Reviewed(pub(super) String);

/// Asserted on demand. The demand is what charges the card.
#[derive(Record)]
pub(super) struct Payment {
    pub(super) order: String,
    pub(super) card: Card,
    pub(super) total: u32,
    pub(super) approved: bool,
}

/// Message.
#[derive(Record)]
pub(super) struct Charged {
    pub(super) order: String,
    pub(super) total: u32,
}

/// Asserted on demand.
#[derive(Record)]
pub(super) struct Takings {
    pub(super) payments: u32,
    pub(super) euros: u32,
}

/// Asserted from payment until delivery.
#[derive(Record)]
pub(super) struct Fulfil {
    pub(super) site: Site,
    pub(super) order: String,
    pub(super) item: Item,
    pub(super) quantity: u32,
}

/// Asserted while an order waits for stock.
#[derive(Record)]
pub(super) struct Backordered {
    pub(super) site: Site,
    pub(super) item: Item,
    pub(super) order: String,
}

/// Message.
#[derive(Record)]
pub(super) struct Pallet {
    pub(super) site: Site,
    pub(super) item: Item,
    pub(super) quantity: u32,
}

/// Asserted while the parcel waits for a courier.
#[derive(Record)]
pub(super) struct Parcel {
    pub(super) site: Site,
    pub(super) order: String,
}

/// Message.
#[derive(Record)]
pub(super) struct Collected {
    pub(super) site: Site,
    pub(super) order: String,
}

/// Message.
#[derive(Record)]
pub(super) struct SignedFor(pub(super) String);

/// Asserted until its [`Letter`] has gone out, so that a crash of the mailer cannot lose it.
#[derive(Record)]
pub(super) struct Notice {
    pub(super) customer: u32,
    pub(super) order: String,
    pub(super) ending: Ending,
}

/// Message.
#[derive(Record)]
pub(super) struct Letter {
    pub(super) customer: u32,
    pub(super) order: String,
    pub(super) ending: Ending,
}

/// Asserted while the mailer runs.
#[derive(Record)]
pub(super) struct MailerUp;
