//! The keys that hash to one lock.
//!
//! The entries lie end to end in the order of their first write, behind a table of indices. The
//! `version-map` benchmark compares this with dashmap, which holds its entries in its buckets.

use super::versions::Versions;
use crate::access::{Key, Value};
use hashbrown::HashTable;

struct KeyVersions<K, V: Value> {
    hash: u64,
    key: K,
    versions: Versions<V>,
}

pub(super) struct MemoryShard<K, V: Value> {
    indices: HashTable<u32>,
    entries: Vec<KeyVersions<K, V>>,
}

impl<K: Key, V: Value> MemoryShard<K, V> {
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
            self.entries.push(KeyVersions { hash, key, versions: Versions::default() });
            index
        })
    }

    /// `None` once the memory has been cleared.
    pub(super) fn versions(&mut self, index: u32) -> Option<&mut Versions<V>> {
        self.entries.get_mut(index as usize).map(|entry| &mut entry.versions)
    }
}
