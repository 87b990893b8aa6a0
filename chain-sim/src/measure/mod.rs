//! Timing, and the comparison of each output with the stock executor's. `replay` times the blocks
//! that it is given, `comparison` generated ones, and both do so through the `harness`.

pub(crate) mod bench;
mod clock;
pub(crate) mod comparison;
pub(crate) mod diff;
pub(crate) mod harness;
pub(crate) mod hook;
pub(crate) mod replay;
