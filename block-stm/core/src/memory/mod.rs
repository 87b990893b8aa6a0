//! The multi-version memory (the paper's `MVMemory`): for each key, what each transaction's latest
//! incarnation wrote to it.
//!
//! | The paper | Here |
//! |---|---|
//! | `read` | [`Memory::read`] |
//! | `record` | [`Memory::record`] |
//! | `convert_writes_to_estimates` | [`Memory::convert_writes_to_estimates`] |
//! | `validate_read_set` | [`Memory::validate_read_set`], by value and not by version |
//! | `snapshot` | None, since the ledger has the block's result |
//!
//! The memory only feeds speculation, and the commit rule never consults it. So a wrong answer here
//! cannot change the result. Every write must still arrive, since a stale run may loop until it does.

mod shard;
mod versions;

use crate::access::{Change, Key, Origin, Read, Value, Writes};
use crate::runtime::sync::{self, AtomicU32, Mutex, Relaxed};
use crate::tuning::MemoryLayout;
use crossbeam_utils::CachePadded;
use shard::{MemoryShard, shard_of};
use smallvec::SmallVec;
use std::{hash::BuildHasher, mem};
pub(crate) use versions::Found;
use versions::Versions;

/// Where a key's versions are.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Location {
    shard: u32,
    index: u32,
}

/// The locations at which one transaction has versions, or had an ESTIMATE that was withdrawn.
pub(crate) type WrittenLocations = SmallVec<[Location; 5]>;

type Shards<K, V> = Box<[CachePadded<Mutex<MemoryShard<K, Versions<V>>>>]>;

/// A read that no longer holds.
pub(crate) struct StaleRead<K> {
    pub(crate) key: K,
    /// The transaction whose ESTIMATE is in the way, if that is the reason.
    pub(crate) blocking_tx: Option<usize>,
}

pub(crate) struct Memory<K, V: Value> {
    shards: Shards<K, V>,
    /// A filter: for each bucket of hashes, `u32::MAX` less the lowest transaction that wrote to it.
    /// Most reads are of keys that nobody writes, and end here without taking a lock. `Relaxed`
    /// is enough: a reader that must see a write is ordered after it by the scheduler's locks.
    lowest_writers: Box<[AtomicU32]>,
    /// The transactions before this one are final, and all their writes are here. It only frees
    /// memory, so `Relaxed` is enough.
    complete: CachePadded<AtomicU32>,
    layout: MemoryLayout,
    hasher: sync::Hasher,
}

impl<K: Key, V: Value> Memory<K, V> {
    pub(crate) fn new(layout: MemoryLayout) -> Self {
        let shard = || Mutex::new(MemoryShard::with_capacity(layout.keys_per_shard));
        let buckets = layout.filter_buckets.next_power_of_two();
        Self {
            shards: (0..layout.shards.next_power_of_two()).map(|_| shard().into()).collect(),
            lowest_writers: (0..buckets).map(|_| AtomicU32::new(0)).collect(),
            complete: CachePadded::default(),
            layout,
            hasher: sync::Hasher::default(),
        }
    }

    pub(crate) fn note_complete(&self, transactions: usize) {
        self.complete.store(transactions as u32, Relaxed);
    }

    pub(crate) fn hash(&self, key: &K) -> u64 {
        self.hasher.hash_one(key)
    }

    /// What `tx` finds at `key`, and whether the key is contended. `base` is the value from before
    /// the block, if known.
    #[inline]
    pub(crate) fn read(&self, key: &K, hash: u64, tx: usize, base: Option<&V>) -> (Found<V>, bool) {
        let is_recent = |writer: u32| tx - writer as usize <= self.layout.contention_distance;
        let found = self.look(key, hash, tx, |versions| versions.find(tx as u32, base));
        let (found, writer) = found.unwrap_or((Found::Nothing, None));
        (found, writer.is_some_and(is_recent))
    }

    /// Shows `look` the versions of `key`, unless no transaction before `tx` can have one.
    #[inline]
    fn look<T>(
        &self,
        key: &K,
        hash: u64,
        tx: usize,
        look: impl FnOnce(&mut Versions<V>) -> T,
    ) -> Option<T> {
        let lowest_writer = u32::MAX - self.lowest_writer(hash).load(Relaxed);
        if lowest_writer >= tx as u32 {
            return None;
        }
        let mut shard = self.shards[shard_of(hash, self.shards.len())].lock();
        let index = shard.index_of(key, hash)?;
        shard.versions(index).map(look)
    }

    /// Reads each key of the read set of `tx` again, and fails at the first that has changed.
    pub(crate) fn validate_read_set(
        &self,
        tx: usize,
        read_set: &[Read<K, V>],
    ) -> Result<(), StaleRead<K>> {
        read_set.iter().filter(|read| read.origin != Origin::Given).try_for_each(|read| {
            let base = read.is_from_base().then_some(&read.value);
            let blocking_tx = match self.read(&read.key, read.hash, tx, base).0 {
                Found::Nothing if read.is_from_base() => return Ok(()),
                Found::Value(value) if read.may_hold_for(&value) => return Ok(()),
                Found::Estimate(writer) => Some(writer),
                Found::Nothing | Found::Value(_) | Found::NeedsBase => None,
            };
            Err(StaleRead { key: read.key.clone(), blocking_tx })
        })
    }

    /// Replaces the versions of `tx`, at the locations in `written`, by `writes`, which is left empty.
    /// Returns whether a write is new to later transactions, as the paper's `wrote_new_location` does.
    pub(crate) fn record(
        &self,
        tx: usize,
        writes: &mut Writes<K, V>,
        written: &mut WrittenLocations,
    ) -> bool {
        let (mut earlier, mut wrote_new_location) = (mem::take(written), false);
        written.extend(writes.drain(..).map(|(key, change)| {
            let (location, is_new) = self.write(tx, key, change);
            wrote_new_location |= is_new;
            location
        }));
        if !earlier.is_empty() {
            written.sort_unstable();
            earlier.retain(|location| written.binary_search(location).is_err());
            self.edit(&earlier, |versions| versions.remove(tx as u32));
        }
        wrote_new_location
    }

    /// Adds or replaces one version of `tx`. Returns where it is, and whether it is new there.
    #[inline]
    pub(crate) fn write(&self, tx: usize, key: K, change: Change<V>) -> (Location, bool) {
        let (tx, hash) = (tx as u32, self.hash(&key));
        let (bucket, complement) = (self.lowest_writer(hash), u32::MAX - tx);
        if bucket.load(Relaxed) < complement {
            bucket.fetch_max(complement, Relaxed);
        }
        let number = shard_of(hash, self.shards.len());
        let mut shard = self.shards[number].lock();
        let index = shard.index_or_insert(key, hash);
        let mut is_new = false;
        if let Some(versions) = shard.versions(index) {
            is_new = versions.write(tx, change);
            self.compact(versions);
        }
        (Location { shard: number as u32, index }, is_new)
    }

    /// Gives `tx`, which has met an ESTIMATE at `key`, one of its own there, if the key's readers are
    /// worth queueing. Unless it is withdrawn, the next `record` for `tx` replaces or removes it.
    pub(crate) fn extend_estimate(&self, tx: usize, key: &K, written: &mut WrittenLocations) {
        let hash = self.hash(key);
        let number = shard_of(hash, self.shards.len());
        let mut shard = self.shards[number].lock();
        if let Some(index) = shard.index_of(key, hash)
            && let Some(versions) = shard.versions(index)
            && versions.extend_estimate(tx as u32)
        {
            self.compact(versions);
            written.push(Location { shard: number as u32, index });
        }
    }

    /// Removes the ESTIMATEs of `tx` at keys whose readers have proved not to depend on each other.
    /// Returns whether there were any.
    pub(crate) fn withdraw_estimates(&self, tx: usize, written: &WrittenLocations) -> bool {
        let mut has_withdrawn = false;
        self.edit(written, |versions| has_withdrawn |= versions.withdraw_estimate(tx as u32));
        has_withdrawn
    }

    /// Whether a transaction before `tx` has a version of `key`.
    pub(crate) fn has_versions(&self, key: &K, tx: usize) -> bool {
        !matches!(self.read(key, self.hash(key), tx, None).0, Found::Nothing)
    }

    pub(crate) fn convert_writes_to_estimates(&self, tx: usize, written: &WrittenLocations) {
        self.edit(written, |versions| versions.mark_estimate(tx as u32));
    }

    /// Frees the versions, so that the committer need not. No incarnation that reads after this may
    /// be committed.
    pub(crate) fn clear(&self) {
        for shard in &self.shards {
            let full = mem::replace(&mut *shard.lock(), MemoryShard::with_capacity(0));
            drop(full);
        }
    }

    #[inline]
    fn compact(&self, versions: &mut Versions<V>) {
        versions.compact(self.layout.compaction_interval, || self.complete.load(Relaxed));
    }

    fn edit(&self, locations: &[Location], mut edit: impl FnMut(&mut Versions<V>)) {
        for location in locations {
            self.shards[location.shard as usize].lock().versions(location.index).map(&mut edit);
        }
    }

    fn lowest_writer(&self, hash: u64) -> &AtomicU32 {
        &self.lowest_writers[(hash >> 24) as usize & (self.lowest_writers.len() - 1)]
    }
}
