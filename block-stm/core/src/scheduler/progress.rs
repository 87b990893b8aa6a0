//! How far the committer has come, for every thread to see.

use crate::runtime::sync::{AtomicBool, AtomicUsize, Relaxed};
use crossbeam_utils::CachePadded;

/// These values only steer work and carry no data, so `Relaxed` is enough. Sleepers are ordered
/// with them by the fences in `Signal`.
#[derive(Default)]
pub(crate) struct Progress {
    commit_idx: CachePadded<AtomicUsize>,
    /// How many transactions have the status `LeftToCommitter`.
    left_to_committer: AtomicUsize,
    is_halted: AtomicBool,
    is_folding: AtomicBool,
    is_closed: AtomicBool,
}

impl Progress {
    /// The first transaction that the committer has not taken. After a halt it is past every one.
    pub(crate) fn commit_idx(&self) -> usize {
        if self.is_halted() { usize::MAX } else { self.commit_idx.load(Relaxed) }
    }

    pub(super) fn set_commit_idx(&self, commit_idx: usize) {
        self.commit_idx.store(commit_idx, Relaxed);
    }

    pub(crate) fn is_halted(&self) -> bool {
        self.is_halted.load(Relaxed)
    }

    pub(super) fn halt(&self) {
        self.is_halted.store(true, Relaxed);
    }

    /// Whether the ledger has taken its last step, and so has no more jobs to give.
    pub(super) fn is_closed(&self) -> bool {
        self.is_closed.load(Relaxed)
    }

    pub(crate) fn close(&self) {
        self.is_closed.store(true, Relaxed);
    }

    /// Whether the committer's last commit was that of a stretch.
    pub(crate) fn is_folding(&self) -> bool {
        self.is_folding.load(Relaxed)
    }

    pub(super) fn set_folding(&self, is_folding: bool) {
        if self.is_folding() != is_folding {
            self.is_folding.store(is_folding, Relaxed);
        }
    }

    pub(crate) fn is_any_left_to_committer(&self) -> bool {
        self.left_to_committer.load(Relaxed) > 0
    }

    pub(super) fn count_left_to_committer(&self) {
        self.left_to_committer.fetch_add(1, Relaxed);
    }

    pub(super) fn uncount_left_to_committer(&self) {
        self.left_to_committer.fetch_sub(1, Relaxed);
    }
}
