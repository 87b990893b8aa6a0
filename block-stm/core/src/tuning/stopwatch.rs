//! Finds out whether the transactions that are left to the committer are as quick as their costs say,
//! by timing those that it executes.

use super::sharing::SHARING_OVERHEAD;
use std::time::{Duration, Instant};

/// Given cold caches and a slow machine, a transaction may take this many times its cost, or this many
/// times `SHARING_OVERHEAD` if that is more.
const ALLOWANCE: u64 = 4;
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
    /// The time now, if the next transaction should be timed.
    pub(super) fn start(&mut self) -> Option<Instant> {
        self.seen += 1;
        (!self.has_proved_quick() || self.seen.is_multiple_of(SAMPLING)).then(Instant::now)
    }

    /// Takes the timing of a transaction of `cost`. Returns whether the `left` transactions are worth
    /// sharing after all.
    pub(super) fn proves_slow(&mut self, took: Duration, cost: u32, left: usize) -> bool {
        let allowed = Duration::from_nanos(ALLOWANCE * SHARING_OVERHEAD.max(cost.into()));
        (self.quick_in_a_row, self.slow_in_a_row) =
            if took > allowed { (0, self.slow_in_a_row + 1) } else { (self.quick_in_a_row + 1, 0) };
        self.slow_in_a_row >= EVIDENCE && left >= LEAST_LEFT
    }

    pub(super) fn has_proved_quick(&self) -> bool {
        self.quick_in_a_row >= EVIDENCE
    }
}
