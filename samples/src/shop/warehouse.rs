//! A warehouse: a dataspace in which an order's goods are reserved, picked and packed.

use std::time::Duration;

use syndicate_runtime::prelude::*;

use super::protocol::{Backordered, Collected, Fulfil, Item, Pallet, Parcel, Site};
use super::scenario::{self, ITEMS};

const PICKING_TIME: Duration = Duration::from_millis(20);
const PACKING_TIME: Duration = Duration::from_millis(15);

#[derive(Record)]
struct Warehouse(Site);

#[derive(Record)]
struct Shelf(Item);

#[derive(Record)]
struct Picker(Item);

/// Asserted on demand. The demand is what takes the goods out of stock.
#[derive(Record)]
struct Reserved {
    item: Item,
    order: String,
    quantity: u32,
}

#[derive(Record)]
struct Restock(Item, u32);

#[derive(Record)]
struct Pick(Item, String);

#[derive(Record)]
struct Picked(String);

/// The actor that takes deliveries from the supplier.
pub(super) type GoodsIn = fn(&mut Turn, Site);

pub(super) fn spawn(t: &mut Turn, site: Site, orders: u32, goods_in: GoodsIn) {
    t.spawn_dataspace(Warehouse(site), move |t| {
        for item in ITEMS.into_iter().filter(|item| scenario::site_of(*item) == site) {
            let opening_stock = scenario::opening_stock(item, orders);
            t.spawn(Shelf(item), move |t| shelf(t, site, item, opening_stock));
            t.spawn(Picker(item), move |t| picker(t, item));
        }
        t.spawn("packer", move |t| packer(t, site));
        t.spawn("goods-in", move |t| goods_in(t, site));
        t.spawn("foreman", move |t| foreman(t, site));
    });
}

fn foreman(t: &mut Turn, site: Site) {
    let requests = pat!(Inbound(Fulfil { ^site, order, item, quantity }));
    t.during(requests, |t, (order, item, quantity)| {
        let reserved = pat!(Reserved { ^item, ^order, ^quantity });
        t.stop_when_asserted(reserved, move |t, ()| t.send(Pick(item, order)));
    });
}

fn shelf(t: &mut Turn, site: Site, item: Item, opening_stock: u32) {
    let stock = t.field(opening_stock);
    t.on_message(pat!(Restock(^item, added)), move |_, added| stock.set(stock.get() + added));
    t.during(pat!(Observe(Reserved { ^item, order, quantity })), move |t, (order, quantity)| {
        reserve(t, site, stock, Reserved { item, order, quantity });
    });
}

fn reserve(t: &mut Turn, site: Site, stock: Field<u32>, wanted: Reserved) {
    let Reserved { item, quantity, .. } = wanted;
    if let Some(left) = stock.get().checked_sub(quantity) {
        stock.set(left);
        return t.assert(wanted);
    }
    t.log(format_args!("out of stock: {} has to wait", wanted.order));
    t.react(move |t| {
        t.assert(Outbound(Backordered { site, item, order: wanted.order.clone() }));
        // Checks afresh, since another waiting order may take the new stock first.
        t.stop_when(move || stock.get() >= quantity, move |t| reserve(t, site, stock, wanted));
    });
}

fn picker(t: &mut Turn, item: Item) {
    t.on_message(pat!(Pick(^item, order)), |t, order| {
        t.after(PICKING_TIME, move |t| t.send(Picked(order)));
    });
}

fn packer(t: &mut Turn, site: Site) {
    t.on_message(pat!(Picked(order)), move |t, order| {
        t.after(PACKING_TIME, move |t| await_courier(t, site, order));
    });
}

fn await_courier(t: &mut Turn, site: Site, order: String) {
    t.react(move |t| {
        t.stop_when_message(pat!(Inbound(Collected { ^site, ^order })), |_, ()| {});
        t.assert(Outbound(Parcel { site, order }));
    });
}

pub(super) fn goods_in(t: &mut Turn, site: Site) {
    t.on_message(pat!(Inbound(Pallet { ^site, item, quantity })), |t, (item, quantity)| {
        t.send(Restock(item, quantity));
    });
}

/// Has a bug: pallets come from outside the warehouse, so the pattern needs an `Inbound`.
pub(super) fn deaf_goods_in(t: &mut Turn, site: Site) {
    t.on_message(pat!(Pallet { ^site, item, quantity }), |t, (item, quantity)| {
        t.send(Restock(item, quantity));
    });
}
