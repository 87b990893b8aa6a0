//! When a database counts as slow, so that the threads share what they read from it.

use std::time::Duration;

/// Far more than sharing a read costs, and more than a cache miss or a page fault.
pub(crate) const SLOW_READ: Duration = Duration::from_micros(10);
/// One slow read alone may be a lost time slice.
const LEAST_SLOW_READS: u32 = 3;
/// A long block meets more interrupts, so it needs one more slow read for each this many that are timed.
const TIMED_PER_SLOW_READ: u32 = 64;
/// A thread times this many of its first reads, and then one in this many.
const SAMPLING: u32 = 16;

/// Whether a thread times the read that follows its first `reads`.
#[inline]
pub(crate) fn is_timed(reads: u32) -> bool {
    reads < SAMPLING || reads.is_multiple_of(SAMPLING)
}

/// Whether the database is slow, if all threads together have timed `slow_reads`, the last of them
/// on a thread that has made `reads`.
pub(crate) fn are_enough(slow_reads: u32, reads: u32) -> bool {
    slow_reads >= LEAST_SLOW_READS + reads / (SAMPLING * TIMED_PER_SLOW_READ)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// After how many reads a database counts as slow, if `is_slow` says which timed reads are.
    fn found_slow_after(is_slow: impl Fn(u32) -> bool) -> Option<u32> {
        let timed = (0..1_000_000).filter(|&reads| is_timed(reads));
        let slow = (0..).zip(timed).filter(|&(number, _)| is_slow(number));
        let mut counted = (1..).zip(slow.map(|(_, before)| before + 1));
        counted.find(|&(slow_reads, reads)| are_enough(slow_reads, reads)).map(|(_, reads)| reads)
    }

    #[test]
    fn rare_interrupts_do_not_make_a_database_slow_however_long_the_block_is() {
        assert_eq!(found_slow_after(|number| number % 1_000 == 0), None);
    }

    #[test]
    fn a_slow_database_is_found_at_once_and_one_that_turns_slow_soon_after() {
        assert_eq!(found_slow_after(|_| true), Some(3));
        assert!(found_slow_after(|number| number % 10 == 0).is_some_and(|reads| reads < 100));
        assert!(found_slow_after(|number| number >= 1_000).is_some_and(|reads| reads < 16_100));
    }
}
