//! A miner's own copy of the pool.

use super::{
    entry::{Bid, Entry, Pooled, Slot},
    heap::BraunHeap,
};
use alloy_primitives::{
    Address,
    map::{AddressMap, HashMap},
};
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
    /// For the senders met so far.
    next_nonce: AddressMap<u64>,
    /// Those that came up before their nonce's turn. They outbid all that is left in the heap.
    parked: HashMap<Slot, Arc<Entry>>,
    /// The slot after the one that was given out last.
    follower: Option<Slot>,
}

impl Snapshot {
    pub(super) fn new(heap: BraunHeap<Arc<Entry>>, number: u64) -> Self {
        Self { heap, number }
    }

    /// Starts on a block whose parent state has these nonces. It need not be the pool's head.
    pub fn drain<F: Fn(Address) -> u64>(self, account_nonce: F) -> Drain<F> {
        let (next_nonce, parked) = Default::default();
        Drain { snapshot: self, account_nonce, next_nonce, parked, follower: None }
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
        let mut rest: Vec<_> = self.parked.drain().map(|(_, entry)| entry).collect();
        rest.sort_unstable_by(|a, b| b.cmp(a));
        rest.extend(iter::from_fn(|| self.snapshot.pop()));
        rest.iter().map(|entry| Arc::clone(&entry.pooled)).collect()
    }

    fn pop_ready(&mut self) -> Option<Arc<Entry>> {
        loop {
            let entry = self.snapshot.pop()?;
            if let Bid::BelowBaseFee { .. } = entry.bid {
                self.snapshot.heap.push(entry);
                return None;
            }
            let (sender, nonce) = entry.slot();
            let next = self.next_nonce.entry(sender);
            if nonce == *next.or_insert_with(|| (self.account_nonce)(sender)) {
                return Some(entry);
            }
            self.parked.insert((sender, nonce), entry);
        }
    }
}

impl<F: Fn(Address) -> u64> Iterator for Drain<F> {
    type Item = Arc<Pooled>;

    fn next(&mut self) -> Option<Arc<Pooled>> {
        let follower = self.follower.take().and_then(|slot| self.parked.remove(&slot));
        let entry = follower.or_else(|| self.pop_ready())?;
        let (sender, nonce) = entry.slot();
        let next = nonce.saturating_add(1);
        self.next_nonce.insert(sender, next);
        self.follower = Some((sender, next));
        Some(Arc::clone(&entry.pooled))
    }
}
