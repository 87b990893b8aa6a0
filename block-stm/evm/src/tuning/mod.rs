//! The EVM binding's estimates and thresholds. They decide how fast a block runs, and never its
//! result or its schedule. The engine's own heuristics are in the `tuning` module of `block-stm`.

mod cost;
mod options;
pub(crate) mod polling;
pub(crate) mod sizes;
pub(crate) mod slow_reads;

pub(crate) use cost::{COMMIT_GAS, TRANSFER_GAS, cost, seems_to_hold_proof, work};
pub use options::FastPaths;
pub(crate) use options::Options;
