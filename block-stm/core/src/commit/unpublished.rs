//! Committed writes that the multi-version memory has not been given, since the tuner expects no
//! incarnation to gain by them.
//!
//! An incarnation that misses one of these is rejected at its commit, like any stale one. The
//! committer flushes them before it waits for an incarnation, so it never waits for one that their
//! absence keeps in a loop.

use crate::access::{Change, Key, Value, Writes};
use crate::{memory::Memory, tuning::chunk_capacity};
use std::ops::Range;

struct UnpublishedWrite<K, V: Value> {
    tx: usize,
    key: K,
    change: Change<V>,
}

pub(super) struct UnpublishedWrites<K, V: Value> {
    /// In the order of the block. A single list would be copied as it grew.
    chunks: Vec<Vec<UnpublishedWrite<K, V>>>,
}

impl<K: Key, V: Value> UnpublishedWrites<K, V> {
    pub(super) fn new() -> Self {
        Self { chunks: Vec::new() }
    }

    /// Takes the write set of `tx`, and leaves it empty.
    pub(super) fn append(&mut self, tx: usize, write_set: &mut Writes<K, V>) {
        let last = self.chunks.last();
        if last.is_none_or(|chunk| chunk.capacity() - chunk.len() < write_set.len()) {
            let room = chunk_capacity(self.chunks.len());
            self.chunks.push(Vec::with_capacity(room.max(write_set.len())));
        }
        if let Some(chunk) = self.chunks.last_mut() {
            let writes = write_set.drain(..);
            chunk.extend(writes.map(|(key, change)| UnpublishedWrite { tx, key, change }));
        }
    }

    /// The first transaction that has one of them.
    pub(super) fn oldest(&self) -> Option<usize> {
        self.chunks.iter().flatten().next().map(|write| write.tx)
    }

    /// Publishes all of them.
    #[inline]
    pub(super) fn flush(&mut self, memory: &Memory<K, V>) {
        for UnpublishedWrite { tx, key, change } in self.chunks.drain(..).flatten() {
            memory.write(tx, key, change);
        }
    }

    /// Called when an incarnation was stale at `key`, to tell a real conflict from the lack of these
    /// writes. `recent` are the transactions that may have been committed since it was executed. If
    /// one of them wrote the key, it would have been stale in any case, and nothing is gained by
    /// publishing. Otherwise all writes are flushed.
    pub(super) fn flush_if_missed(&mut self, key: &K, recent: Range<usize>, memory: &Memory<K, V>) {
        let latest_first = self.chunks.iter().flatten().rev();
        let mut writes = latest_first.take_while(|write| write.tx >= recent.start);
        match writes.find(|write| write.key == *key) {
            None => self.flush(memory),
            // One version shows that the key is contended, and a VM may then find a way to commute.
            Some(write) if !memory.has_versions(key, recent.end) => {
                memory.write(write.tx, key.clone(), write.change.clone());
            }
            Some(_) => {}
        }
    }
}
