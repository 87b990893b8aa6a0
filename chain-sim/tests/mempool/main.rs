//! The mempool against a plain model, in sequence and under the model checker.

mod history;
mod interleavings;
mod model;
mod rules;

/// The program's own source files, on shuttle's locks and atomics.
#[path = "../../src/chain/mempool"]
#[allow(dead_code, unreachable_pub)]
mod checked {
    pub mod entry;
    pub mod heap;
    pub mod index;
    pub mod pool;
    pub mod snapshot;

    use shuttle::sync;
}
