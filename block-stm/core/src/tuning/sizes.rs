//! How large the engine's tables are made.

use super::MemoryLayout;

/// Most transactions write about this many keys.
const WRITES_PER_TRANSACTION: usize = 4;
/// With this many shards for each thread, two threads seldom want the same lock.
const SHARDS_PER_THREAD: usize = 4;
/// With this many buckets for each transaction, most keys that nobody writes share none with a write.
const BUCKETS_PER_TRANSACTION: usize = 32;
const LOCKS_PER_TRANSACTION: usize = 8;
/// A table with more entries than this takes longer to clear than it saves.
const LARGEST_TABLE: usize = 1 << 18;
const COMPACTION_INTERVAL: usize = 256;
/// About how many transactions each thread has under way, or finished but not yet committed. An
/// older write says little about whether a key is contended.
const IN_FLIGHT_PER_THREAD: usize = 8;

/// How many neighbouring locks a key tries before it shares one with another key.
pub(crate) const LOCK_PROBES: usize = 8;
/// The locking window moves in strides, so that its end mostly stays in every core's cache.
pub(crate) const LOCKING_STRIDE: usize = 32;

pub(super) fn memory_layout(transactions: usize, threads: usize) -> MemoryLayout {
    let shards = (threads * SHARDS_PER_THREAD).min(transactions).max(1).next_power_of_two();
    MemoryLayout {
        shards,
        keys_per_shard: (transactions * WRITES_PER_TRANSACTION).div_ceil(shards).max(1),
        filter_buckets: (transactions * BUCKETS_PER_TRANSACTION).clamp(64, LARGEST_TABLE),
        compaction_interval: COMPACTION_INTERVAL,
        contention_distance: IN_FLIGHT_PER_THREAD * threads,
    }
}

/// The number of abstract locks, which is a power of two.
pub(crate) fn lock_count(transactions: usize) -> usize {
    (transactions * LOCKS_PER_TRANSACTION).clamp(256, LARGEST_TABLE).next_power_of_two()
}

/// How many unpublished writes go into the next allocation, after `chunks` earlier ones. The first
/// is small, since most blocks have only a few.
pub(crate) fn chunk_capacity(chunks: usize) -> usize {
    if chunks == 0 { 64 } else { 512 }
}
