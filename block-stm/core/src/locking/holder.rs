//! The locks of one thread's run.
//!
//! A VM does not know at a read what it will do with the value. So a key is locked in the mode that
//! its last user needed, and the locks are upgraded when the run is over and its needs are known.

use super::locks::{Grant, LockRequest, Locks};
use super::profile::{Profile, Use};
use super::table::{LockId, LockMode};
use crate::access::{Change, Key, Origin, Read, Value, Writes};
use crate::host::{Interruption, Supervisor};
use crate::memory::{Memory, StaleRead};
use crate::stats::Stats;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A lock that the run holds or needs.
struct LockNeed {
    lock: LockId,
    /// `None` if any mode will do, as when the run only requires a range.
    need: Option<LockMode>,
    /// The access that it is for, counting the reads and then the writes.
    access: u32,
}

pub(super) struct Holder<'a, K> {
    locks: &'a Locks,
    thread: usize,
    /// False in a seeded order, where all threads are one real thread and so cannot wait.
    may_sleep: bool,
    tx: usize,
    needs: Vec<LockNeed>,
    /// The locks over which earlier runs of this transaction were rolled back, in ascending order. The
    /// next run takes each exclusively at its first read, so that it need not upgrade them.
    exclusive_at_once: Vec<LockId>,
    /// Whether this thread is in the list of waiters.
    is_waiting: bool,
    pub(super) stats: Stats<K>,
}

impl<'a, K: Key> Holder<'a, K> {
    pub(super) fn new(locks: &'a Locks, thread: usize, may_sleep: bool) -> Self {
        let (needs, exclusive_at_once, stats) = Default::default();
        Self { locks, thread, may_sleep, tx: 0, needs, exclusive_at_once, is_waiting: false, stats }
    }

    pub(super) fn begin(&mut self, tx: usize) {
        if self.tx != tx {
            self.exclusive_at_once.clear();
        }
        self.tx = tx;
    }

    /// Locks a key that is about to be read.
    #[inline]
    fn lock(&mut self, key: &K, hash: u64, has_range: bool) -> Result<(), Interruption<K>> {
        let lock = self.locks.table.find(hash);
        let state = self.locks.table.state(lock);
        if state.held_by(self.thread).is_some() {
            return Ok(());
        }
        let mode = match state.hint() {
            _ if self.exclusive_at_once.binary_search(&lock).is_ok() => LockMode::Exclusive,
            Some(mode) => mode,
            None if has_range => LockMode::Add,
            None => LockMode::Shared,
        };
        self.acquire(lock, mode, key)?;
        self.needs.push(LockNeed { lock, need: None, access: 0 });
        Ok(())
    }

    /// Works out the mode in which a run that has ended needs each lock.
    pub(super) fn plan<V: Value>(
        &mut self,
        memory: &Memory<K, V>,
        reads: &[Read<K, V>],
        writes: &Writes<K, V>,
    ) {
        let of_reads = reads.iter().map(|read| {
            let is_exact = read.range.as_ref().is_none_or(|range| read.value.is_pinned_by(range));
            (is_exact && read.origin != Origin::Given).then_some((read.hash, LockMode::Shared))
        });
        let of_writes = writes.iter().map(|(key, change)| {
            let mode =
                if matches!(change, Change::Add(_)) { LockMode::Add } else { LockMode::Exclusive };
            Some((memory.hash(key), mode))
        });
        for (access, need) in (0..).zip(of_reads.chain(of_writes)) {
            if let Some((hash, mode)) = need {
                self.needs.push(LockNeed {
                    lock: self.locks.table.find(hash),
                    need: Some(mode),
                    access,
                });
            }
        }
        self.needs.sort_unstable_by_key(|entry| entry.lock);
        self.needs.dedup_by(|entry, kept| {
            if let Some(mode) = entry.need.filter(|_| entry.lock == kept.lock) {
                kept.need = Some(kept.need.map_or(mode, |other| other.join(mode)));
                kept.access = entry.access;
            }
            entry.lock == kept.lock
        });
    }

    /// Takes what the plan needs. After [`Interruption::Cancelled`] it can be called again.
    pub(super) fn upgrade<V: Value>(
        &mut self,
        reads: &[Read<K, V>],
        writes: &Writes<K, V>,
    ) -> Result<(), Interruption<K>> {
        for index in 0..self.needs.len() {
            let LockNeed { lock, need: Some(need), access } = self.needs[index] else { continue };
            let held = self.locks.table.state(lock).held_by(self.thread);
            if held.is_none_or(|held| held.join(need) != held) {
                let written = || &writes[access as usize - reads.len()].0;
                let key = reads.get(access as usize).map_or_else(written, |read| &read.key);
                self.acquire(lock, need, key)?;
            }
        }
        Ok(())
    }

    /// The run's profile so far: the use counters now that it holds all its locks.
    pub(super) fn profile(&self) -> Profile {
        let uses = |lock| self.locks.table.state(lock).uses();
        self.needs
            .iter()
            .map(|&LockNeed { lock, .. }| Use { lock, after: uses(lock), number: 0 })
            .collect()
    }

    /// Releases the locks of a finished run, and completes its profile.
    pub(super) fn release(&mut self, profile: &mut Profile) {
        for (LockNeed { lock, need, .. }, used) in self.needs.drain(..).zip(profile) {
            let held = self.locks.table.state(lock).held_by(self.thread);
            let mode =
                need.or(held.filter(|&held| held == LockMode::Shared)).unwrap_or(LockMode::Add);
            used.number = self.locks.release(lock, self.thread, Some(mode)).uses();
        }
    }

    /// Releases the locks of a run that leaves no trace. `culprit` is the hash of the key to blame.
    pub(super) fn roll_back(&mut self, culprit: Option<u64>) {
        if std::mem::take(&mut self.is_waiting) {
            self.locks.withdraw(self.thread);
        }
        for LockNeed { lock, need, .. } in self.needs.drain(..) {
            self.locks.release(lock, self.thread, None);
            self.exclusive_at_once.extend((need == Some(LockMode::Exclusive)).then_some(lock));
        }
        self.exclusive_at_once.extend(culprit.map(|hash| self.locks.table.find(hash)));
        self.exclusive_at_once.sort_unstable();
    }

    #[inline]
    fn acquire(&mut self, lock: LockId, mode: LockMode, key: &K) -> Result<(), Interruption<K>> {
        if !self.is_waiting && self.locks.table.try_take(lock, self.thread, mode, false) {
            return Ok(());
        }
        self.contend(LockRequest { tx: self.tx, lock, mode }, key)
    }

    #[cold]
    fn contend(&mut self, request: LockRequest, key: &K) -> Result<(), Interruption<K>> {
        if !self.is_waiting {
            self.stats.wait(key.clone());
        }
        let ask = if self.may_sleep { Locks::wait_for } else { Locks::request };
        let answer = ask(self.locks, self.thread, request);
        self.is_waiting = answer == Grant::Wait;
        match answer {
            Grant::Granted => Ok(()),
            Grant::Wait => Err(Interruption::Cancelled),
            Grant::Deadlock => {
                self.stats.deadlocks += 1;
                Err(Interruption::Stale(StaleRead { key: key.clone(), blocking_tx: None }))
            }
        }
    }
}

/// One thread's holder, which its worker shares with its speculator's view. Only that thread uses
/// it, so the mutex is never contended, and the model checker need not follow it.
#[derive(Clone)]
pub(super) struct HolderHandle<'a, K>(Arc<Mutex<Holder<'a, K>>>);

impl<'a, K> HolderHandle<'a, K> {
    pub(super) fn new(holder: Holder<'a, K>) -> Self {
        Self(Arc::new(Mutex::new(holder)))
    }

    pub(super) fn get(&self) -> MutexGuard<'_, Holder<'a, K>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<K: Key> Supervisor<K> for HolderHandle<'_, K> {
    fn allow_read(&mut self, key: &K, hash: u64, has_range: bool) -> Result<(), Interruption<K>> {
        self.get().lock(key, hash, has_range)
    }

    fn cancels(&mut self, _tx: usize) -> bool {
        self.get().locks.is_closed()
    }
}
