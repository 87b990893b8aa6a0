//! How much of the block, just ahead of the committer, the other threads leave to it.
//!
//! The fast transaction costs about half as much as an incarnation and its commit. If the other
//! thread takes the very next transactions, the committer finds each under way and must speculate
//! too. If it starts further on, it has finished by the time that the committer gets there.

use super::batching::count_within;

/// About what the other thread needs for a batch, while the committer also has commits to make.
const LEAD_COST: u64 = 70_000;
/// The most transactions in the lead, however cheap they are.
const LEAD_LEN: usize = 64;

/// How many of the next transactions, which have `costs`, are left to the committer. With more
/// than two threads it is busy with commits, and gets none.
pub(super) fn lead(costs: &[u32], threads: usize) -> usize {
    if threads == 2 { count_within(LEAD_COST, costs.iter().take(LEAD_LEN)) } else { 0 }
}
