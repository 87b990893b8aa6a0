//! How far the committer has come, for every thread to see.

use crate::runtime::sync::{AtomicBool, AtomicUsize, Relaxed};
use crossbeam_utils::CachePadded;

/// These values only steer work and carry no data, so `Relaxed` is enough. Sleepers are ordered
/// with them by the fences in `Signal`.
#[derive(Default)]
pub(crate) struct Progress {
    taken: CachePadded<AtomicUsize>,
    deferred: AtomicUsize,
    halted: AtomicBool,
    is_folding: AtomicBool,
}

impl Progress {
    /// How many transactions the committer has taken. Speculating on them is pointless.
    pub(crate) fn taken(&self) -> usize {
        if self.is_halted() { usize::MAX } else { self.taken.load(Relaxed) }
    }

    pub(super) fn take(&self, tx: usize) {
        self.taken.store(tx + 1, Relaxed);
    }

    pub(crate) fn is_halted(&self) -> bool {
        self.halted.load(Relaxed)
    }

    pub(super) fn halt(&self) {
        self.halted.store(true, Relaxed);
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

    /// Whether some transaction can only be run by the committer.
    pub(crate) fn has_deferred(&self) -> bool {
        self.deferred.load(Relaxed) > 0
    }

    pub(super) fn defer(&self) {
        self.deferred.fetch_add(1, Relaxed);
    }

    pub(super) fn take_deferred(&self) {
        self.deferred.fetch_sub(1, Relaxed);
    }
}
