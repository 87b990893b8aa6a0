//! Finds out whether the transactions that a block calls cheap really are, by timing those that
//! the committer executes.

use super::sharing::SHARING_OVERHEAD;
use std::time::{Duration, Instant};

/// What a cheap transaction may take, given cold caches and a slow machine.
const ALLOWANCE: Duration = Duration::from_nanos(4 * SHARING_OVERHEAD);
/// How many timings in a row must agree. One alone may be a page fault or a lost time slice.
const EVIDENCE: u32 = 6;
/// Once they have proved quick, one in this many is still timed.
const SAMPLING: u32 = 8;

/// Fewer transactions than this do not repay publishing the writes of all before them.
const LEAST_LEFT: usize = 4;

#[derive(Default)]
pub(super) struct Stopwatch {
    seen: u32,
    quick_in_a_row: u32,
    slow_in_a_row: u32,
}

impl Stopwatch {
    /// The time now, if the next cheap transaction should be timed.
    pub(super) fn start(&mut self) -> Option<Instant> {
        self.seen += 1;
        (!self.has_proved_quick() || self.seen.is_multiple_of(SAMPLING)).then(Instant::now)
    }

    /// Takes a timing. Returns whether the `left` transactions are worth sharing after all.
    pub(super) fn proves_slow(&mut self, took: Duration, left: usize) -> bool {
        (self.quick_in_a_row, self.slow_in_a_row) = if took > ALLOWANCE {
            (0, self.slow_in_a_row + 1)
        } else {
            (self.quick_in_a_row + 1, 0)
        };
        self.slow_in_a_row >= EVIDENCE && left >= LEAST_LEFT
    }

    pub(super) fn has_proved_quick(&self) -> bool {
        self.quick_in_a_row >= EVIDENCE
    }
}
