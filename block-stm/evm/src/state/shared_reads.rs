//! What any thread has read from a slow database, so that no other thread waits for the same key.
//!
//! A shared map takes longer than a database in memory does. So each thread times some of its reads,
//! and the map is used only once enough of those have been slow. An error is never kept.

use super::{AccountKey, AnyDatabase, BoxedError, SlotKey};
use crate::tuning::slow_reads::{self, SLOW_READ};
use alloy_primitives::{Address, B256, U256};
use dashmap::DashMap;
use foldhash::fast::RandomState;
use revm::state::{AccountInfo, Bytecode};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::{hash::Hash, time::Instant};

/// It lasts for one block.
#[derive(Default)]
pub(crate) struct SharedReads {
    /// It guards no data, so `Relaxed` is enough.
    slow_reads: AtomicU32,
    maps: OnceLock<Maps>,
}

#[derive(Default)]
struct Maps {
    accounts: DashMap<AccountKey, Option<AccountInfo>, RandomState>,
    slots: DashMap<SlotKey, U256, RandomState>,
    codes: DashMap<B256, Bytecode, RandomState>,
}

/// One thread's way to the shared reads, and through them to its own handle on the database.
pub(super) struct SharingReader<'a> {
    shared: &'a SharedReads,
    /// How often it has gone to the database.
    reads: u32,
}

impl<'a> SharingReader<'a> {
    pub(super) fn new(shared: &'a SharedReads) -> Self {
        Self { shared, reads: 0 }
    }

    #[inline]
    pub(super) fn account(
        &mut self,
        database: &mut dyn AnyDatabase,
        address: Address,
    ) -> Result<Option<AccountInfo>, BoxedError> {
        self.read(|maps| &maps.accounts, AccountKey(address), || database.account(address))
    }

    #[inline]
    pub(super) fn slot(
        &mut self,
        database: &mut dyn AnyDatabase,
        address: Address,
        slot: U256,
    ) -> Result<U256, BoxedError> {
        self.read(|maps| &maps.slots, SlotKey(address, slot), || database.slot(address, slot))
    }

    #[inline]
    pub(super) fn code(
        &mut self,
        database: &mut dyn AnyDatabase,
        hash: B256,
    ) -> Result<Bytecode, BoxedError> {
        self.read(|maps| &maps.codes, hash, || database.code(hash))
    }

    /// No lock is held during `load`, so two threads may load one key at the same time.
    #[inline]
    fn read<K: Hash + Eq, V: Clone>(
        &mut self,
        map: impl FnOnce(&Maps) -> &DashMap<K, V, RandomState>,
        key: K,
        load: impl FnOnce() -> Result<V, BoxedError>,
    ) -> Result<V, BoxedError> {
        let Some(map) = self.shared.maps.get().map(map) else { return self.sample(load) };
        if let Some(known) = map.get(&key) {
            return Ok(known.clone());
        }
        load().inspect(|value| drop(map.insert(key, value.clone())))
    }

    #[inline]
    fn sample<T>(&mut self, load: impl FnOnce() -> T) -> T {
        let start = slow_reads::is_timed(self.reads).then(Instant::now);
        self.reads = self.reads.wrapping_add(1);
        let loaded = load();
        if start.is_some_and(|start| start.elapsed() > SLOW_READ)
            && slow_reads::are_enough(self.shared.slow_reads.fetch_add(1, Relaxed) + 1, self.reads)
        {
            self.shared.maps.get_or_init(Maps::default);
        }
        loaded
    }
}
