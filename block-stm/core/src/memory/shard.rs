//! The keys that hash to one lock, each with its versions.
//!
//! The entries lie end to end in the order of their first write, behind a table of indices. The
//! `version-map` benchmark compiles this file and compares it with dashmap, which holds its entries
//! in its buckets.

use hashbrown::HashTable;

struct ShardEntry<K, T> {
    hash: u64,
    key: K,
    versions: T,
}

pub(super) struct MemoryShard<K, T> {
    indices: HashTable<u32>,
    entries: Vec<ShardEntry<K, T>>,
}

/// Which of `shards`, a power of two, has the key with `hash`. It uses the middle of the hash, since
/// a shard's table places keys by the lowest and the highest bits.
pub(super) fn shard_of(hash: u64, shards: usize) -> usize {
    (hash >> 44) as usize & (shards - 1)
}

impl<K: Eq, T: Default> MemoryShard<K, T> {
    pub(super) fn with_capacity(keys: usize) -> Self {
        Self { indices: HashTable::with_capacity(keys), entries: Vec::with_capacity(keys) }
    }

    pub(super) fn index_of(&self, key: &K, hash: u64) -> Option<u32> {
        self.indices.find(hash, |&index| self.entries[index as usize].key == *key).copied()
    }

    pub(super) fn index_or_insert(&mut self, key: K, hash: u64) -> u32 {
        self.index_of(&key, hash).unwrap_or_else(|| {
            let index = self.entries.len() as u32;
            self.indices.insert_unique(hash, index, |&other| self.entries[other as usize].hash);
            self.entries.push(ShardEntry { hash, key, versions: T::default() });
            index
        })
    }

    /// `None` once the memory has been cleared.
    pub(super) fn versions(&mut self, index: u32) -> Option<&mut T> {
        self.entries.get_mut(index as usize).map(|entry| &mut entry.versions)
    }
}
