//! Committed writes that the memory has not been given, because no speculation would gain by them.
//!
//! Publishing is a third of the cost of a serial block. So while the other threads only probe or
//! have nothing to run, the committer lays its writes aside. It hands them over before it relies on
//! another thread again, so it never waits for a run that their absence has sent into a loop.

use crate::access::{Change, Writes};
use crate::tuning::throttle::PROBE_REACH;
use crate::{Key, Value, memory::Memory};

/// Writes in one allocation. A single list would be copied as it grew.
const CHUNK: usize = 512;

struct Write<K, V: Value> {
    tx: usize,
    key: K,
    change: Change<V>,
}

pub(crate) struct Withheld<K, V: Value> {
    /// In the order of the block.
    chunks: Vec<Vec<Write<K, V>>>,
}

impl<K: Key, V: Value> Withheld<K, V> {
    pub(crate) fn new() -> Self {
        Self { chunks: Vec::new() }
    }

    /// Empties `writes`.
    pub(crate) fn take(&mut self, tx: usize, writes: &mut Writes<K, V>) {
        if self.chunks.last().is_none_or(|chunk| chunk.capacity() - chunk.len() < writes.len()) {
            let room = if self.chunks.is_empty() { CHUNK / 8 } else { CHUNK };
            self.chunks.push(Vec::with_capacity(room.max(writes.len())));
        }
        if let Some(chunk) = self.chunks.last_mut() {
            chunk.extend(writes.drain(..).map(|(key, change)| Write { tx, key, change }));
        }
    }

    pub(crate) fn hand_over(&mut self, memory: &Memory<K, V>) {
        for Write { tx, key, change } in self.chunks.drain(..).flatten() {
            memory.write(tx, key, change);
        }
    }

    /// The run of `tx` was stale at `key`. Unless that was written so lately that the run would have
    /// missed it anyway, the withheld writes may be to blame, and are handed over.
    pub(crate) fn answer_for(&mut self, tx: usize, key: &K, memory: &Memory<K, V>) {
        let latest_first = self.chunks.iter().flatten().rev();
        let mut recent = latest_first.take_while(|write| write.tx + PROBE_REACH >= tx);
        match recent.find(|write| write.key == *key) {
            None => self.hand_over(memory),
            // One write shows that the key is contended, and a VM may then find a way to commute.
            Some(write) if !memory.has_versions(key, tx) => {
                memory.write(write.tx, key.clone(), write.change.clone());
            }
            Some(_) => {}
        }
    }
}
