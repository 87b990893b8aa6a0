//! How many runs to commit at once, and over how many shards.
//!
//! A stretch costs a fork and a join, so a short one is committed singly. A stale run wastes the
//! work on all that follow it, so a stretch is no longer than the recent row of runs that held.

use std::ops::RangeInclusive;

/// Fewer runs than this are committed in less time than a fork and a join take.
const SHORTEST: usize = 16;
/// Half of the scheduler's window, so that the other threads have work during a commit.
const LONGEST: usize = crate::scheduler::WINDOW / 2;
/// With more, the shard of the fee or of a busy contract takes longer than all others anyway.
const MOST_SHARDS: usize = 32;
/// A shard with fewer transactions than this costs more in forks than it saves.
const TRANSACTIONS_PER_SHARD: usize = 48;
/// The runs that one job takes from their slots. Under the model checker it is one, so that the
/// smallest blocks take theirs in parallel too.
pub(crate) const TAKEN_AT_ONCE: usize = if cfg!(loom) { 1 } else { 64 };
/// Far more fast transactions than the committer runs while the other threads wake up.
const SERIAL_ROW: usize = 256;
/// A stale run divides the limit by this.
const SETBACK: usize = 4;

/// The number of shards for `threads` threads; one means that runs are only committed singly.
/// With two threads the committer keeps up with the other, and shards make mainnet blocks 4% slower.
pub(crate) fn shards(threads: usize, transactions: usize) -> usize {
    let most = (transactions / TRANSACTIONS_PER_SHARD).clamp(2, MOST_SHARDS);
    if threads > 2 && transactions >= 2 * SHORTEST { threads.min(most) } else { 1 }
}

pub(crate) struct Stretching {
    shortest: usize,
    limit: usize,
    fast_in_a_row: usize,
}

impl Stretching {
    /// With `is_forced`, for tests, even a single run is a stretch.
    pub(crate) fn new(is_forced: bool) -> Self {
        Self { shortest: if is_forced { 1 } else { SHORTEST }, limit: SHORTEST, fast_in_a_row: 0 }
    }

    /// The lengths that the next stretch may have.
    pub(crate) fn lengths(&self) -> RangeInclusive<usize> {
        self.shortest..=self.limit
    }

    pub(crate) fn note_held(&mut self, runs: usize) {
        self.limit = (self.limit + runs).min(LONGEST);
        if runs > 0 {
            self.fast_in_a_row = 0;
        }
    }

    pub(crate) fn note_fast(&mut self) {
        self.fast_in_a_row += 1;
    }

    /// Whether no run has held for so long that the block is taken to be one chain. Scheduling a
    /// chain of transfers would double its time.
    pub(crate) fn is_serial(&self) -> bool {
        self.fast_in_a_row >= SERIAL_ROW
    }

    pub(crate) fn note_stale(&mut self) {
        self.limit /= SETBACK;
    }
}
