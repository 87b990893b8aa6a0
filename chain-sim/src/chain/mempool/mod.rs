//! Transactions that wait for a block. `docs/live-chain.md` gives the rules.
//!
//! A [`Mempool`] is an index under one lock, and a [`BraunHeap`] in which insertions overlap. A miner
//! takes a [`Snapshot`] in constant time and drains that, so the pool changes only when a block is
//! accepted.
//!
//! These files reach each other through `super` and their primitives through `sync`, so that
//! `tests/mempool` can compile them against the model checker's.

mod entry;
mod heap;
mod index;
mod pool;
mod snapshot;

use std::sync;

pub use entry::Pooled;
pub use heap::{BraunHeap, Entrance};
pub use index::{Basis, Displaced, Refusal};
pub use pool::{Followed, Mempool};
pub use snapshot::{Drain, Snapshot};
