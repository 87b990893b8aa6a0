//! The committed state, as one thread or many commit to it.

use super::{Stretch, Workers};
use crate::access::{Read, Value, Writes};

/// What becomes of the next transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Admission {
    /// It is committed.
    Include,
    /// It is left out.
    Skip,
    /// It and all that have not been admitted yet are left out.
    Stop,
}

/// The committed state. It decides on the transactions one at a time: in order, or in the order that
/// [`execute_locking`](crate::Engine::execute_locking) finds.
pub trait Ledger<K, V: Value> {
    /// What a speculative run hands over.
    type Output;
    /// Why the block cannot go on.
    type Error;

    /// Decides on `tx`, before it is committed or run here.
    fn admit(&mut self, tx: usize) -> Result<Admission, Self::Error>;

    /// Called before a speculative run is checked, unless it is in a stretch. Another core has probably
    /// made the run, so this is the place to start loading it into this core's cache.
    fn prefetch(&self, _reads: &[Read<K, V>], _output: &Self::Output) {}

    /// The value of `key` now. May be `None` if no committed transaction has changed it.
    fn committed(&mut self, key: &K) -> Option<V>;

    /// Whether a speculative run whose reads hold may be committed. If not, it is run again.
    ///
    /// It is not asked for the runs of a stretch. A [`ShardedLedger`] must make the same test in its
    /// walk, or give such a run no [shards](super::Speculator::shards).
    fn accepts(&mut self, _reads: &[Read<K, V>], _output: &Self::Output) -> bool {
        true
    }

    /// Commits a speculative run whose `reads` all hold on the committed state.
    fn commit(
        &mut self,
        tx: usize,
        reads: &[Read<K, V>],
        output: Self::Output,
    ) -> Result<(), Self::Error>;

    /// Runs `tx` on the committed state and commits it. If another thread may read the changes,
    /// `writes` is given and takes them.
    fn run(&mut self, tx: usize, writes: Option<&mut Writes<K, V>>) -> Result<(), Self::Error>;

    /// Called after the last commit, while the other threads are still clearing up.
    fn finish(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }

    /// What the engine calls in place of [`finish`](Self::finish), if it has threads to lend.
    fn finish_on(&mut self, _workers: Workers<'_>) -> Result<(), Self::Error> {
        self.finish()
    }

    /// This ledger, if it can commit stretches. The answer must not change during a block.
    fn sharded(
        &mut self,
    ) -> Option<&mut dyn ShardedLedger<K, V, Output = Self::Output, Error = Self::Error>> {
        None
    }
}

/// A ledger that can commit a stretch of runs at once. The engine calls `fold`, then `admit` and
/// `deliver` for each run that held, and then `unfold` unless it has delivered the whole stretch.
/// If `admit` or `deliver` fails or panics, the engine ends with the rest still folded, and it is
/// for the ledger to take that back.
pub trait ShardedLedger<K, V: Value>: Ledger<K, V> {
    /// Checks the runs and applies their changes, by handing the shards to [`Stretch::fold`].
    fn fold(&mut self, stretch: &mut Stretch<'_, K, V, Self::Output>);

    /// Makes a folded run final. This is the ordered step, so it should do no work for each key.
    /// `reads` still have the values that the run saw. Another thread frees them.
    fn deliver(
        &mut self,
        tx: usize,
        reads: &mut [Read<K, V>],
        output: Self::Output,
    ) -> Result<(), Self::Error>;

    /// Takes back what the last `fold` applied for `tx` and all later transactions.
    fn unfold(&mut self, tx: usize, workers: Workers<'_>);
}
