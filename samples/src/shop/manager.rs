//! Watches the day go by, and prints a summary once every customer has had a letter.

use std::collections::{BTreeMap, BTreeSet};

use syndicate_runtime::prelude::*;

use super::protocol::{Backordered, Collected, Ending, Letter, MailerUp, Site, Takings};

#[derive(Default)]
struct Day {
    endings: BTreeMap<String, Ending>,
    late: BTreeSet<String>,
    parcels_north: u32,
    parcels_south: u32,
    mailer_crashes: u32,
}

impl Day {
    fn count_parcel(&mut self, site: Site) {
        match site {
            Site::North => self.parcels_north += 1,
            Site::South => self.parcels_south += 1,
        }
    }

    fn orders_that_were(&self, wanted: Ending) -> Vec<&String> {
        let matching = self.endings.iter().filter(|(_, ending)| **ending == wanted);
        matching.map(|(order, _)| order).collect()
    }

    fn print(&self, payments: u32, euros: u32) {
        let delivered = self.orders_that_were(Ending::Delivered).len();
        println!("orders: {} placed, {delivered} delivered", self.endings.len());
        println!("declined: {:?}", self.orders_that_were(Ending::Declined));
        println!("late: {:?}", Vec::from_iter(&self.late));
        println!("parcels: {} from north, {} from south", self.parcels_north, self.parcels_south);
        println!("takings: {euros} euros in {payments} payments");
        println!("mailer crashes: {}", self.mailer_crashes);
    }
}

pub(super) fn spawn(t: &mut Turn, orders: u32) {
    t.spawn("manager", move |t| {
        let day = t.field(Day::default());
        t.react(move |t| {
            take_notes(t, day);
            let all_ended = move || day.with(|day| day.endings.len() == orders as usize);
            t.stop_when(all_ended, move |t| close_the_books(t, day));
        });
    });
}

fn take_notes(t: &mut Turn, day: Field<Day>) {
    t.on_message(pat!(Letter { order, ending, .. }), move |_, (order, ending)| {
        day.update(|day| day.endings.insert(order, ending));
    });
    t.on_asserted(pat!(Backordered { order, .. }), move |_, order| {
        day.update(|day| day.late.insert(order));
    });
    t.on_message(pat!(Collected { site, .. }), move |_, site| {
        day.update(|day| day.count_parcel(site));
    });
    t.on_retracted(pat!(MailerUp), move |_, ()| day.update(|day| day.mailer_crashes += 1));
}

fn close_the_books(t: &mut Turn, day: Field<Day>) {
    t.on_asserted(pat!(Takings { payments, euros }), move |t, (payments, euros)| {
        day.with(|day| day.print(payments, euros));
        t.stop();
    });
}
