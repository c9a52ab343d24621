//! Goods on the road: pallets to the warehouses, and parcels from them.

use std::time::Duration;

use syndicate_runtime::prelude::*;

use super::protocol::{Backordered, Collected, Pallet, Parcel, SignedFor, Site};

const LEAD_TIME: Duration = Duration::from_millis(300);
const PALLET_SIZE: u32 = 10;

#[derive(Record)]
struct Courier(String);

pub(super) fn spawn(t: &mut Turn) {
    t.spawn("supplier", supplier);
    for (name, site, millis) in [("swift", Site::North, 40), ("steady", Site::South, 70)] {
        t.spawn(Courier(name.into()), move |t| courier(t, site, Duration::from_millis(millis)));
    }
}

fn supplier(t: &mut Turn) {
    t.during(pat!(Backordered { site, item, .. }), |t, (site, item)| {
        t.after(LEAD_TIME, move |t| t.send(Pallet { site, item, quantity: PALLET_SIZE }));
    });
}

fn courier(t: &mut Turn, site: Site, journey: Duration) {
    t.on_asserted(pat!(Parcel { ^site, order }), move |t, order| {
        t.send(Collected { site, order: order.clone() });
        t.after(journey, move |t| t.send(SignedFor(order)));
    });
}
