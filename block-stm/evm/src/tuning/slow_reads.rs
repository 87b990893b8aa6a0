//! When a database counts as slow, so that the threads share what they read from it.

use std::time::Duration;

/// Far more than sharing a read costs, and more than a cache miss or a page fault.
pub(crate) const SLOW_READ: Duration = Duration::from_micros(10);
/// One slow read alone may be a lost time slice.
pub(crate) const ENOUGH_SLOW_READS: u32 = 3;
/// A thread times this many of its first reads, and then one in this many.
const SAMPLING: u32 = 16;

/// Whether a thread times the read that follows its first `reads`.
#[inline]
pub(crate) fn is_timed(reads: u32) -> bool {
    reads < SAMPLING || reads.is_multiple_of(SAMPLING)
}
