//! The threads that help the caller with one block, whichever protocol they follow.

use crate::access::Key;
use crate::runtime::sync::{AtomicUsize, Mutex, Relaxed};
use crate::stats::Stats;
use scopeguard::ScopeGuard;
use std::mem;

pub(super) struct Helpers<K> {
    /// It only has to give each thread a number of its own, so `Relaxed` is enough.
    next_thread: AtomicUsize,
    stats: Mutex<Stats<K>>,
}

impl<K: Key> Helpers<K> {
    pub(super) fn new() -> Self {
        Self { next_thread: AtomicUsize::new(1), stats: Mutex::default() }
    }

    /// A number for a thread that joins. The caller has zero.
    pub(super) fn next_thread(&self) -> usize {
        self.next_thread.fetch_add(1, Relaxed)
    }

    /// Does one thread's `work`, and keeps its counts. If that panics, `halt` is called, so that no
    /// other thread is left waiting.
    pub(super) fn work(&self, halt: impl FnOnce(), work: impl FnOnce() -> Stats<K>) {
        let halt_on_panic = scopeguard::guard((), |()| halt());
        let stats = work();
        ScopeGuard::into_inner(halt_on_panic);
        self.stats.lock().absorb(stats);
    }

    /// Adds the counts of the threads that have left to the caller's.
    pub(super) fn add_stats_to(&self, mut stats: Stats<K>) -> Stats<K> {
        stats.absorb(mem::take(&mut self.stats.lock()));
        stats
    }
}
