//! Every primitive that the engine's threads share. With `--cfg loom` the model checker's take
//! their place, and nothing spins or depends on a random seed.

#[cfg(loom)]
use loom as imp;
#[cfg(not(loom))]
use std as imp;

pub(crate) use imp::sync::atomic::{
    AtomicBool, AtomicU8, AtomicU32, AtomicU64, AtomicUsize,
    Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst},
    fence,
};
pub(crate) use imp::sync::{Condvar, MutexGuard};
pub(crate) use imp::{hint::spin_loop, thread};
pub(crate) use std::sync::Arc;
use std::sync::{PoisonError, TryLockError};

#[cfg(loom)]
pub(crate) use foldhash::fast::FixedState as Hasher;
#[cfg(not(loom))]
pub(crate) use foldhash::fast::RandomState as Hasher;

/// Whether a thread looks again and again before it sleeps.
pub(crate) const SPINS: bool = cfg!(not(loom));

/// Tries before a thread sleeps on a lock. Locks are held for about a microsecond, and waking up
/// takes fifty.
const LOCK_SPINS: u32 = if SPINS { 256 } else { 0 };

/// A mutex without poisoning: a panic under a lock halts the block, whose data is then dropped.
#[derive(Debug, Default)]
pub(crate) struct Mutex<T>(imp::sync::Mutex<T>);

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(imp::sync::Mutex::new(value))
    }

    fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        match self.0.try_lock() {
            Ok(guard) => Some(guard),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        for _ in 0..LOCK_SPINS {
            if let Some(guard) = self.try_lock() {
                return guard;
            }
            (0..4).for_each(|_| spin_loop());
        }
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) fn wait<'a, T>(condvar: &Condvar, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
    condvar.wait(guard).unwrap_or_else(PoisonError::into_inner)
}
