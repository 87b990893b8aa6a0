//! The shards of a sharded ledger that a run touches.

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

    pub(crate) fn len(self) -> usize {
        self.0.count_ones() as usize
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
