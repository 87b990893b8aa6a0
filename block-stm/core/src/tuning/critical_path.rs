//! Whether a graph has enough work beside its critical path for a second thread.
//!
//! A replay takes at least as long as that path, and as one core's part of the work. Only the rest can
//! be saved, while waking a thread and scheduling every transaction always cost time.

/// The nanoseconds that waking a thread, and waiting for it to leave, add to a block.
const WAKING_COST: u64 = 60_000;
/// The nanoseconds that scheduling adds to a transaction which the committer executes.
const SCHEDULING_COST: u64 = 500;

/// Whether the committer alone would be as fast. `successors` gives the transactions that wait for
/// each one.
pub(super) fn is_serial<'a>(
    costs: &[u32],
    successors: &dyn Fn(usize) -> &'a [u32],
    cores: usize,
) -> bool {
    // For each transaction, the cost of the longest path that begins with it.
    let mut paths = vec![0_u64; costs.len()];
    for (tx, &cost) in costs.iter().enumerate().rev() {
        let rest = successors(tx).iter().map(|&next| paths[next as usize]).max();
        paths[tx] = u64::from(cost) + rest.unwrap_or(0);
    }
    let total: u64 = costs.iter().copied().map(u64::from).sum();
    let saving = total - paths.into_iter().fold(total / cores as u64, u64::max);
    saving < WAKING_COST + SCHEDULING_COST * costs.len() as u64
}
