//! Items that one thread leaves for any other, which can look for them without a lock.

use super::sync::{AtomicBool, Mutex, Relaxed};
use crossbeam_utils::CachePadded;

pub(crate) struct SharedStack<T> {
    items: Mutex<Vec<T>>,
    /// A hint to idle threads, which look again under the lock.
    has_any: CachePadded<AtomicBool>,
}

impl<T> SharedStack<T> {
    pub(crate) fn new() -> Self {
        Self { items: Mutex::new(Vec::new()), has_any: CachePadded::default() }
    }

    pub(crate) fn has_any(&self) -> bool {
        self.has_any.load(Relaxed)
    }

    pub(crate) fn push(&self, item: T) {
        let mut items = self.items.lock();
        items.push(item);
        self.has_any.store(true, Relaxed);
    }

    pub(crate) fn pop(&self) -> Option<T> {
        let mut items = self.has_any().then(|| self.items.lock())?;
        self.has_any.store(items.len() > 1, Relaxed);
        items.pop()
    }
}
