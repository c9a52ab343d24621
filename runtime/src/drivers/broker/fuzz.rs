//! The way in for the fuzzer, which cannot reach what is private.

use super::holdings::{Holdings, Wildcards};
use super::wire::{self, Allowance};
use super::wrapper::Wrapper;
use crate::event::Event;
use crate::value::Value;

/// Takes one frame on each line as a server would, and writes it again. Panics if it then differs.
pub fn fuzz(lines: &str) {
    let Some(wrapper) = Wrapper::like(&Value::record("a", [Value::WILDCARD])) else { return };
    let mut held = Holdings::new(wrapper, Wildcards::default());
    let mut allowance = Allowance::for_a_peer();
    for frame in lines.lines().map_while(|line| wire::read(line, &mut allowance).ok()) {
        if let Event::Patch(patch) = &frame.event
            && held.change(patch).is_err()
        {
            return;
        }
        let written = wire::write(&frame.event, frame.cause);
        if let ([text], []) = (&*written.frames, &*written.omissions) {
            assert_eq!(wire::read(text, &mut Allowance::unlimited()), Ok(frame));
        }
    }
}
