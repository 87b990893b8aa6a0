//! Which transactions start before their turn.
//!
//! A long transaction that starts late ends the block alone, while the other threads idle. One that
//! starts early is more likely to read stale state, so only those do that are a large part of the block.

use std::cmp::Reverse;

/// A long transaction costs at least one part in this many of the block.
const SHARE: u64 = 16;
/// It also costs at least this many nanoseconds. A shorter wait at the block's end is not worth the risk.
pub(super) const LEAST_COST: u64 = 250_000;

/// The long transactions, the longest first.
pub(super) fn longest(costs: &[u32]) -> Vec<usize> {
    let total: u64 = costs.iter().copied().map(u64::from).sum();
    let is_long = |&tx: &usize| u64::from(costs[tx]) >= LEAST_COST.max(total / SHARE);
    let mut long: Vec<usize> = (0..costs.len()).filter(is_long).collect();
    long.sort_by_key(|&tx| Reverse(costs[tx]));
    long
}
