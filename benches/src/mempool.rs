//! The mempool's Braun heap against a `BinaryHeap` under a lock, whose snapshot is a clone.

use chain_sim::mempool::BraunHeap;
use criterion::{BenchmarkGroup, BenchmarkId, Criterion, measurement::WallTime};
use std::{
    collections::BinaryHeap,
    hint::black_box,
    sync::{Arc, Mutex},
    thread,
};

const SIZES: [u64; 3] = [1_000, 10_000, 100_000];
const BLOCK: u64 = 200;
/// The blocks in a sample with threads, enough to outweigh starting them.
const BLOCKS: u64 = 20;

/// As in the pool, a heap holds pointers.
type Item = Arc<u64>;

trait Queue: Default + Sync {
    fn push(&self, item: Item);
    fn pop(&self) -> Option<Item>;
    /// Takes `count` items from a snapshot, and drops it.
    fn drain_snapshot(&self, count: u64);
}

impl Queue for BraunHeap<Item> {
    fn push(&self, item: Item) {
        self.push(item);
    }

    fn pop(&self) -> Option<Item> {
        self.pop()
    }

    fn drain_snapshot(&self, count: u64) {
        let snapshot = black_box(self.snapshot());
        (0..count).for_each(|_| drop(black_box(snapshot.pop())));
    }
}

impl Queue for Mutex<BinaryHeap<Item>> {
    fn push(&self, item: Item) {
        self.lock().expect("nothing panics").push(item);
    }

    fn pop(&self) -> Option<Item> {
        self.lock().expect("nothing panics").pop()
    }

    fn drain_snapshot(&self, count: u64) {
        let mut snapshot = black_box(self.lock().expect("nothing panics").clone());
        (0..count).for_each(|_| drop(black_box(snapshot.pop())));
    }
}

/// Tips in a scattered order.
fn item(index: u64) -> Item {
    Arc::new(index.wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

/// A block's worth arrives and a block's worth leaves, so the size stays.
fn turn_over(queue: &impl Queue, next: &mut u64) {
    (*next..*next + BLOCK).for_each(|index| queue.push(item(index)));
    (0..BLOCK).for_each(|_| drop(black_box(queue.pop())));
    *next += BLOCK;
}

fn bench_queue<Q: Queue>(group: &mut BenchmarkGroup<'_, WallTime>, name: &str, size: u64) {
    let (queue, mut next) = (Q::default(), size);
    (0..size).for_each(|index| queue.push(item(index)));
    let id = |case| BenchmarkId::new(format!("{case}/{name}"), size);
    group.bench_function(id("snapshot"), |bencher| bencher.iter(|| queue.drain_snapshot(0)));
    group.bench_function(id("drain"), |bencher| bencher.iter(|| queue.drain_snapshot(BLOCK)));
    group.bench_function(id("push-pop"), |bencher| bencher.iter(|| turn_over(&queue, &mut next)));
    group.bench_function(id("client-and-miner"), |bencher| {
        bencher.iter(|| {
            thread::scope(|scope| {
                scope.spawn(|| (0..BLOCKS).for_each(|_| queue.drain_snapshot(BLOCK)));
                (0..BLOCKS).for_each(|_| turn_over(&queue, &mut next));
            });
        });
    });
}

pub(crate) fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("mempool");
    for size in SIZES {
        bench_queue::<BraunHeap<Item>>(&mut group, "braun", size);
        bench_queue::<Mutex<BinaryHeap<Item>>>(&mut group, "locked", size);
    }
    group.finish();
}
