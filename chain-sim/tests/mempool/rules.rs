//! The pool's rules by example, and what its structure promises.

use crate::model::{Nonces, Tx, lookup};
use chain_sim::mempool::{Basis, BraunHeap, Displaced, Mempool, Refusal, Snapshot};
use std::{
    cell::Cell,
    iter,
    sync::{Arc, Weak},
};

const FRESH: Nonces = [0; 4];

fn basis(base_fee: u64, nonces: Nonces) -> Basis {
    Basis { base_fee, nonce: Box::new(lookup(nonces)) }
}

fn pool(capacity: usize, txs: &[Tx]) -> Mempool {
    let pool = Mempool::new(basis(0, FRESH), capacity.try_into().unwrap());
    for (ticket, tx) in (1..).zip(txs) {
        assert_eq!(pool.insert(tx.signed(), ticket), Ok(None));
    }
    pool
}

fn ready(snapshot: Snapshot) -> Vec<Tx> {
    snapshot.drain(lookup(FRESH)).map(|pooled| Tx::of(&pooled.tx)).collect()
}

#[test]
fn a_transaction_waits_behind_a_gap_until_it_is_filled() {
    let (first, second, other) = (Tx(0, 0, 1, 99), Tx(0, 1, 9, 99), Tx(1, 0, 5, 99));
    let pool = pool(9, &[second, other]);
    assert_eq!(ready(pool.snapshot()), [other]);
    pool.insert(first.signed(), 3).unwrap();
    assert_eq!(ready(pool.snapshot()), [other, first, second]);
}

#[test]
fn only_a_higher_tip_replaces_and_an_earlier_snapshot_keeps_the_old_one() {
    let (old, new) = (Tx(0, 0, 5, 50), Tx(0, 0, 6, 50));
    let pool = pool(9, &[old]);
    let earlier = pool.snapshot();
    assert_eq!(pool.insert(old.signed(), 2), Err(Refusal::Known));
    assert_eq!(pool.insert(Tx(0, 0, 5, 99).signed(), 2), Err(Refusal::Underpriced));
    assert!(matches!(pool.insert(new.signed(), 2), Ok(Some(Displaced::Replaced(_)))));
    assert_eq!((ready(earlier), ready(pool.snapshot())), (vec![old], vec![new]));
}

#[test]
fn the_base_fee_changes_the_order_and_what_can_be_mined() {
    let (capped, steady) = (Tx(0, 0, 9, 12), Tx(1, 0, 5, 99));
    let pool = pool(9, &[capped, steady]);
    for (base_fee, order) in
        [(10, vec![steady, capped]), (13, vec![steady]), (2, vec![capped, steady])]
    {
        pool.follow(basis(base_fee, FRESH), [], []);
        assert_eq!(ready(pool.snapshot()), order);
    }
}

#[test]
fn a_full_pool_evicts_the_cheapest() {
    let (cheap, dear, new) = (Tx(0, 0, 2, 99), Tx(1, 0, 8, 99), Tx(2, 0, 3, 99));
    let pool = pool(2, &[cheap, dear]);
    assert_eq!(pool.insert(Tx(2, 0, 2, 99).signed(), 3), Err(Refusal::Full));
    assert!(matches!(pool.insert(new.signed(), 4), Ok(Some(Displaced::Evicted(_)))));
    assert_eq!(ready(pool.snapshot()), [dear, new]);
}

#[test]
fn neither_an_abandoned_nor_a_dropped_block_loses_anything() {
    let txs @ [a, b] = [Tx(0, 0, 8, 99), Tx(1, 0, 2, 99)];
    let pool = pool(9, &txs);
    assert_eq!([ready(pool.snapshot()), ready(pool.snapshot())], [txs, txs]);
    pool.follow(basis(0, [1, 1, 0, 0]), &txs.map(Tx::signed), []);
    assert_eq!(pool.pending(), 0);
    let followed = pool.follow(basis(0, [1, 0, 0, 0]), [&a.signed()], txs.map(Tx::signed));
    assert_eq!((followed.returned, ready(pool.snapshot())), (1, vec![b]));
}

#[test]
fn replaced_transactions_are_freed() {
    let pool = pool(9, &[Tx(0, 0, 0, 255), Tx(1, 0, 255, 255)]);
    let replace = |tip| match pool.insert(Tx(0, 0, tip, 255).signed(), 3) {
        Ok(Some(Displaced::Replaced(old))) => Arc::downgrade(&old),
        other => panic!("{other:?}"),
    };
    let replaced: Vec<_> = (1..200).map(replace).collect();
    assert!(replaced.iter().filter_map(Weak::upgrade).count() <= pool.pending() + 1);
}

thread_local!(static COPIES: Cell<usize> = const { Cell::new(0) });

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Counted(u32);

impl Clone for Counted {
    fn clone(&self) -> Self {
        COPIES.set(COPIES.get() + 1);
        Self(self.0)
    }
}

#[test]
fn a_snapshot_copies_one_value_and_a_change_one_path_while_it_is_shared() {
    const DEPTH: usize = 12;
    let heap = BraunHeap::default();
    (1..1 << DEPTH).for_each(|value| heap.push(Counted(value)));
    assert_eq!(COPIES.take(), 0);
    let snapshot = heap.snapshot();
    assert_eq!(COPIES.take(), 1);
    heap.push(Counted(0));
    assert_eq!(COPIES.take(), 2 * (DEPTH - 1));
    drop(snapshot);
    assert!(iter::from_fn(|| heap.pop()).map(|value| value.0).eq((0..1 << DEPTH).rev()));
    assert_eq!(COPIES.take(), 0);
}
