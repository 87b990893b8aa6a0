//! How long threads wait, and who waits at all.

use std::time::Duration;

/// How long a thread stays awake without work: about what sleeping and waking would cost.
pub(crate) const PATIENCE: Duration = Duration::from_micros(60);

/// How long it stays awake if it will soon be needed: at a join, between two stretches, and in a
/// replay, where a task that ends loses its speculator.
pub(crate) const LINGER: Duration = Duration::from_micros(300);

/// Tries before a thread sleeps on a lock. Locks are held for about a microsecond, and waking up
/// takes fifty.
pub(crate) const LOCK_SPINS: u32 = 256;

/// How many sleepers a thread wakes when it finds more work than it can do. The waker pays for each,
/// and with two the number of threads at work doubles in every round.
pub(crate) const WAKE_FANOUT: usize = 2;

/// The shortest grace period. A shorter one would cancel heavy transactions that are not stale.
const LEAST_GRACE: Duration = Duration::from_millis(10);

/// With more threads than this the committer does not speculate: its own work is the bottleneck,
/// and a long incarnation would hold it up.
pub(super) const MOST_THREADS_TO_SPECULATE: usize = 8;

/// As long as the block has taken so far, so an incarnation can at most double the block's time.
pub(super) fn grace_period(elapsed: Duration) -> Duration {
    LEAST_GRACE.max(elapsed)
}
