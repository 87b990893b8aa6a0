//! The multi-version memory: transactions that are nothing but many accesses. On one thread they
//! bypass it, which gives the cost of the mock itself.

use crate::mock::{self, Mock, Ran, State};
use block_stm::Engine;
use criterion::{BenchmarkId, Criterion, Throughput};
use std::{num::NonZeroUsize, ops::Range};

const TRANSACTIONS: usize = 1_000;
/// The keys that each transaction touches.
const KEYS: usize = 32;

fn own_keys(tx: usize) -> Range<usize> {
    tx * KEYS..(tx + 1) * KEYS
}

fn write(keys: Range<usize>, tx: usize, state: &mut State<'_, '_>) -> Ran {
    keys.for_each(|key| state.write(key, tx as u64));
    Ok(())
}

fn increment(keys: Range<usize>, state: &mut State<'_, '_>) -> Ran {
    for key in keys {
        let value = state.read(&key)?;
        state.write(key, value + 1);
    }
    Ok(())
}

pub(crate) fn bench(criterion: &mut Criterion) {
    let block = |body| Mock { transactions: TRANSACTIONS, body };
    let blocks = [
        ("write-own-keys", block(|tx, state| write(own_keys(tx), tx, state))),
        ("write-hot-keys", block(|tx, state| write(0..KEYS, tx, state))),
        ("increment-own-keys", block(|tx, state| increment(own_keys(tx), state))),
        ("increment-hot-keys", block(|_, state| increment(0..KEYS, state))),
        ("add-to-hot-keys", block(|_, state| (0..KEYS).try_for_each(|key| state.add(key, 1)))),
        (
            "read-hot-keys",
            block(|_, state| (0..KEYS).try_for_each(|key| state.read(&key).map(drop))),
        ),
    ];
    let alone = Engine::new(NonZeroUsize::MIN).expect("there is no thread to start");
    let mut engines = [("one-thread", alone), ("parallel", mock::engine())];
    let mut group = criterion.benchmark_group("memory");
    group.throughput(Throughput::Elements((TRANSACTIONS * KEYS) as u64));
    for (name, block) in &blocks {
        for (threads, engine) in &mut engines {
            group.bench_function(BenchmarkId::new(*name, threads), |bencher| {
                bencher.iter(|| engine.run(block).expect("a mock cannot fail"));
            });
        }
    }
    group.finish();
}
