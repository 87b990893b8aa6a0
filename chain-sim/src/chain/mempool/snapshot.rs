//! A miner's own copy of the pool.

use super::{
    entry::{Bid, Entry, Pooled},
    heap::BraunHeap,
};
use alloy_primitives::Address;
use block_stm_evm::NonceOrder;
use std::{iter, sync::Arc};

/// The pool at one instant. Nothing done to either affects the other.
#[derive(Debug)]
pub struct Snapshot {
    heap: BraunHeap<Arc<Entry>>,
    number: u64,
}

/// The transactions that can be mined: the highest tip first, among each sender's next nonce.
#[derive(Debug)]
pub struct Drain<F> {
    snapshot: Snapshot,
    account_nonce: F,
    order: NonceOrder<Arc<Entry>>,
}

impl Snapshot {
    pub(super) fn new(heap: BraunHeap<Arc<Entry>>, number: u64) -> Self {
        Self { heap, number }
    }

    /// Starts on a block whose parent state has these nonces. It need not be the pool's head.
    pub fn drain<F: Fn(Address) -> u64>(self, account_nonce: F) -> Drain<F> {
        Drain { snapshot: self, account_nonce, order: NonceOrder::default() }
    }

    /// Every transaction, from the highest tip down and whatever its nonce.
    pub fn into_all(self) -> impl Iterator<Item = Arc<Pooled>> {
        iter::from_fn(move || self.pop()).map(|entry| Arc::clone(&entry.pooled))
    }

    fn pop(&self) -> Option<Arc<Entry>> {
        iter::from_fn(|| self.heap.pop()).find(|entry| entry.is_in(self.number))
    }
}

impl<F: Fn(Address) -> u64> Drain<F> {
    /// Removes all that has not been given out, from the highest tip down. Once the iterator has
    /// ended, those are out of turn by their nonce, or cannot pay the base fee.
    pub fn take_rest(&mut self) -> Vec<Arc<Pooled>> {
        let mut rest: Vec<_> = self.order.take_waiting().collect();
        rest.sort_unstable_by(|a, b| b.cmp(a));
        rest.extend(iter::from_fn(|| self.snapshot.pop()));
        rest.iter().map(|entry| Arc::clone(&entry.pooled)).collect()
    }
}

impl<F: Fn(Address) -> u64> Iterator for Drain<F> {
    type Item = Arc<Pooled>;

    fn next(&mut self) -> Option<Arc<Pooled>> {
        let by_tip = iter::from_fn(|| {
            let entry = self.snapshot.pop()?;
            if let Bid::BelowBaseFee { .. } = entry.bid {
                self.snapshot.heap.push(entry);
                return None;
            }
            let (sender, nonce) = entry.slot();
            Some((sender, nonce, entry))
        });
        self.order.next(by_tip, &self.account_nonce).map(|entry| Arc::clone(&entry.pooled))
    }
}
