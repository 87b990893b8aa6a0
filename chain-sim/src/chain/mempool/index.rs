//! What is in the pool, and the rules for getting in.

use super::entry::{Bid, Entry, Pooled, Slot};
use alloy_consensus::Transaction;
use alloy_primitives::{Address, map::HashMap};
use std::{collections::BTreeSet, fmt, num::NonZeroUsize, sync::Arc};

/// What the pool knows of the chain's head.
pub struct Basis {
    /// The base fee of the next block; zero before London.
    pub base_fee: u64,
    /// The nonce that an account's next transaction must have.
    pub nonce: Box<dyn Fn(Address) -> u64 + Send>,
}

impl fmt::Debug for Basis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Basis").field("base_fee", &self.base_fee).finish_non_exhaustive()
    }
}

/// Why a transaction was not taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// The chain has passed its nonce.
    #[error("nonce {found} too low, expected {expected}")]
    NonceTooLow {
        /// The transaction's.
        found: u64,
        /// The account's.
        expected: u64,
    },
    /// The same transaction is waiting.
    #[error("it is already in the pool")]
    Known,
    /// It does not outbid the one that it would replace.
    #[error("another transaction with its nonce pays as much or more")]
    Underpriced,
    /// It would be the one to be evicted.
    #[error("the pool is full of transactions that pay as much or more")]
    Full,
}

/// A transaction that gave way to a new one.
#[derive(Debug, PartialEq, Eq)]
pub enum Displaced {
    /// It had the same sender and nonce.
    Replaced(Arc<Pooled>),
    /// It was the cheapest in a full pool.
    Evicted(Arc<Pooled>),
}

#[derive(Debug)]
pub(super) struct Index {
    basis: Basis,
    capacity: NonZeroUsize,
    by_slot: HashMap<Slot, Arc<Entry>>,
    /// The cheapest first.
    pub(super) by_rank: BTreeSet<Arc<Entry>>,
    /// Up to this base fee, no fee cap lowers any entry's tip.
    uncapped_to: u128,
    /// The number of the next snapshot.
    pub(super) snapshots: u64,
    /// How many entries have left the index but are still in the heap.
    pub(super) dead: usize,
}

impl Index {
    pub(super) fn new(basis: Basis, capacity: NonZeroUsize) -> Self {
        let (by_slot, by_rank) = Default::default();
        Self { basis, capacity, by_slot, by_rank, uncapped_to: u128::MAX, snapshots: 0, dead: 0 }
    }

    /// The new entry is for the caller to put into the heap.
    pub(super) fn admit(
        &mut self,
        pooled: Arc<Pooled>,
    ) -> Result<(Arc<Entry>, Option<Displaced>), Refusal> {
        let entry = Entry::new(pooled, self.basis.base_fee);
        let slot @ (sender, found) = entry.slot();
        let expected = (self.basis.nonce)(sender);
        if found < expected {
            return Err(Refusal::NonceTooLow { found, expected });
        }
        let displaced = if let Some(old) = self.by_slot.get(&slot) {
            if old.pooled.tx.tx_hash() == entry.pooled.tx.tx_hash() {
                return Err(Refusal::Known);
            } else if entry.bid <= old.bid {
                return Err(Refusal::Underpriced);
            }
            self.remove(slot).map(Displaced::Replaced)
        } else if self.by_slot.len() >= self.capacity.get() {
            let cheapest = self.by_rank.first().filter(|cheapest| **cheapest < entry);
            self.remove(cheapest.ok_or(Refusal::Full)?.slot()).map(Displaced::Evicted)
        } else {
            None
        };
        self.add(&entry);
        Ok((entry, displaced))
    }

    pub(super) fn remove(&mut self, slot: Slot) -> Option<Arc<Pooled>> {
        let entry = self.by_slot.remove(&slot)?;
        self.by_rank.remove(&entry);
        entry.leave_before(self.snapshots);
        self.dead += 1;
        Some(Arc::clone(&entry.pooled))
    }

    /// Gives new entries, for the heap, to the transactions whose bid changes.
    pub(super) fn rebase(&mut self, basis: Basis) -> Vec<Arc<Entry>> {
        let (old, new) = (self.basis.base_fee, basis.base_fee);
        self.basis = basis;
        if old == new || u128::from(old.max(new)) <= self.uncapped_to {
            return Vec::new();
        }
        let limits = self.by_rank.iter().map(|entry| uncapped_to(entry));
        self.uncapped_to = limits.min().unwrap_or(u128::MAX);
        let moved =
            self.by_rank.iter().filter(|entry| entry.bid != Bid::new(&entry.pooled.tx, new));
        let moved: Vec<_> = moved.map(|entry| Entry::new(Arc::clone(&entry.pooled), new)).collect();
        for entry in &moved {
            self.remove(entry.slot());
            self.add(entry);
        }
        moved
    }

    fn add(&mut self, entry: &Arc<Entry>) {
        self.uncapped_to = self.uncapped_to.min(uncapped_to(entry));
        self.by_slot.insert(entry.slot(), Arc::clone(entry));
        self.by_rank.insert(Arc::clone(entry));
    }
}

fn uncapped_to(entry: &Entry) -> u128 {
    let tx = &entry.pooled.tx;
    tx.max_fee_per_gas().saturating_sub(tx.priority_fee_or_price())
}
