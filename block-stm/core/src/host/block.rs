//! A block's transactions, and the VM that runs them speculatively.

use super::{Ledger, View};
use crate::access::{Check, Incarnation, Key, ShardSet, Value, Writes};

pub(crate) type IncarnationOf<B> =
    Incarnation<<B as Block>::Key, <B as Block>::Value, <B as Block>::Output>;
pub(crate) type WritesOf<B> = Writes<<B as Block>::Key, <B as Block>::Value>;

/// A ledger that takes the results of block `B`.
pub(crate) trait LedgerOf<B: Block>: Ledger<B::Key, B::Value, Output = B::Output> {}

impl<B: Block, L: Ledger<B::Key, B::Value, Output = B::Output>> LedgerOf<B> for L {}

/// The transactions to execute, numbered from zero.
pub trait Block: Sync {
    /// A place in the state.
    type Key: Key;
    /// What a key holds.
    type Value: Value;
    /// What a speculative run hands to the ledger.
    type Output: Send;
    /// One thread's instance of the VM.
    type Speculator<'a>: Speculator<'a, Self::Key, Self::Value, Output = Self::Output>
    where
        Self: 'a;

    /// How many transactions there are.
    fn transactions(&self) -> usize;

    /// Roughly how many nanoseconds `tx` takes. If handing it to another thread would cost more
    /// than it saves, it is left to the calling thread, unless such transactions prove slow.
    fn cost(&self, tx: usize) -> u64;

    /// Whether every run ends by itself on any state, as it does under a gas limit. A replay then
    /// spares the memory the writes that the graph says nobody reads. Otherwise it publishes all, so
    /// that [`View::poll`] can end a loop that a missing edge has caused.
    fn has_bounded_runs(&self) -> bool {
        false
    }

    /// Makes a speculator on the thread that will use it. With `None` the thread runs nothing.
    fn speculator<'a>(
        &'a self,
        view: View<'a, Self::Key, Self::Value>,
    ) -> Option<Self::Speculator<'a>>;

    /// The tests that a run has assumed to pass. Any thread makes them, and if one fails, the ledger
    /// runs the transaction itself. The ledger's own runs must assume nothing.
    fn checks<'o>(&self, _output: &'o Self::Output) -> &'o [Check] {
        &[]
    }

    /// Whether a speculative run of `tx` will probably have checks. It is then run speculatively even
    /// if it is the next to commit. Only a hint, and only asked if `tx` costs 250 µs or more.
    fn expects_checks(&self, _tx: usize) -> bool {
        false
    }
}

/// Runs transactions on state that may be stale or inconsistent. It is dropped if it panics.
pub trait Speculator<'a, K, V: Value> {
    /// What a run hands to the ledger.
    type Output;

    /// The view that it was made with.
    fn view(&mut self) -> &mut View<'a, K, V>;

    /// Runs `tx`, reading only through the view, and appends its changes to `writes`. Returns
    /// `None` if the run failed or the view interrupted it.
    fn execute(&mut self, tx: usize, writes: &mut Writes<K, V>) -> Option<Self::Output>;

    /// Where a [`ShardedLedger`](super::ShardedLedger) has the keys of the run that has just given
    /// `output`. It is asked only if the run may be committed in a stretch, so this is the place to
    /// prepare the output for that. With no shards, the run is committed singly.
    fn shards(&mut self, _output: &mut Self::Output) -> ShardSet {
        ShardSet::default()
    }
}
