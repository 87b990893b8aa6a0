//! Committed runs, left by the committer for another thread to free.

use crate::runtime::sync::{AtomicBool, Mutex, Relaxed};
use crossbeam_utils::CachePadded;

pub(super) struct Spent<T> {
    heaps: Mutex<Vec<T>>,
    /// A hint to idle threads, which look again under the lock.
    has_any: CachePadded<AtomicBool>,
}

impl<T> Spent<T> {
    pub(super) fn new() -> Self {
        Self { heaps: Mutex::new(Vec::new()), has_any: CachePadded::default() }
    }

    pub(super) fn has_any(&self) -> bool {
        self.has_any.load(Relaxed)
    }

    pub(super) fn push(&self, heap: T) {
        let mut heaps = self.heaps.lock();
        heaps.push(heap);
        self.has_any.store(true, Relaxed);
    }

    pub(super) fn pop(&self) -> Option<T> {
        let mut heaps = self.has_any().then(|| self.heaps.lock())?;
        self.has_any.store(heaps.len() > 1, Relaxed);
        heaps.pop()
    }
}
