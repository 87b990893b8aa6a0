//! The multi-version memory: for each key, what each transaction last wrote to it.
//!
//! It only feeds speculation. A wrong answer here costs a run, never the result.

mod shard;
mod versions;

use crate::access::{Change, Origin, Read, Writes};
use crate::runtime::sync::{self, AtomicU32, Mutex, Relaxed};
use crate::{Key, Value, tuning::contention};
use crossbeam_utils::CachePadded;
use shard::Shard;
use smallvec::SmallVec;
use std::{hash::BuildHasher, mem};
pub(crate) use versions::Found;
use versions::Versions;

/// Where a key's versions are.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    shard: u32,
    index: u32,
}

/// The places at which one transaction has versions.
pub(crate) type Written = SmallVec<[Place; 5]>;

type Shards<K, V> = Box<[CachePadded<Mutex<Shard<K, V>>>]>;

/// A read that no longer holds.
pub(crate) struct Stale<K> {
    pub(crate) key: K,
    /// The transaction whose ESTIMATE is in the way, if that is the reason.
    pub(crate) blocker: Option<usize>,
}

pub(crate) struct Memory<K, V: Value> {
    shards: Shards<K, V>,
    /// For each bucket of hashes, the complement of the lowest transaction that ever wrote to it.
    /// Most reads are of keys that nobody writes, and end here without taking a lock. `Relaxed`
    /// is enough: a reader that must see a write is ordered after it by the scheduler's locks.
    lowest_writers: Box<[AtomicU32]>,
    /// The versions of the transactions before this one no longer change. It only frees memory, so
    /// `Relaxed` is enough.
    committed: CachePadded<AtomicU32>,
    contention_reach: usize,
    hasher: sync::Hasher,
}

impl<K: Key, V: Value> Memory<K, V> {
    pub(crate) fn new(transactions: usize, threads: usize) -> Self {
        let buckets = (transactions * 32).clamp(64, 1 << 18).next_power_of_two();
        let shards = (threads * 4).min(transactions).max(1).next_power_of_two();
        let shard = || Mutex::new(Shard::with_capacity(transactions * 4 / shards));
        Self {
            shards: (0..shards).map(|_| shard().into()).collect(),
            lowest_writers: (0..buckets).map(|_| AtomicU32::new(0)).collect(),
            committed: CachePadded::default(),
            contention_reach: contention::reach(threads),
            hasher: sync::Hasher::default(),
        }
    }

    pub(crate) fn note_committed(&self, transactions: usize) {
        self.committed.store(transactions as u32, Relaxed);
    }

    pub(crate) fn hash(&self, key: &K) -> u64 {
        self.hasher.hash_one(key)
    }

    /// What `tx` finds at `key`. `base` is the value from before the block, if known.
    #[inline]
    pub(crate) fn find(&self, key: &K, hash: u64, tx: usize, base: Option<&V>) -> Found<V> {
        let found = self.look(key, hash, tx, |versions| versions.find(tx as u32, base));
        found.unwrap_or(Found::Nothing)
    }

    /// The same, and whether the key is contended.
    #[inline]
    pub(crate) fn read(&self, key: &K, hash: u64, tx: usize, base: Option<&V>) -> (Found<V>, bool) {
        let is_recent = |writer: u32| tx - writer as usize <= self.contention_reach;
        let found = self.look(key, hash, tx, |versions| versions.find_with_writer(tx as u32, base));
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
        if !self.lowest_writer(hash).load(Relaxed) >= tx as u32 {
            return None;
        }
        let mut shard = self.shards[self.shard_of(hash)].lock();
        let index = shard.index_of(key, hash)?;
        shard.versions(index).map(look)
    }

    /// The first of the reads of `tx` that would now turn out otherwise.
    pub(crate) fn first_stale(&self, tx: usize, reads: &[Read<K, V>]) -> Option<Stale<K>> {
        reads.iter().filter(|read| read.origin != Origin::Given).find_map(|read| {
            let base = read.is_from_base().then_some(&read.value);
            let blocker = match self.find(&read.key, read.hash, tx, base) {
                Found::Nothing if read.is_from_base() => return None,
                Found::Value(value) if read.may_hold_for(&value) => return None,
                Found::Estimate(blocker) => Some(blocker),
                Found::Nothing | Found::Value(_) | Found::NeedsBase => None,
            };
            Some(Stale { key: read.key.clone(), blocker })
        })
    }

    /// Replaces the versions of `tx`, at the places in `written`, by `writes`, which is left empty.
    pub(crate) fn publish(&self, tx: usize, writes: &mut Writes<K, V>, written: &mut Written) {
        let mut earlier = mem::take(written);
        written.extend(writes.drain(..).map(|(key, change)| self.write(tx, key, change)));
        if !earlier.is_empty() {
            written.sort_unstable();
            earlier.retain(|place| written.binary_search(place).is_err());
            self.edit(&earlier, |versions| versions.remove(tx as u32));
        }
    }

    /// Adds or replaces one version of `tx`.
    #[inline]
    pub(crate) fn write(&self, tx: usize, key: K, change: Change<V>) -> Place {
        let (tx, hash) = (tx as u32, self.hash(&key));
        let lowest = self.lowest_writer(hash);
        if lowest.load(Relaxed) < !tx {
            lowest.fetch_max(!tx, Relaxed);
        }
        let number = self.shard_of(hash);
        let mut shard = self.shards[number].lock();
        let index = shard.index_or_insert(key, hash);
        if let Some(versions) = shard.versions(index) {
            versions.write(tx, change);
            versions.compact(|| self.committed.load(Relaxed));
        }
        Place { shard: number as u32, index }
    }

    /// Whether a transaction before `tx` has a version of `key`.
    pub(crate) fn has_versions(&self, key: &K, tx: usize) -> bool {
        !matches!(self.find(key, self.hash(key), tx, None), Found::Nothing)
    }

    pub(crate) fn mark_estimates(&self, tx: usize, written: &Written) {
        self.edit(written, |versions| versions.mark_estimate(tx as u32));
    }

    /// Frees the versions, so that the committer need not. No run may count after this.
    pub(crate) fn clear(&self) {
        for shard in &self.shards {
            let full = mem::replace(&mut *shard.lock(), Shard::with_capacity(0));
            drop(full);
        }
    }

    fn edit(&self, places: &[Place], edit: impl Fn(&mut Versions<V>)) {
        for place in places {
            self.shards[place.shard as usize].lock().versions(place.index).map(&edit);
        }
    }

    // A shard's table places keys by the lowest and the highest bits of the hash.
    fn shard_of(&self, hash: u64) -> usize {
        (hash >> 44) as usize & (self.shards.len() - 1)
    }

    fn lowest_writer(&self, hash: u64) -> &AtomicU32 {
        &self.lowest_writers[(hash >> 24) as usize & (self.lowest_writers.len() - 1)]
    }
}
