//! Execution under abstract locks, which finds an order instead of being given one.
//!
//! ```text
//!  any thread   queue ─► run, locking each key ─► upgrade ─► publish ─► release, counting uses
//!                          ▲                         │                         │ lock profile
//!                          └── deadlock: roll back ──┘                         ▼
//!  the caller              commit ◄─ reads hold on the ledger? ◄─ topological sort
//! ```
//!
//! This is strict two-phase locking with buffered writes, so to roll back is to drop the buffer.
//! The locks only save work: the `sequencer` checks each run by value, as every commit does.

mod block;
mod holder;
mod locks;
pub(crate) mod opening;
mod profile;
mod queue;
mod runner;
mod sequencer;
mod table;
#[cfg(all(test, not(loom)))]
mod tests;

pub(crate) use block::LockedBlock;
pub(crate) use runner::LockingWorker;
pub(crate) use sequencer::Sequencer;
pub(crate) use table::{MAX_HOLDERS, MAX_USES};
