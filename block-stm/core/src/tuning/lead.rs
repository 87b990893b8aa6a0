//! How much of the block, just ahead of the committer, the other threads leave to it.
//!
//! The fast transaction costs about half as much as a speculative run and its commit. If the other
//! thread takes the very next transactions, the committer finds each under way and must speculate
//! too. If it starts further on, its runs are finished by the time that the committer gets there.

/// About what the other thread needs for a batch, while the committer also has commits to make.
const LEAD_COST: u64 = 70_000;
/// The most transactions in the lead, however cheap they are.
const LEAD_LEN: usize = 64;

/// How many of the next transactions, which have `costs`, are left to the committer. With more
/// than two threads it has its hands full with commits, and gets none.
pub(crate) fn lead(threads: usize, costs: &[u32]) -> usize {
    let mut total = 0;
    let fits = |&&cost: &&u32| {
        total += u64::from(cost);
        total <= LEAD_COST
    };
    if threads == 2 { costs.iter().take(LEAD_LEN).take_while(fits).count() } else { 0 }
}
