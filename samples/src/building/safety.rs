//! The fire panel, and an inspector who comes long after the detectors were armed.

use std::time::Duration;

use syndicate_runtime::prelude::*;

use super::protocol::{Certificate, DetectorArmed, TestCall};
use super::scenario::FLOORS;

const INSPECTOR_DUE: Duration = Duration::from_millis(300);

pub(super) fn spawn(t: &mut Turn) {
    t.spawn("fire-panel", fire_panel);
}

fn fire_panel(t: &mut Turn) {
    let armed = t.query_count(pat!(DetectorArmed { floor }));
    t.dataflow(move |t| {
        if armed.get() == FLOORS as usize {
            t.log("every floor is armed: calling the fire brigade as a test");
            t.send(TestCall);
            t.after(INSPECTOR_DUE, |t| t.spawn("inspector", inspector));
        }
    });
}

fn inspector(t: &mut Turn) {
    let detectors = t.field(0);
    t.on_asserted(pat!(DetectorArmed { floor }), move |t, floor| {
        t.log(format_args!("floor {floor} is armed"));
        detectors.set(detectors.get() + 1);
    });
    t.after_flush(move |t| t.assert_ad_hoc(Certificate { detectors: detectors.get() }));
}
