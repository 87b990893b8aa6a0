//! How many incarnations to commit at once, and over how many shards.
//!
//! A stretch costs a fork and a join, so a short one is committed singly. A stale incarnation wastes
//! the work on all that follow it in its stretch. So the limit on the length grows by one with each
//! incarnation that is committed, and a stale one divides it, which keeps the waste linear.

use super::SPECULATION_WINDOW;
use std::ops::RangeInclusive;

/// Fewer incarnations than this are committed in less time than a fork and a join take.
const SHORTEST: usize = 16;
/// Half of the window, so that the other threads have work during a commit.
const LONGEST: usize = SPECULATION_WINDOW / 2;
/// A stale incarnation divides the limit by this.
const SETBACK: usize = 4;
/// With more, the shard of the fee or of a busy contract takes longer than all others anyway.
const MOST_SHARDS: usize = 32;
/// A shard with fewer transactions than this costs more in forks than it saves.
const TRANSACTIONS_PER_SHARD: usize = 48;
/// Under the model checker it is one, so that even the smallest stretch is taken by several jobs.
pub(super) const TAKEN_PER_JOB: usize = if cfg!(loom) { 1 } else { 64 };

/// The number of shards for `threads` threads; one means that there are no stretches.
pub(super) fn shards(threads: usize, transactions: usize) -> usize {
    let most = (transactions / TRANSACTIONS_PER_SHARD).clamp(2, MOST_SHARDS);
    if transactions >= 2 * SHORTEST { threads.min(most) } else { 1 }
}

/// Whether an incarnation that ends `ahead` transactions before its turn will probably be committed
/// in a stretch. The committer keeps up with a single worker, so that worker's incarnations gather
/// only while the committer is held up.
pub(super) fn is_likely_in_stretch(ahead: usize, threads: usize) -> bool {
    threads > 2 || ahead >= SHORTEST
}

pub(super) struct StretchLength {
    shortest: usize,
    limit: usize,
}

impl StretchLength {
    /// With `is_forced`, even a single incarnation is a stretch.
    pub(super) fn new(is_forced: bool) -> Self {
        Self { shortest: if is_forced { 1 } else { SHORTEST }, limit: SHORTEST }
    }

    pub(super) fn allowed(&self) -> RangeInclusive<usize> {
        self.shortest..=self.limit
    }

    pub(super) fn grow(&mut self) {
        self.limit = (self.limit + 1).min(LONGEST);
    }

    pub(super) fn shrink(&mut self) {
        self.limit /= SETBACK;
    }
}
