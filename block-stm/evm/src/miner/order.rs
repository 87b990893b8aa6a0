//! The order in which candidates are tried.

use crate::RecoveredTx;
use alloy_consensus::Transaction;
use alloy_primitives::Address;
use alloy_primitives::map::{AddressMap, HashMap};
use std::cmp::Reverse;

/// Turns transactions that come highest tip first into the miner's order: the highest tip first,
/// among each sender's next nonce. A pool can use it to hand the miner no more than fits a block.
#[derive(Debug)]
pub struct NonceOrder<T> {
    /// For the senders met so far.
    next_nonce: AddressMap<u64>,
    /// Those that came before their nonce's turn. They outbid all that have not come yet.
    waiting: HashMap<(Address, u64), T>,
    /// The sender and the nonce that follow the transaction that was given out last.
    follower: Option<(Address, u64)>,
}

impl<T> Default for NonceOrder<T> {
    fn default() -> Self {
        Self { next_nonce: AddressMap::default(), waiting: HashMap::default(), follower: None }
    }
}

impl<T> NonceOrder<T> {
    /// The next transaction in order. `by_tip` gives those that have not come yet, each with its
    /// sender and nonce, and `first_nonce` the nonce that a sender starts at.
    pub fn next(
        &mut self,
        by_tip: impl IntoIterator<Item = (Address, u64, T)>,
        first_nonce: impl Fn(Address) -> u64,
    ) -> Option<T> {
        let follower = self.follower.take();
        let follower = follower.and_then(|at| Some((at.0, at.1, self.waiting.remove(&at)?)));
        for (sender, nonce, tx) in follower.into_iter().chain(by_tip) {
            let next = self.next_nonce.entry(sender).or_insert_with(|| first_nonce(sender));
            if nonce == *next {
                *next = nonce.saturating_add(1);
                self.follower = Some((sender, *next));
                return Some(tx);
            }
            self.waiting.insert((sender, nonce), tx);
        }
        None
    }

    /// Takes out the transactions that still wait for their turn, in no particular order.
    pub fn take_waiting(&mut self) -> impl Iterator<Item = T> {
        self.waiting.drain().map(|(_, tx)| tx)
    }
}

/// Positions in `candidates`, in the miner's order. Equal tips keep the order given, and one that
/// cannot pay the base fee comes last.
pub(super) fn by_priority(candidates: &[RecoveredTx], base_fee: u64) -> Vec<usize> {
    let place = |(index, tx): (usize, &RecoveredTx)| {
        (tx.nonce(), Reverse(tx.effective_tip_per_gas(base_fee)), index)
    };
    let mut places: Vec<_> = candidates.iter().enumerate().map(place).collect();
    places.sort_unstable();
    // Only execution can tell which of repeated nonces is valid, or whether a gap is closed. So each
    // candidate is tried, and its rank among its sender's stands in for its nonce.
    let mut counts = AddressMap::with_capacity_and_hasher(candidates.len(), Default::default());
    for (nonce, _, index) in &mut places {
        let count: &mut u64 = counts.entry(candidates[*index].signer()).or_default();
        (*nonce, *count) = (*count, *count + 1);
    }
    places.sort_unstable_by_key(|&(_, tip, index)| (tip, index));
    let mut by_tip = places.into_iter().map(|(rank, _, at)| (candidates[at].signer(), rank, at));
    counts.clear();
    let mut order = NonceOrder { next_nonce: counts, ..NonceOrder::default() };
    std::iter::from_fn(|| order.next(&mut by_tip, |_| 0)).collect()
}
