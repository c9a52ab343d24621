//! What is on sale, who buys what, and what goes wrong. The summary follows from this file.

use super::protocol::{Card, Item, Site};

const WITH_EXPIRED_CARD: u32 = 2;
pub(super) const WITH_ODD_ADDRESS: u32 = 3;
const WANTING_A_RUG: u32 = 4;

/// A larger total is reviewed by hand.
pub(super) const REVIEW_ABOVE: u32 = 80;

pub(super) const ITEMS: [Item; 4] = [Item::Kettle, Item::Teapot, Item::Lamp, Item::Rug];

pub(super) fn price(item: Item) -> u32 {
    match item {
        Item::Kettle => 30,
        Item::Teapot => 20,
        Item::Lamp => 45,
        Item::Rug => 70,
    }
}

pub(super) fn site_of(item: Item) -> Site {
    match item {
        Item::Kettle | Item::Lamp => Site::North,
        Item::Teapot | Item::Rug => Site::South,
    }
}

/// Nobody buys more than two, so only rugs run out.
pub(super) fn opening_stock(item: Item, orders: u32) -> u32 {
    if item == Item::Rug { 0 } else { orders.saturating_mul(2) }
}

pub(super) fn item_for(customer: u32) -> Item {
    match customer % 3 {
        _ if customer == WANTING_A_RUG => Item::Rug,
        1 => Item::Kettle,
        2 => Item::Teapot,
        _ => Item::Lamp,
    }
}

pub(super) fn quantity_for(customer: u32) -> u32 {
    1 + customer % 2
}

pub(super) fn card_of(customer: u32) -> Card {
    if customer == WITH_EXPIRED_CARD { Card::Expired } else { Card::Valid }
}
