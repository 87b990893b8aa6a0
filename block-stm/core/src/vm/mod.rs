//! The simple interface: a VM is one function from a transaction and a state to an output.

mod adapter;
mod txn;

use crate::{Engine, Graph, Key, Stats, Value};
use adapter::{Changes, Transactions};
use std::collections::HashMap;
pub use txn::{Abort, Txn};

/// A block of transactions, with the state before it.
pub trait Vm: Sync {
    /// A place in the state.
    type Key: Key;
    /// What a key holds.
    type Value: Value;
    /// What a transaction returns.
    type Output: Send;
    /// Why a transaction makes the whole block fail.
    type Error;

    /// How many transactions there are.
    fn transactions(&self) -> usize;

    /// What `key` holds before the block.
    fn base(&self, key: &Self::Key) -> Result<Self::Value, Self::Error>;

    /// Runs `tx`. It may run more than once and on inconsistent state, so it must depend on
    /// nothing but what `state` tells it, and have no other effect. An error or a panic counts
    /// only if it recurs on committed state.
    fn execute(
        &self,
        tx: usize,
        state: &mut Txn<'_, '_, Self>,
    ) -> Result<Self::Output, Abort<Self::Error>>;

    /// Roughly how many nanoseconds `tx` takes.
    fn cost(&self, _tx: usize) -> u64 {
        10_000
    }
}

/// What running the transactions one after the other would have given.
#[non_exhaustive]
pub struct Outcome<M: Vm> {
    /// What each transaction returned.
    pub outputs: Vec<M::Output>,
    /// The final value of every key that was written.
    pub changes: HashMap<M::Key, M::Value>,
    /// What the engine did.
    pub stats: Stats<M::Key>,
}

/// The first transaction that failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("transaction {tx}: {error}")]
#[non_exhaustive]
pub struct Failure<E> {
    /// Its index.
    pub tx: usize,
    /// The VM's error.
    pub error: E,
}

impl Engine {
    /// Runs the VM's block with Block-STM.
    pub fn run<M: Vm>(&mut self, vm: &M) -> Result<Outcome<M>, Failure<M::Error>> {
        let mut ledger = Changes::new(vm);
        let stats = self.execute(&Transactions(vm), &mut ledger)?;
        Ok(ledger.into_outcome(stats))
    }

    /// Runs the VM's block in the order that `graph` allows; see [`replay`](Self::replay).
    pub fn run_graph<M: Vm>(
        &mut self,
        vm: &M,
        graph: &Graph,
    ) -> Result<Outcome<M>, Failure<M::Error>> {
        let mut ledger = Changes::new(vm);
        let stats = self.replay(&Transactions(vm), graph, &mut ledger)?;
        Ok(ledger.into_outcome(stats))
    }
}
