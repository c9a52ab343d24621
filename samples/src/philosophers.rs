//! Five diners who lease their forks from semaphores (thesis figure 35).

use std::collections::VecDeque;
use std::time::Duration;

use syndicate_runtime::prelude::*;

const DINERS: i64 = 5;
const MEALS: i64 = 3;

#[derive(Record, Clone, Copy)]
struct Fork(i64);

#[derive(Record, Clone, Copy, PartialEq)]
struct Philosopher(i64);

#[derive(Record)]
struct LeaseRequest(Fork, Philosopher);

#[derive(Record)]
struct LeaseAssignment(Fork, Philosopher);

fn semaphore(t: &mut Turn, fork: Fork, leases: u32) {
    let waiters = t.field(VecDeque::new());
    let free = t.field(leases);
    t.on_asserted(pat!(LeaseRequest(^fork, who)), move |t, who| {
        if free.get() > 0 {
            t.assert_ad_hoc(LeaseAssignment(fork, who));
            free.set(free.get() - 1);
        } else {
            waiters.update(|waiters| waiters.push_back(who));
        }
    });
    t.on_retracted(pat!(LeaseRequest(^fork, who)), move |t, who| {
        waiters.update(|waiters| waiters.retain(|waiter| *waiter != who));
        t.retract_ad_hoc(LeaseAssignment(fork, who));
    });
    t.on_retracted(pat!(LeaseAssignment(^fork, _who)), move |t, _| {
        match waiters.update(VecDeque::pop_front) {
            Some(next) => t.assert_ad_hoc(LeaseAssignment(fork, next)),
            None => free.set(free.get() + 1),
        }
    });
}

fn dine(t: &mut Turn, seat: i64, meal: i64) {
    // Everyone takes the lower-numbered fork first, so no cycle of waiting can form.
    let (me, next) = (Philosopher(seat), (seat + 1) % DINERS);
    let (first, second) = (Fork(seat.min(next)), Fork(seat.max(next)));
    let hungry = t.facet();
    t.assert(LeaseRequest(first, me));
    t.during(pat!(LeaseAssignment(^first, ^me)), move |t, ()| {
        t.assert(LeaseRequest(second, me));
        t.during(pat!(LeaseAssignment(^second, ^me)), move |t, ()| {
            println!("philosopher {seat} starts meal {meal}");
            t.after(Duration::from_millis(10), move |t| {
                println!("philosopher {seat} finishes meal {meal}");
                t.stop_facet_then(hungry, move |t| think(t, seat, meal + 1));
            });
        });
    });
}

fn think(t: &mut Turn, seat: i64, meal: i64) {
    if meal <= MEALS {
        t.react(|t| {
            t.stop_after(Duration::from_millis(5), move |t| t.react(|t| dine(t, seat, meal)));
        });
    }
}

pub(crate) fn main(t: &mut Turn) {
    for seat in 0..DINERS {
        t.spawn(Fork(seat), move |t| semaphore(t, Fork(seat), 1));
        t.spawn(Philosopher(seat), move |t| think(t, seat, 1));
    }
}
