//! A small program with two faults, whose trace is there to be imported.
//!
//! A customer withdraws 40 until the teller, who starts with 100, fails. An auditor waits for a
//! report that nobody makes.

use std::sync::Arc;

use syndicate::actor::{Activation, ActorResult, AnyValue, Cap};
use syndicate::schemas::dataspace::Observe;

use crate::workloads::{Handler, Run, pattern, record};

const WITHDRAWAL: i64 = 40;

fn observe(
    t: &mut Activation,
    dataspace: &Arc<Cap>,
    label: &'static str,
    handler: impl 'static + Send + FnMut(&mut Activation, i64) -> ActorResult,
) {
    let observer = t.create_anycap(Handler(handler));
    dataspace.assert(t, &Observe { pattern: pattern(&AnyValue::symbol(label), None), observer });
}

fn spawn(
    t: &mut Activation,
    dataspace: &Arc<Cap>,
    name: &'static str,
    boot: impl 'static + Send + FnOnce(&mut Activation, &Arc<Cap>),
) {
    let dataspace = dataspace.clone();
    t.spawn(Some(AnyValue::symbol(name)), move |t| {
        boot(t, &dataspace);
        Ok(())
    });
}

fn teller(t: &mut Activation, dataspace: &Arc<Cap>, run: &'static Run) {
    let (label, target) = (AnyValue::symbol("balance"), dataspace.underlying.clone());
    let (mut balance, mut handle) = (100, None);
    let mut publish = move |t: &mut Activation, balance| {
        t.update(&mut handle, &target, Some(record(&label, [balance])));
    };
    publish(t, balance);
    observe(t, dataspace, "withdraw", move |t, amount| {
        if amount > balance {
            run.finish_soon();
            return Err("overdrawn".into());
        }
        balance -= amount;
        publish(t, balance);
        Ok(())
    });
}

fn customer(t: &mut Activation, dataspace: &Arc<Cap>) {
    let target = dataspace.underlying.clone();
    observe(t, dataspace, "balance", move |t, _| {
        t.message(&target, record(&AnyValue::symbol("withdraw"), [WITHDRAWAL]));
        Ok(())
    });
}

pub(crate) fn bank(t: &mut Activation, dataspace: &Arc<Cap>, run: &'static Run) {
    spawn(t, dataspace, "teller", move |t, dataspace| teller(t, dataspace, run));
    spawn(t, dataspace, "customer", customer);
    spawn(t, dataspace, "auditor", |t, dataspace| observe(t, dataspace, "report", |_, _| Ok(())));
}
