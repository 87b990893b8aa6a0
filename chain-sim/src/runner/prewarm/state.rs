//! The parent's state as the threads that run ahead have read it.
//!
//! State in memory is read faster than a shared map is. So the cache comes into use only once a
//! read has proved slow, and until then costs the stock executor one flag.

use alloy_primitives::{Address, B256, U256, map::DefaultHashBuilder};
use dashmap::DashMap;
use revm::database_interface::DBErrorMarker;
use revm::state::{AccountInfo, Bytecode};
use revm::{Database, DatabaseRef};
use std::hash::Hash;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// A read that takes longer has not come from memory.
const SLOW_READ: Duration = Duration::from_micros(5);
/// This many slow reads in a row are no accident, such as a page fault.
const EVIDENCE: u32 = 2;

type SharedMap<K, V> = DashMap<K, V, DefaultHashBuilder>;

#[derive(Debug, Default)]
pub(super) struct StateCache {
    accounts: SharedMap<Address, Option<AccountInfo>>,
    slots: SharedMap<(Address, U256), U256>,
    codes: SharedMap<B256, Bytecode>,
    /// It stays at `EVIDENCE` once it is there. It only steers work, so `Relaxed` is enough.
    slow_in_a_row: AtomicU32,
}

/// The stock executor's database.
#[derive(Debug)]
pub(super) struct Cached<'a, D> {
    pub(super) cache: &'a StateCache,
    pub(super) db: &'a D,
}

/// The database of a thread that runs `tx` ahead. Its reads fail once the stock executor is past
/// that transaction, which ends a run at its next new key.
#[derive(Debug)]
pub(super) struct Ahead<'a, D> {
    pub(super) cache: &'a StateCache,
    pub(super) db: &'a D,
    pub(super) current: &'a AtomicUsize,
    pub(super) tx: usize,
}

#[derive(Debug, thiserror::Error)]
#[error("the run ahead is of no more use")]
pub(super) struct Abandoned;

impl DBErrorMarker for Abandoned {}

impl StateCache {
    pub(super) fn is_used(&self) -> bool {
        self.slow_in_a_row.load(Relaxed) >= EVIDENCE
    }

    fn get<K: Eq + Hash, V: Clone>(&self, map: &SharedMap<K, V>, key: &K) -> Option<V> {
        self.is_used().then(|| map.get(key))?.map(|found| found.clone())
    }

    fn note_read(&self, took: Duration) {
        let count = |row: u32| if took > SLOW_READ { row + 1 } else { 0 };
        let changed = |row| Some(count(row)).filter(|&next| row < EVIDENCE && next != row);
        _ = self.slow_in_a_row.fetch_update(Relaxed, Relaxed, changed);
    }
}

impl<D: DatabaseRef> DatabaseRef for Cached<'_, D> {
    type Error = D::Error;

    fn basic_ref(&self, address: Address) -> Result<Option<AccountInfo>, D::Error> {
        let cached = self.cache.get(&self.cache.accounts, &address);
        cached.map_or_else(|| self.db.basic_ref(address), Ok)
    }

    fn code_by_hash_ref(&self, hash: B256) -> Result<Bytecode, D::Error> {
        let cached = self.cache.get(&self.cache.codes, &hash);
        cached.map_or_else(|| self.db.code_by_hash_ref(hash), Ok)
    }

    fn storage_ref(&self, address: Address, slot: U256) -> Result<U256, D::Error> {
        let cached = self.cache.get(&self.cache.slots, &(address, slot));
        cached.map_or_else(|| self.db.storage_ref(address, slot), Ok)
    }

    fn block_hash_ref(&self, number: u64) -> Result<B256, D::Error> {
        self.db.block_hash_ref(number)
    }
}

impl<D: DatabaseRef> Ahead<'_, D> {
    fn read<K: Eq + Hash, V: Clone>(
        &self,
        map: &SharedMap<K, V>,
        key: K,
        load: impl FnOnce() -> Result<V, D::Error>,
    ) -> Result<V, Abandoned> {
        if self.current.load(Relaxed) > self.tx {
            return Err(Abandoned);
        }
        if let Some(cached) = self.cache.get(map, &key) {
            return Ok(cached);
        }
        let start = Instant::now();
        let value = load().map_err(|_| Abandoned)?;
        self.cache.note_read(start.elapsed());
        if self.cache.is_used() {
            map.insert(key, value.clone());
        }
        Ok(value)
    }
}

impl<D: DatabaseRef> Database for Ahead<'_, D> {
    type Error = Abandoned;

    fn basic(&mut self, address: Address) -> Result<Option<AccountInfo>, Abandoned> {
        self.read(&self.cache.accounts, address, || self.db.basic_ref(address))
    }

    fn code_by_hash(&mut self, hash: B256) -> Result<Bytecode, Abandoned> {
        self.read(&self.cache.codes, hash, || self.db.code_by_hash_ref(hash))
    }

    fn storage(&mut self, address: Address, slot: U256) -> Result<U256, Abandoned> {
        self.read(&self.cache.slots, (address, slot), || self.db.storage_ref(address, slot))
    }

    fn block_hash(&mut self, number: u64) -> Result<B256, Abandoned> {
        self.db.block_hash_ref(number).map_err(|_| Abandoned)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chain::world::{Allocation, World};

    #[test]
    fn the_stock_executor_finds_what_was_read_ahead_on_a_slow_database() {
        let rich = Allocation { balance: U256::ONE, ..Allocation::default() };
        let mut slow = World::new([(Address::ZERO, rich)]);
        slow.set_latency(2 * SLOW_READ);
        let (cache, current) = (&StateCache::default(), &AtomicUsize::new(0));
        let mut ahead = Ahead { cache, db: &slow, current, tx: 1 };
        (0..EVIDENCE).for_each(|_| assert!(ahead.basic(Address::ZERO).unwrap().is_some()));

        let without_the_account = Cached { cache, db: &World::new([]) };
        assert!(without_the_account.basic_ref(Address::ZERO).unwrap().is_some());
        current.store(2, Relaxed);
        assert!(ahead.basic(Address::ZERO).is_err());
    }
}
