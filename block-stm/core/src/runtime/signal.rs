//! Sleeping until a condition on atomics holds.
//!
//! No wake-up is lost. A sleeper counts itself and then checks the condition; a notifier makes the
//! condition true and then checks the count. Each has a `SeqCst` fence between its two steps, so at
//! least one sees the other. The sleeper holds the lock from its check until it sleeps, so a
//! notifier that saw it cannot signal in between.

use crate::runtime::sync::{
    self, AtomicUsize, Condvar, Mutex, Relaxed, SeqCst, fence, spin_loop, thread,
};
use crate::tuning::PATIENCE;
use crossbeam_utils::CachePadded;
use std::time::{Duration, Instant};

#[derive(Debug, Default)]
pub(crate) struct Signal {
    sleepers: CachePadded<AtomicUsize>,
    lock: Mutex<()>,
    wake: Condvar,
}

impl Signal {
    /// Returns once `ready` has been true.
    pub(crate) fn wait_until(&self, ready: impl Fn() -> bool) {
        self.wait_patiently(PATIENCE, ready);
    }

    /// Like `wait_until`, but stays awake for `patience`.
    pub(crate) fn wait_patiently(&self, patience: Duration, ready: impl Fn() -> bool) {
        if spin_until(patience, &ready) {
            return;
        }
        let mut guard = self.lock.lock();
        self.sleepers.fetch_add(1, Relaxed);
        fence(SeqCst);
        while !ready() {
            guard = sync::wait(&self.wake, guard);
        }
        self.sleepers.fetch_sub(1, Relaxed);
    }

    /// Wakes one sleeper, if there is one and `worthwhile` agrees.
    pub(crate) fn notify_one(&self, worthwhile: impl FnOnce() -> bool) {
        if self.has_sleepers() && worthwhile() {
            drop(self.lock.lock());
            self.wake.notify_one();
        }
    }

    pub(crate) fn notify_all(&self) {
        if self.has_sleepers() {
            drop(self.lock.lock());
            self.wake.notify_all();
        }
    }

    fn has_sleepers(&self) -> bool {
        fence(SeqCst);
        self.sleepers.load(Relaxed) > 0
    }
}

/// Whether `ready` came true within `patience`. Yields, in case the awaited thread has no core.
pub(crate) fn spin_until(patience: Duration, ready: impl Fn() -> bool) -> bool {
    if !sync::SPINS {
        return ready();
    }
    let mut start = None;
    loop {
        // Looks grow rarer, since each takes cache lines from the threads that have work.
        for pauses in [2, 4, 8, 16, 32, 64, 64, 64] {
            if ready() {
                return true;
            }
            (0..if start.is_some() { 64 } else { pauses }).for_each(|_| spin_loop());
        }
        if start.get_or_insert_with(Instant::now).elapsed() > patience {
            return false;
        }
        thread::yield_now();
    }
}
