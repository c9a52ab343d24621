//! Adds up the numbers on standard input (thesis figure 57).

use syndicate_runtime::drivers::terminal::{self, InputEnded, InputLine};
use syndicate_runtime::prelude::*;

pub(crate) fn main(t: &mut Turn) {
    terminal::start(t);
    t.spawn("running-total", |t| {
        let total = t.field(0.0);
        t.dataflow(move |_| println!("The total is {}.", total.get()));
        t.on_stop(|_| println!("Goodbye!"));
        t.on_message(pat!(InputLine(line)), move |_, line| {
            if let Ok(n) = line.trim().parse::<f64>()
                && n.is_finite()
            {
                total.set(total.get() + n);
            }
        });
        t.on_asserted(pat!(InputEnded), |t, ()| t.stop());
    });
}
