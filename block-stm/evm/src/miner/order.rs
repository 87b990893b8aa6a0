//! The order in which candidates are tried.

use crate::RecoveredTx;
use alloy_consensus::Transaction;
use alloy_primitives::map::AddressMap;
use std::{cmp::Reverse, collections::BinaryHeap};

/// Positions in `candidates`: the highest tip first, among each sender's lowest nonce not yet
/// taken. Equal tips keep the order given, and one that cannot pay the base fee comes last.
pub(super) fn by_priority(candidates: &[RecoveredTx], base_fee: u64) -> Vec<usize> {
    let priority =
        |index: usize| (candidates[index].effective_tip_per_gas(base_fee), Reverse(index));
    let mut by_nonce: Vec<usize> = (0..candidates.len()).collect();
    by_nonce.sort_by_cached_key(|&index| (Reverse(candidates[index].nonce()), priority(index)));

    // From the last to the first, each candidate learns which of its sender's follows it.
    let mut firsts = AddressMap::with_capacity_and_hasher(candidates.len(), Default::default());
    let mut followers = vec![None; candidates.len()];
    for index in by_nonce {
        followers[index] = firsts.insert(candidates[index].signer(), index);
    }

    let mut heads: BinaryHeap<_> = firsts.into_values().map(priority).collect();
    let mut order = Vec::with_capacity(candidates.len());
    while let Some((_, Reverse(index))) = heads.pop() {
        order.push(index);
        heads.extend(followers[index].map(priority));
    }
    order
}
