//! Every primitive that the engine's threads share, in one place for a model checker to replace.

pub(crate) use std::sync::atomic::{
    AtomicBool, AtomicU8, AtomicU32, AtomicUsize,
    Ordering::{Acquire, Relaxed, Release, SeqCst},
    fence,
};
pub(crate) use std::sync::{Arc, Condvar, MutexGuard};
use std::sync::{PoisonError, TryLockError};
pub(crate) use std::{hint::spin_loop, thread};

/// Tries before a thread sleeps on a lock. Locks are held for about a microsecond, and waking up
/// takes fifty.
const LOCK_SPINS: u32 = 256;

/// A mutex without poisoning: a panic under a lock halts the block, whose data is then dropped.
#[derive(Debug, Default)]
pub(crate) struct Mutex<T>(std::sync::Mutex<T>);

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(std::sync::Mutex::new(value))
    }

    pub(crate) fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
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
