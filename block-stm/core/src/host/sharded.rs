//! The interface for a ledger whose keys are split into shards, so that many threads can commit.

use super::{Ledger, Read, Stretch, Workers};
use crate::Value;

/// The shards in which a run read or changed a key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ShardSet(u64);

impl ShardSet {
    /// The most shards that a ledger can have.
    pub const CAPACITY: usize = u64::BITS as usize;

    /// Adds a shard.
    ///
    /// # Panics
    /// If its number is not below [`CAPACITY`](Self::CAPACITY).
    #[inline]
    pub fn insert(&mut self, shard: usize) {
        assert!(shard < Self::CAPACITY, "a ledger has at most 64 shards");
        self.0 |= 1 << shard;
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub(crate) fn contains(self, shard: usize) -> bool {
        shard < Self::CAPACITY && self.0 >> shard & 1 == 1
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// A ledger that can commit a stretch of runs at once. The engine calls `fold`, then `admit` and
/// `deliver` for each run that held, and then `unfold` unless it has delivered the whole stretch.
/// If `admit` or `deliver` fails or panics, the engine ends with the rest still folded.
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
