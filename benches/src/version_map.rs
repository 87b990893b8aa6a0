//! The multi-version memory's own map against dashmap, under the accesses of a block.
//!
//! Both have the engine's hasher, number of shards and capacity, and keys and values as large
//! as the EVM's. Each thread writes new keys, reads each back twice, as a later read and its
//! validation do, and edits one in eight again, as an abort does. Then the map is freed.

#[path = "../../block-stm/core/src/memory/shard.rs"]
mod shard;

use block_stm_evm::alloy_primitives::{Address, U256};
use criterion::{BenchmarkId, Criterion, Throughput};
use crossbeam_utils::CachePadded;
use dashmap::DashMap;
use foldhash::fast::RandomState;
use shard::MemoryShard;
use std::hash::BuildHasher;
use std::hint::black_box;
use std::sync::{Mutex, MutexGuard};

const SHARDS_PER_THREAD: usize = 4;
/// How many writes after its own a key is read.
const READ_LAG: usize = 16;

/// An address, a generation and a slot.
type StateKey = (Address, u32, U256);
type Versions = [u64; 24];

trait VersionMap: Sync {
    /// What a writer keeps, to find the key again.
    type Location;

    fn new(shards: usize, keys: usize) -> Self;
    fn write(&self, key: StateKey) -> Self::Location;
    fn read(&self, key: &StateKey) -> Option<u64>;
    fn edit(&self, location: &Self::Location);
}

struct OwnMap {
    shards: Vec<CachePadded<Mutex<MemoryShard<StateKey, Versions>>>>,
    hasher: RandomState,
}

impl OwnMap {
    fn shard(&self, hash: u64) -> MutexGuard<'_, MemoryShard<StateKey, Versions>> {
        self.shards[shard::shard_of(hash, self.shards.len())].lock().expect("no thread panics")
    }
}

impl VersionMap for OwnMap {
    type Location = (u64, u32);

    fn new(shards: usize, keys: usize) -> Self {
        let shard = |_| Mutex::new(MemoryShard::with_capacity(keys / shards)).into();
        Self { shards: (0..shards).map(shard).collect(), hasher: RandomState::default() }
    }

    fn write(&self, key: StateKey) -> (u64, u32) {
        let hash = self.hasher.hash_one(key);
        let mut shard = self.shard(hash);
        let index = shard.index_or_insert(key, hash);
        shard.versions(index).into_iter().for_each(|versions| versions[0] += 1);
        (hash, index)
    }

    fn read(&self, key: &StateKey) -> Option<u64> {
        let hash = self.hasher.hash_one(key);
        let mut shard = self.shard(hash);
        let index = shard.index_of(key, hash)?;
        shard.versions(index).map(|versions| versions[0])
    }

    fn edit(&self, &(hash, index): &(u64, u32)) {
        self.shard(hash).versions(index).into_iter().for_each(|versions| versions[1] += 1);
    }
}

impl VersionMap for DashMap<StateKey, Versions, RandomState> {
    type Location = StateKey;

    fn new(shards: usize, keys: usize) -> Self {
        Self::with_capacity_and_hasher_and_shard_amount(keys, RandomState::default(), shards)
    }

    fn write(&self, key: StateKey) -> StateKey {
        self.entry(key).or_default()[0] += 1;
        key
    }

    fn read(&self, key: &StateKey) -> Option<u64> {
        self.get(key).map(|versions| versions[0])
    }

    fn edit(&self, key: &StateKey) {
        self.get_mut(key).into_iter().for_each(|mut versions| versions[1] += 1);
    }
}

fn run_block<M: VersionMap>(pool: &rayon::ThreadPool, keys: &[StateKey]) {
    let threads = pool.current_num_threads();
    let map = M::new((threads * SHARDS_PER_THREAD).next_power_of_two(), keys.len());
    pool.broadcast(|thread| {
        let own = keys.chunks(keys.len().div_ceil(threads)).nth(thread.index()).unwrap_or_default();
        for (position, &key) in own.iter().enumerate() {
            let location = map.write(key);
            let earlier = &own[position.saturating_sub(READ_LAG)];
            assert_eq!([map.read(black_box(earlier)), map.read(earlier)], [Some(1); 2]);
            if position % 8 == 0 {
                map.edit(&location);
            }
        }
    });
}

pub(crate) fn bench(criterion: &mut Criterion) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(crate::threads().get());
    let pool = &pool.build().expect("the threads start");
    let mut group = criterion.benchmark_group("version-map");
    // A mainnet block writes about a thousand keys, and 1 Ggas of token transfers the last number.
    for count in [1_000, 10_000, 100_000_u64] {
        let slot = |slot| (Address::ZERO, 0, slot);
        let keys: &Vec<StateKey> = &(0..count).map(U256::from).map(slot).collect();
        group.throughput(Throughput::Elements(count));
        group.bench_function(BenchmarkId::new("own", count), |bencher| {
            bencher.iter(|| run_block::<OwnMap>(pool, keys));
        });
        group.bench_function(BenchmarkId::new("dashmap", count), |bencher| {
            bencher.iter(|| run_block::<DashMap<_, _, _>>(pool, keys));
        });
    }
    group.finish();
}
