//! Which transactions the measured tuner offers to other threads, and whose writes it publishes.

use super::stopwatch::Stopwatch;
use super::{BlockProfile, Decision, Fate, Tuning};
use std::time::Duration;

const TRANSACTIONS: usize = 200;
const CALLS: BlockProfile<'static> = BlockProfile {
    transactions: TRANSACTIONS,
    cost: &|_| 10_000,
    expects_checks: &|_| false,
    threads: 8,
    cores: 8,
    is_sharded: true,
    successors: None,
};

fn shared(block: &BlockProfile<'_>) -> usize {
    let tuner = Tuning::Measured.tuner(block);
    (0..block.transactions).filter(|&tx| tuner.is_shared(tx)).count()
}

/// How many are shared if the first `length` transactions form a chain, and the others stand alone.
fn shared_with_a_chain(length: usize, block: BlockProfile<'_>) -> usize {
    let next = Vec::from_iter(1..length as u32);
    let successors = |tx: usize| next.get(tx..=tx).unwrap_or_default();
    let BlockProfile { cost, expects_checks, .. } = block;
    shared(&BlockProfile { successors: Some(&successors), cost, expects_checks, ..CALLS })
}

#[test]
fn a_graph_is_shared_only_if_it_has_enough_work_beside_its_critical_path() {
    let counts = [200, 195, 150, 0].map(|length| shared_with_a_chain(length, CALLS));
    assert_eq!(counts, [0, 0, TRANSACTIONS, TRANSACTIONS]);
}

#[test]
fn a_small_graph_is_shared_only_if_enough_cores_divide_it() {
    let shared_among = |cores| {
        let successors = Some(&|_| &[][..]).map(|it| it as _);
        shared(&BlockProfile { transactions: 20, cost: &|_| 6_000, cores, successors, ..CALLS })
    };
    assert_eq!([2, 8].map(shared_among), [0, 20]);
}

#[test]
fn a_chain_is_shared_if_it_has_checks() {
    let proofs = BlockProfile { cost: &|_| 1_000_000, expects_checks: &|tx| tx == 9, ..CALLS };
    assert_eq!(shared_with_a_chain(TRANSACTIONS, proofs), TRANSACTIONS);
}

#[test]
fn cheap_transactions_are_shared_only_among_threads_that_have_cores() {
    let transfers = |cores| shared(&BlockProfile { cost: &|_| 1_000, cores, ..CALLS });
    assert_eq!([1, 2, 8].map(transfers), [0, 0, TRANSACTIONS]);
    assert_eq!(shared(&BlockProfile { cores: 1, ..CALLS }), TRANSACTIONS);
}

#[test]
fn a_transaction_is_slow_only_beside_its_own_cost() {
    let proves_slow = |cost| {
        let mut stopwatch = Stopwatch::default();
        (0..10).any(|_| stopwatch.proves_slow(Duration::from_micros(50), cost, TRANSACTIONS))
    };
    assert_eq!([0, 1_000, 20_000].map(proves_slow), [true, true, false]);
}

/// The transactions after which writes are held back, if each had one incarnation with its `fate`.
fn held_back(threads: usize, fate: impl Fn(usize) -> Fate) -> Vec<usize> {
    let tuner = Tuning::Measured.tuner(&BlockProfile { threads, cores: threads, ..CALLS });
    let mut tuner = tuner.for_committer();
    let is_held_back = |&tx: &usize| {
        tuner.on_decision(Decision::new(fate(tx), 1), tx + 1);
        !tuner.publishes(tx)
    };
    (0..TRANSACTIONS / 2).filter(is_held_back).collect()
}

#[test]
fn two_threads_take_a_block_for_serial_sooner_than_more_do() {
    assert_eq!([2, 8].map(|threads| held_back(threads, |_| Fate::Rejected)[0]), [16, 64]);
}

#[test]
fn writes_are_held_back_past_a_single_win_but_not_past_two_in_a_row() {
    let fate = |tx| if tx == 30 || tx >= 50 { Fate::Committed } else { Fate::Rejected };
    assert_eq!(held_back(2, fate), Vec::from_iter(16..=50));
}
