//! The abstract locks. Each is one word: who holds it, in which mode, and how often it was used.
//!
//! Operations under different locks must commute, but keys may share a lock. So a lock is found by
//! its key's hash, and a key that finds no free lock nearby shares one. That can only cost a wait.

use crate::runtime::sync::{AcqRel, Acquire, AtomicU64, Relaxed};
use crate::tuning::{LOCK_PROBES, lock_count};

/// A lock has one bit for each thread.
pub(crate) const MAX_HOLDERS: usize = ThreadSet::BITS as usize;
/// What a lock can count to.
pub(crate) const MAX_USES: usize = 1 << (u64::BITS - USES);

// Where the fields after the holders start.
const MODE: u32 = ThreadSet::BITS;
const HINT: u32 = MODE + 2;
const HAS_WAITERS: u32 = HINT + 2;
const USES: u32 = HAS_WAITERS + 1;

/// A set of threads.
pub(super) type ThreadSet = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct LockId(u32);

impl LockId {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Threads hold a lock together only if all have it `Shared`, or all for `Add`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LockMode {
    /// To read the exact value.
    Shared = 1,
    /// To add to the value, and to require that it lies in a range.
    Add = 2,
    /// To do anything.
    Exclusive = 3,
}

impl LockMode {
    /// The weakest mode that allows what either does.
    pub(super) fn join(self, other: Self) -> Self {
        if self == other { self } else { Self::Exclusive }
    }

    fn from_bits(bits: u64) -> Option<Self> {
        [None, Some(Self::Shared), Some(Self::Add), Some(Self::Exclusive)][bits as usize & 3]
    }
}

/// A lock at one moment.
#[derive(Clone, Copy)]
pub(super) struct LockState(u64);

impl LockState {
    /// The mode in which `thread` holds the lock, if it does.
    pub(super) fn held_by(self, thread: usize) -> Option<LockMode> {
        LockMode::from_bits(self.0 >> MODE).filter(|_| self.0 & 1 << thread != 0)
    }

    /// The holders that keep `thread` from having the lock in `mode`.
    pub(super) fn rivals(self, thread: usize, mode: LockMode) -> ThreadSet {
        let shares =
            mode != LockMode::Exclusive && LockMode::from_bits(self.0 >> MODE) == Some(mode);
        if shares { 0 } else { self.0 as ThreadSet & !(1 << thread) }
    }

    /// The mode that the last user turned out to need.
    pub(super) fn hint(self) -> Option<LockMode> {
        LockMode::from_bits(self.0 >> HINT)
    }

    /// Whether a thread waits for the lock.
    pub(super) fn has_waiters(self) -> bool {
        self.0 & 1 << HAS_WAITERS != 0
    }

    /// The use counter: how many finished runs have released the lock.
    pub(super) fn uses(self) -> u32 {
        (self.0 >> USES) as u32
    }

    fn with(self, field: u32, mode: LockMode) -> u64 {
        self.0 & !(3 << field) | (mode as u64) << field
    }
}

struct Lock {
    /// The hash that it stands for, or zero. Set once and guards nothing, so `Relaxed` is enough.
    tag: AtomicU64,
    /// Changed with `AcqRel`, so that a holder sees what those before it published.
    state: AtomicU64,
}

pub(super) struct LockTable(Box<[Lock]>);

impl LockTable {
    pub(super) fn new(transactions: usize) -> Self {
        let locks = lock_count(transactions);
        let free = |_| Lock { tag: AtomicU64::new(0), state: AtomicU64::new(0) };
        Self((0..locks).map(free).collect())
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// The lock of the keys with this hash, which is the same for the whole block.
    #[inline]
    pub(super) fn find(&self, hash: u64) -> LockId {
        let (tag, place) = (hash | 1, |step| ((hash >> 8) as usize + step) & (self.len() - 1));
        // No load comes first: the state is about to be written, so the line is needed anyway.
        let is_ours = |&index: &usize| {
            let taken = self.0[index].tag.compare_exchange(0, tag, Relaxed, Relaxed);
            taken.err().is_none_or(|other| other == tag)
        };
        LockId((0..LOCK_PROBES).map(place).find(is_ours).unwrap_or(place(0)) as u32)
    }

    #[inline]
    pub(super) fn state(&self, lock: LockId) -> LockState {
        LockState(self.word(lock).load(Acquire))
    }

    /// Takes the lock, or changes the mode in which `thread` holds it. If the lock has waiters, a
    /// thread that does not hold it gets it only if it `is_next` among them.
    #[inline]
    pub(super) fn try_take(
        &self,
        lock: LockId,
        thread: usize,
        mode: LockMode,
        is_next: bool,
    ) -> bool {
        let take = |word| {
            let state = LockState(word);
            let may_try = is_next || !state.has_waiters() || state.held_by(thread).is_some();
            (may_try && state.rivals(thread, mode) == 0)
                .then(|| state.with(MODE, mode) | 1 << thread)
        };
        self.word(lock).fetch_update(AcqRel, Acquire, take).is_ok()
    }

    /// Gives the lock up, and returns it as it was. If a run finished with it, `used` is the mode
    /// that the run needed, and the use is counted.
    #[inline]
    pub(super) fn release(&self, lock: LockId, thread: usize, used: Option<LockMode>) -> LockState {
        let release = |word| {
            let counted = used.map_or(word, |mode| LockState(word).with(HINT, mode) + (1 << USES));
            Some(counted & !(1 << thread))
        };
        let (Ok(before) | Err(before)) = self.word(lock).fetch_update(AcqRel, Acquire, release);
        LockState(before)
    }

    pub(super) fn set_has_waiters(&self, lock: LockId, has_waiters: bool) {
        if has_waiters {
            self.word(lock).fetch_or(1 << HAS_WAITERS, AcqRel);
        } else {
            self.word(lock).fetch_and(!(1 << HAS_WAITERS), AcqRel);
        }
    }

    fn word(&self, lock: LockId) -> &AtomicU64 {
        &self.0[lock.index()].state
    }
}
