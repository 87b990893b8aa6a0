//! The real heap and pool under shuttle, which also fails on a deadlock.

use crate::{
    checked::{
        heap::BraunHeap,
        index::{Basis, Displaced, Refusal},
        pool::{Followed, Mempool},
    },
    history::{Later, Reading, assert_linearizable, now},
    model::{HeapCall, Nonces, PlainPool, PoolCall, PoolReply, SENDERS, SortedList, Tx, lookup},
};
use fastrand::Rng;
use shuttle::{
    Config, Runner,
    scheduler::{DfsScheduler, PctScheduler, RandomScheduler, Scheduler},
};
use std::{
    iter,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

/// Runs `test` under each of the scheduler's interleavings, and counts those for which it is true.
fn explore(
    scheduler: impl Scheduler + 'static,
    test: impl Fn() -> bool + Send + Sync + 'static,
) -> usize {
    let mut config = Config::new();
    config.stack_size = 1 << 18;
    config.silence_warnings = true;
    let count = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&count);
    Runner::new(scheduler, config).run(move || {
        counter.fetch_add(test().into(), Ordering::Relaxed);
    });
    count.load(Ordering::Relaxed)
}

/// Both of shuttle's randomised schedulers, which must make some calls overlap.
fn sample(seed: u64, test: impl Fn() -> bool + Clone + Send + Sync + 'static) {
    let overlapping = explore(RandomScheduler::new_from_seed(seed, 40), test.clone())
        + explore(PctScheduler::new_from_seed(seed, 3, 40), test);
    assert!(overlapping > 0);
}

fn check_heap(before: &[HeapCall], threads: &[Vec<HeapCall>], reading: Reading) -> bool {
    let heap = BraunHeap::default();
    let subject = move |call: &HeapCall| -> Later<Vec<u8>> {
        match *call {
            HeapCall::Push(value) => {
                heap.push(value);
                now(Vec::new())
            }
            HeapCall::Pop => now(Vec::from_iter(heap.pop())),
            HeapCall::Peek => now(Vec::from_iter(heap.peek())),
            HeapCall::Fork(value) => {
                let fork = heap.snapshot();
                Box::new(move || {
                    fork.push(value);
                    iter::from_fn(|| fork.pop()).collect()
                })
            }
        }
    };
    assert_linearizable(SortedList::default(), subject, before, threads, HeapCall::Fork(0), reading)
}

#[test]
fn two_calls_on_a_small_heap_are_linearizable_in_every_interleaving() {
    use HeapCall::{Fork, Pop, Push};
    for (size, a, b) in [
        (4, Push(9), Push(0)),
        (4, Push(9), Pop),
        (4, Pop, Pop),
        (4, Push(9), Fork(5)),
        (4, Pop, Fork(5)),
    ] {
        let before: Vec<_> = (1..=size).map(Push).collect();
        let test = move || check_heap(&before, &[vec![a], vec![b]], Reading::AtEnd);
        assert!(explore(DfsScheduler::new(None, false), test) > 0);
    }
}

#[test]
fn three_threads_on_a_heap_and_its_snapshots_are_linearizable() {
    for seed in 0..100 {
        let mut rng = Rng::with_seed(seed);
        let before: Vec<_> = (0..rng.usize(..20)).map(|_| HeapCall::Push(rng.u8(..30))).collect();
        let mut call = || match rng.u8(..8) {
            0..3 => HeapCall::Push(rng.u8(..30)),
            3..5 => HeapCall::Pop,
            5..7 => HeapCall::Fork(rng.u8(..30)),
            _ => HeapCall::Peek,
        };
        let threads = [(); 3].map(|()| vec![call(), call(), call()]);
        sample(seed, move || check_heap(&before, &threads, Reading::AtOnce));
    }
}

fn check_pool(capacity: usize, before: &[PoolCall], threads: &[Vec<PoolCall>]) -> bool {
    let basis = |fee: u8, nonces| Basis { base_fee: fee.into(), nonce: Box::new(lookup(nonces)) };
    let pool = Mempool::new(basis(0, Nonces::default()), capacity.try_into().unwrap());
    let subject = move |call: &PoolCall| -> Later<PoolReply> {
        match call.clone() {
            PoolCall::Insert(tx, ticket) => now(match pool.insert(tx.signed(), ticket) {
                Ok(None) => PoolReply::Added,
                Ok(Some(Displaced::Replaced(old))) => PoolReply::Replaced(Tx::of(&old.tx)),
                Ok(Some(Displaced::Evicted(old))) => PoolReply::Evicted(Tx::of(&old.tx)),
                Err(Refusal::NonceTooLow { .. }) => PoolReply::NonceTooLow,
                Err(Refusal::Known) => PoolReply::Known,
                Err(Refusal::Underpriced) => PoolReply::Underpriced,
                Err(Refusal::Full) => PoolReply::Full,
            }),
            PoolCall::Follow { base_fee, nonces, spent, dropped } => {
                let spent: Vec<_> = spent.into_iter().map(Tx::signed).collect();
                let dropped = dropped.into_iter().map(Tx::signed);
                let Followed { returned, evicted } =
                    pool.follow(basis(base_fee, nonces), &spent, dropped);
                let evicted = evicted.iter().map(|pooled| Tx::of(&pooled.tx)).collect();
                now(PoolReply::Followed { returned, evicted })
            }
            PoolCall::Drain(nonces) => {
                let mut drain = pool.snapshot().drain(lookup(nonces));
                Box::new(move || PoolReply::Drained {
                    ready: drain.by_ref().map(|pooled| Tx::of(&pooled.tx)).collect(),
                    rest: drain.take_rest().iter().map(|pooled| Tx::of(&pooled.tx)).collect(),
                })
            }
        }
    };
    let after = PoolCall::Drain(Nonces::default());
    assert_linearizable(PlainPool::new(capacity), subject, before, threads, after, Reading::AtOnce)
}

/// The ranges are small, so that transactions often share a slot or a tip.
fn pool_call(rng: &mut Rng) -> PoolCall {
    let tx = |rng: &mut Rng| Tx(rng.u8(..SENDERS as u8), rng.u8(..4), rng.u8(..6), rng.u8(3..16));
    let txs = |rng: &mut Rng| (0..rng.u8(..4)).map(|_| tx(rng)).collect();
    let nonces = [(); SENDERS].map(|()| rng.u8(..4) / 3);
    match rng.u8(..6) {
        0 => PoolCall::Follow { base_fee: rng.u8(..8), nonces, spent: txs(rng), dropped: txs(rng) },
        1 | 2 => PoolCall::Drain(nonces),
        _ => PoolCall::Insert(tx(rng), rng.u64(..4)),
    }
}

#[test]
fn clients_miners_and_a_changing_head_are_linearizable() {
    for seed in 0..100 {
        let mut rng = Rng::with_seed(seed);
        let capacity = rng.usize(2..12);
        let before: Vec<_> = (0..12).map(|_| pool_call(&mut rng)).collect();
        let threads = [(); 3].map(|()| (0..3).map(|_| pool_call(&mut rng)).collect());
        sample(seed, move || check_pool(capacity, &before, &threads));
    }
}

#[test]
fn a_long_sequence_of_calls_gives_the_replies_of_a_plain_list() {
    for seed in 0..100 {
        let mut rng = Rng::with_seed(seed);
        let capacity = rng.usize(1..20);
        let calls: Vec<_> = (0..300).map(|_| pool_call(&mut rng)).collect();
        explore(DfsScheduler::new(None, false), move || check_pool(capacity, &calls, &[]));
    }
}
