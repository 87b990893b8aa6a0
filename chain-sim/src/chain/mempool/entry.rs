//! A transaction in the pool, and its rank.

use super::sync::atomic::{AtomicU64, Ordering::Relaxed};
use alloy_consensus::Transaction;
use alloy_primitives::Address;
use block_stm_evm::RecoveredTx;
use std::{
    cmp::{Ordering, Reverse},
    sync::Arc,
};

/// A transaction as it was handed in.
#[derive(Debug, PartialEq, Eq)]
pub struct Pooled {
    /// The transaction.
    pub tx: RecoveredTx,
    /// Of equal tips the lowest ticket goes first. The caller numbers them, so that the order does
    /// not depend on which thread came first.
    pub ticket: u64,
}

/// A sender and a nonce. The pool holds one transaction for each.
pub(super) type Slot = (Address, u64);

pub(super) fn slot(tx: &RecoveredTx) -> Slot {
    (tx.signer(), tx.nonce())
}

/// What a transaction offers at some base fee, from the worst to the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Bid {
    BelowBaseFee { max_fee: u128 },
    Tip(u128),
}

impl Bid {
    pub(super) fn new(tx: &RecoveredTx, base_fee: u64) -> Self {
        let below = Self::BelowBaseFee { max_fee: tx.max_fee_per_gas() };
        tx.effective_tip_per_gas(base_fee).map_or(below, Self::Tip)
    }
}

/// A heap cannot remove from its middle, so an entry that leaves the pool is only marked.
#[derive(Debug)]
pub(super) struct Entry {
    pub(super) bid: Bid,
    pub(super) pooled: Arc<Pooled>,
    /// The number of the first snapshot that lacks it. Relaxed is enough: the pool's lock orders the
    /// store before such a snapshot, and for an earlier one both values mean the same.
    left_before: AtomicU64,
}

impl Entry {
    pub(super) fn new(pooled: Arc<Pooled>, base_fee: u64) -> Arc<Self> {
        let bid = Bid::new(&pooled.tx, base_fee);
        Arc::new(Self { bid, pooled, left_before: AtomicU64::new(u64::MAX) })
    }

    pub(super) fn slot(&self) -> Slot {
        slot(&self.pooled.tx)
    }

    pub(super) fn leave_before(&self, snapshot: u64) {
        self.left_before.store(snapshot, Relaxed);
    }

    pub(super) fn is_in(&self, snapshot: u64) -> bool {
        snapshot < self.left_before.load(Relaxed)
    }
}

impl Ord for Entry {
    fn cmp(&self, other: &Self) -> Ordering {
        let place = |entry: &Self| Reverse((entry.pooled.ticket, entry.slot()));
        self.bid.cmp(&other.bid).then_with(|| place(self).cmp(&place(other)))
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Entry {}
