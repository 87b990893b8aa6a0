//! Every primitive that the engine's threads share. With `--cfg loom` the model checker's take
//! their place, and nothing spins or depends on a random seed.

use crate::tuning::LOCK_SPINS;
#[cfg(loom)]
use loom as imp;
#[cfg(not(loom))]
use std as imp;

#[cfg(not(loom_seq_cst))]
pub(crate) use imp::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, AtomicU64, AtomicUsize};
pub(crate) use imp::sync::atomic::{
    Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst},
    fence,
};
pub(crate) use imp::sync::{Condvar, MutexGuard};
pub(crate) use imp::{hint::spin_loop, thread};
#[cfg(loom_seq_cst)]
pub(crate) use seq_cst::{AtomicBool, AtomicU8, AtomicU32, AtomicU64, AtomicUsize};
pub(crate) use std::sync::Arc;
use std::sync::{PoisonError, TryLockError};

#[cfg(loom)]
pub(crate) use foldhash::fast::FixedState as Hasher;
#[cfg(not(loom))]
pub(crate) use foldhash::fast::RandomState as Hasher;

/// Whether a thread looks again and again before it sleeps.
pub(crate) const SPINS: bool = cfg!(not(loom));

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
        for _ in 0..if SPINS { LOCK_SPINS } else { 0 } {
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

/// Sequentially consistent atomics for the model checker. Each use is one step that it can preempt.
/// Trying every stale value as well is too slow beyond one preemption.
#[cfg(loom_seq_cst)]
mod seq_cst {
    use std::sync::atomic;

    macro_rules! atomics {
        ($($name:ident($value:ty)),*) => {$(
            #[derive(Debug, Default)]
            pub(crate) struct $name(atomic::$name, loom::sync::atomic::AtomicU8);

            impl $name {
                pub(crate) fn new(value: $value) -> Self {
                    Self(atomic::$name::new(value), Default::default())
                }
            }

            impl std::ops::Deref for $name {
                type Target = atomic::$name;

                fn deref(&self) -> &Self::Target {
                    self.1.fetch_add(0, super::AcqRel);
                    &self.0
                }
            }
        )*};
    }

    atomics!(AtomicBool(bool), AtomicU8(u8), AtomicU32(u32), AtomicU64(u64), AtomicUsize(usize));
}
