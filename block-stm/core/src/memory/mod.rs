//! The multi-version memory: for each key, what each transaction last wrote to it.
//!
//! It only feeds speculation. A wrong answer here costs a run, never the result.

mod versions;

use crate::access::{Origin, Read, Writes};
use crate::sync::{self, AtomicU32, Relaxed};
use crate::{Key, Value};
use dashmap::DashMap;
use std::hash::{BuildHasher, BuildHasherDefault, Hash, Hasher};
pub(crate) use versions::Found;
use versions::Versions;

/// A key with its seeded hash, so that it is hashed once for all its uses.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Hashed<K> {
    hash: u64,
    key: K,
}

impl<K> Hash for Hashed<K> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}

#[derive(Default)]
struct Prehashed(u64);

impl Hasher for Prehashed {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, _: &[u8]) {
        unreachable!("`Hashed` writes one `u64`");
    }

    fn write_u64(&mut self, hash: u64) {
        self.0 = hash;
    }
}

/// A read that no longer holds.
pub(crate) struct Stale<K> {
    pub(crate) key: K,
    /// The transaction whose ESTIMATE is in the way, if that is the reason.
    pub(crate) blocker: Option<usize>,
}

pub(crate) struct Memory<K, V: Value> {
    keys: DashMap<Hashed<K>, Versions<V>, BuildHasherDefault<Prehashed>>,
    /// For each bucket of hashes, the complement of the lowest transaction that ever wrote to it.
    /// Most reads are of keys that nobody writes, and end here without taking a lock. `Relaxed`
    /// is enough: a reader that must see a write is ordered after it by the scheduler's locks.
    lowest_writers: Box<[AtomicU32]>,
    hasher: sync::Hasher,
}

impl<K: Key, V: Value> Memory<K, V> {
    pub(crate) fn new(transactions: usize, threads: usize) -> Self {
        let buckets = (transactions * 32).clamp(64, 1 << 20).next_power_of_two();
        let shards = (threads * 8).min(transactions).max(2).next_power_of_two();
        Self {
            keys: DashMap::with_capacity_and_hasher_and_shard_amount(
                transactions * 2,
                BuildHasherDefault::default(),
                shards,
            ),
            lowest_writers: (0..buckets).map(|_| AtomicU32::new(0)).collect(),
            hasher: sync::Hasher::default(),
        }
    }

    pub(crate) fn hash(&self, key: &K) -> u64 {
        self.hasher.hash_one(key)
    }

    /// What `tx` finds at `key`. `base` is the value from before the block, if known.
    #[inline]
    pub(crate) fn find(&self, key: &K, hash: u64, tx: usize, base: Option<&V>) -> Found<V> {
        if !self.lowest_writer(hash).load(Relaxed) >= tx as u32 {
            return Found::Nothing;
        }
        let versions = self.keys.get_mut(&Hashed { hash, key: key.clone() });
        versions.map_or(Found::Nothing, |mut versions| versions.find(tx as u32, base))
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

    /// Replaces the versions of `tx`, at the keys in `written`, by `writes`, which is left empty.
    pub(crate) fn publish(
        &self,
        tx: usize,
        writes: &mut Writes<K, V>,
        written: &mut Vec<Hashed<K>>,
    ) {
        let tx = tx as u32;
        let mut earlier = std::mem::replace(written, Vec::with_capacity(writes.len()));
        for (key, change) in writes.drain(..) {
            let key = Hashed { hash: self.hash(&key), key };
            let lowest = self.lowest_writer(key.hash);
            if lowest.load(Relaxed) < !tx {
                lowest.fetch_max(!tx, Relaxed);
            }
            self.keys.entry(key.clone()).or_default().write(tx, change);
            written.push(key);
        }
        if !earlier.is_empty() {
            let kept: foldhash::HashSet<&Hashed<K>> = written.iter().collect();
            earlier.retain(|key| !kept.contains(key));
            self.edit(&earlier, |versions| versions.remove(tx));
        }
    }

    pub(crate) fn mark_estimates(&self, tx: usize, written: &[Hashed<K>]) {
        self.edit(written, |versions| versions.mark_estimate(tx as u32));
    }

    /// Frees the versions, so that the committer need not.
    pub(crate) fn clear(&self) {
        self.keys.clear();
    }

    fn edit(&self, keys: &[Hashed<K>], edit: impl Fn(&mut Versions<V>)) {
        keys.iter().filter_map(|key| self.keys.get_mut(key)).for_each(|mut found| edit(&mut found));
    }

    fn lowest_writer(&self, hash: u64) -> &AtomicU32 {
        // The map places keys by the lowest and the highest bits.
        &self.lowest_writers[(hash >> 24) as usize & (self.lowest_writers.len() - 1)]
    }
}
