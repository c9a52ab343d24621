//! Uses every item that the release promised. `scripts/check-promise` compiles it under each set of features.
#![allow(unused, clippy::all, reason = "generated code, which is only ever type-checked")]

include!("msd_render.rs");
include!("runtime.rs");
include!("tracer.rs");
