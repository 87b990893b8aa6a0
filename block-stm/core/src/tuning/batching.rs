//! How many tasks a thread claims at once.
//!
//! Each claim moves a counter's cache line between cores, which costs as much as a cheap transaction.

/// A batch of executions is worth about this many nanoseconds, and has at most this many of them.
const BATCH_COST: u64 = 24_000;
const BATCH_LEN: usize = 32;
/// Near the end of the work, batches shrink so that each thread can still get this many.
const BATCHES_PER_THREAD: usize = 4;
pub(super) const VALIDATION_BATCH: usize = 8;

fn longest_batch(available: usize, threads: usize) -> usize {
    (available / (BATCHES_PER_THREAD * threads)).clamp(1, BATCH_LEN)
}

/// How many transactions to claim of those that are left, which have `costs`.
pub(super) fn execution_batch(costs: &[u32], threads: usize) -> usize {
    count_within(BATCH_COST, costs.iter().take(longest_batch(costs.len(), threads))).max(1)
}

pub(super) fn is_full(batch: &[usize], costs: &[u32], ready: usize, threads: usize) -> bool {
    batch.len() >= longest_batch(ready, threads)
        || batch.iter().map(|&tx| u64::from(costs[tx])).sum::<u64>() >= BATCH_COST
}

/// How many of the first `costs` add up to at most `total`.
pub(super) fn count_within<'a>(total: u64, costs: impl Iterator<Item = &'a u32>) -> usize {
    let mut sum = 0;
    let fits = |&&cost: &&u32| {
        sum += u64::from(cost);
        sum <= total
    };
    costs.take_while(fits).count()
}
