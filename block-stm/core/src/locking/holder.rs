//! The locks of one thread's run.
//!
//! A VM does not know at a read what it will do with the value. So a key is locked in the mode that
//! its last user needed, and the locks are upgraded when the run is over and its needs are known.

use super::locks::{Answer, Locks, Request};
use super::profile::{Profile, Use};
use super::table::{LockId, Mode};
use crate::access::{Change, Origin, Read, Writes};
use crate::memory::{Memory, Stale};
use crate::{Key, Stats, Value, view::Cause};

/// A lock that the run holds or needs.
struct Claim {
    lock: LockId,
    /// `None` if any mode will do, as for a mere range.
    need: Option<Mode>,
    /// The access that it is for, counting the reads and then the writes.
    access: u32,
}

pub(crate) struct Holder<'a, K> {
    locks: &'a Locks,
    thread: usize,
    /// If not, the threads take turns on one real thread.
    may_sleep: bool,
    tx: usize,
    claims: Vec<Claim>,
    /// Where earlier runs of this transaction came to grief. It takes these exclusively at once.
    feared: Vec<LockId>,
    /// Whether a request of this thread stands.
    is_waiting: bool,
    pub(super) stats: Stats<K>,
}

impl<'a, K: Key> Holder<'a, K> {
    pub(super) fn new(locks: &'a Locks, thread: usize, may_sleep: bool) -> Self {
        let (claims, feared, stats) = Default::default();
        Self { locks, thread, may_sleep, tx: 0, claims, feared, is_waiting: false, stats }
    }

    pub(super) fn begin(&mut self, tx: usize) {
        if self.tx != tx {
            self.feared.clear();
        }
        self.tx = tx;
    }

    pub(crate) fn is_recalled(&self) -> bool {
        self.locks.is_closed()
    }

    /// Locks a key that is about to be read.
    #[inline]
    pub(crate) fn lock(&mut self, key: &K, hash: u64, has_range: bool) -> Result<(), Cause<K>> {
        let lock = self.locks.table.find(hash);
        let state = self.locks.table.state(lock);
        if state.held_by(self.thread).is_some() {
            return Ok(());
        }
        let mode = match state.hint() {
            _ if self.feared.binary_search(&lock).is_ok() => Mode::Exclusive,
            Some(mode) => mode,
            None if has_range => Mode::Add,
            None => Mode::Shared,
        };
        self.acquire(lock, mode, key)?;
        self.claims.push(Claim { lock, need: None, access: 0 });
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
            (is_exact && read.origin != Origin::Given).then_some((read.hash, Mode::Shared))
        });
        let of_writes = writes.iter().map(|(key, change)| {
            let mode = if matches!(change, Change::Add(_)) { Mode::Add } else { Mode::Exclusive };
            Some((memory.hash(key), mode))
        });
        for (access, need) in (0..).zip(of_reads.chain(of_writes)) {
            if let Some((hash, mode)) = need {
                self.claims.push(Claim {
                    lock: self.locks.table.find(hash),
                    need: Some(mode),
                    access,
                });
            }
        }
        self.claims.sort_unstable_by_key(|claim| claim.lock);
        self.claims.dedup_by(|claim, kept| {
            if let Some(mode) = claim.need.filter(|_| claim.lock == kept.lock) {
                kept.need = Some(kept.need.map_or(mode, |other| other.join(mode)));
                kept.access = claim.access;
            }
            claim.lock == kept.lock
        });
    }

    /// Takes what the plan needs. After [`Cause::Recalled`] it can be called again.
    pub(super) fn upgrade<V: Value>(
        &mut self,
        reads: &[Read<K, V>],
        writes: &Writes<K, V>,
    ) -> Result<(), Cause<K>> {
        for index in 0..self.claims.len() {
            let Claim { lock, need: Some(need), access } = self.claims[index] else { continue };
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
        self.claims
            .iter()
            .map(|&Claim { lock, .. }| Use { lock, after: uses(lock), number: 0 })
            .collect()
    }

    /// Releases the locks of a finished run, and completes its profile.
    pub(super) fn release(&mut self, profile: &mut Profile) {
        for (Claim { lock, need, .. }, used) in self.claims.drain(..).zip(profile) {
            let held = self.locks.table.state(lock).held_by(self.thread);
            let mode = need.or(held.filter(|&held| held == Mode::Shared)).unwrap_or(Mode::Add);
            used.number = self.locks.release(lock, self.thread, Some(mode)).uses();
        }
    }

    /// Releases the locks of a run that leaves no trace. `culprit` is the hash of the key to blame.
    pub(super) fn roll_back(&mut self, culprit: Option<u64>) {
        if std::mem::take(&mut self.is_waiting) {
            self.locks.withdraw(self.thread);
        }
        for Claim { lock, need, .. } in self.claims.drain(..) {
            self.locks.release(lock, self.thread, None);
            self.feared.extend((need == Some(Mode::Exclusive)).then_some(lock));
        }
        self.feared.extend(culprit.map(|hash| self.locks.table.find(hash)));
        self.feared.sort_unstable();
    }

    #[inline]
    fn acquire(&mut self, lock: LockId, mode: Mode, key: &K) -> Result<(), Cause<K>> {
        if !self.is_waiting && self.locks.table.try_take(lock, self.thread, mode, false) {
            return Ok(());
        }
        self.contend(Request { tx: self.tx, lock, mode }, key)
    }

    #[cold]
    fn contend(&mut self, request: Request, key: &K) -> Result<(), Cause<K>> {
        if !self.is_waiting {
            self.stats.wait(key.clone());
        }
        let ask = if self.may_sleep { Locks::wait_for } else { Locks::request };
        let answer = ask(self.locks, self.thread, request);
        self.is_waiting = answer == Answer::Wait;
        match answer {
            Answer::Granted => Ok(()),
            Answer::Wait => Err(Cause::Recalled),
            Answer::Deadlock => {
                self.stats.deadlocks += 1;
                Err(Cause::Stale(Stale { key: key.clone(), blocker: None }))
            }
        }
    }
}
