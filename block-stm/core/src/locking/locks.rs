//! Waiting for locks, and finding deadlocks.
//!
//! A transaction is older than those that come after it in the list. A waiter waits for the
//! holders in a rival mode and, unless it holds the lock already, for the older waiters. It keeps
//! its locks until it has left the list of waits, so a cycle in that list is a real deadlock. The
//! youngest of the cycle gives way. Thus the oldest is neither overtaken nor rolled back, and none
//! starves.

use super::table::{LockId, LockMode, LockState, LockTable, ThreadSet};
use crate::runtime::signal::Signal;
use crate::runtime::sync::{Acquire, AtomicBool, AtomicUsize, Mutex, Relaxed, Release};
use crossbeam_utils::CachePadded;

#[derive(Clone, Copy)]
pub(super) struct LockRequest {
    pub(super) tx: usize,
    pub(super) lock: LockId,
    pub(super) mode: LockMode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Grant {
    Granted,
    /// The request stands, until it is made again with another answer or is withdrawn.
    Wait,
    /// The thread must release its locks.
    Deadlock,
}

pub(super) struct Locks {
    pub(super) table: LockTable,
    /// What each thread waits for.
    waits: CachePadded<Mutex<Box<[Option<LockRequest>]>>>,
    /// Counts the events that can change an answer. Raised with `Release` after each, so a waiter
    /// that has loaded the new count asks about the new state.
    events: CachePadded<AtomicUsize>,
    changed: Signal,
    /// Carries no data, so `Relaxed` is enough.
    is_closed: AtomicBool,
}

impl Locks {
    pub(super) fn new(transactions: usize, threads: usize) -> Self {
        Self {
            table: LockTable::new(transactions),
            waits: Mutex::new(vec![None; threads].into()).into(),
            events: AtomicUsize::new(0).into(),
            changed: Signal::default(),
            is_closed: AtomicBool::new(false),
        }
    }

    /// Asks for a lock that could not simply be taken.
    pub(super) fn request(&self, thread: usize, request: LockRequest) -> Grant {
        let mut waits = self.waits.lock();
        let was_waiting = waits[thread].replace(request).is_some();
        // From here on every release of the lock is an event.
        self.table.set_has_waiters(request.lock, true);
        let answer = if self.blockers(&waits, thread) == 0
            && self.table.try_take(request.lock, thread, request.mode, true)
        {
            Grant::Granted
        } else if self.is_youngest_of_a_cycle(&waits, thread, request.tx) {
            Grant::Deadlock
        } else {
            Grant::Wait
        };
        if answer != Grant::Wait {
            self.leave(&mut waits, thread);
        }
        drop(waits);
        if was_waiting != (answer == Grant::Wait) {
            self.announce();
        }
        answer
    }

    /// Repeats a request while the answer is to wait, unless the locks are closed.
    pub(super) fn wait_for(&self, thread: usize, request: LockRequest) -> Grant {
        loop {
            let seen = self.events.load(Acquire);
            let answer = self.request(thread, request);
            if answer != Grant::Wait || self.is_closed() {
                return answer;
            }
            self.changed.wait_until(|| self.events.load(Acquire) != seen);
        }
    }

    pub(super) fn withdraw(&self, thread: usize) {
        self.leave(&mut self.waits.lock(), thread);
        self.announce();
    }

    /// As [`LockTable::release`], and tells the waiters.
    #[inline]
    pub(super) fn release(&self, lock: LockId, thread: usize, used: Option<LockMode>) -> LockState {
        let before = self.table.release(lock, thread, used);
        if before.has_waiters() {
            self.announce();
        }
        before
    }

    pub(super) fn close(&self) {
        self.is_closed.store(true, Relaxed);
        self.announce();
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_closed.load(Relaxed)
    }

    fn announce(&self) {
        self.events.fetch_add(1, Release);
        self.changed.notify_all();
    }

    fn leave(&self, waits: &mut [Option<LockRequest>], thread: usize) {
        if let Some(LockRequest { lock, .. }) = waits[thread].take()
            && !waits.iter().flatten().any(|other| other.lock == lock)
        {
            self.table.set_has_waiters(lock, false);
        }
    }

    /// The edges from `thread` in the waits-for graph.
    fn blockers(&self, waits: &[Option<LockRequest>], thread: usize) -> ThreadSet {
        let Some(LockRequest { tx, lock, mode }) = waits[thread] else { return 0 };
        let state = self.table.state(lock);
        let is_newcomer = state.held_by(thread).is_none();
        let ahead = waiters(waits, |other| is_newcomer && other.lock == lock && other.tx < tx);
        state.rivals(thread, mode) | ahead
    }

    fn is_youngest_of_a_cycle(
        &self,
        waits: &[Option<LockRequest>],
        thread: usize,
        tx: usize,
    ) -> bool {
        let mut unvisited = waiters(waits, |other| other.tx < tx);
        let mut reached = self.blockers(waits, thread);
        while reached & unvisited != 0 {
            let next = (reached & unvisited).trailing_zeros();
            unvisited &= !(1 << next);
            reached |= self.blockers(waits, next as usize);
        }
        reached & 1 << thread != 0
    }
}

fn waiters(waits: &[Option<LockRequest>], counts: impl Fn(&LockRequest) -> bool) -> ThreadSet {
    let chosen = waits.iter().enumerate().filter(|(_, wait)| wait.as_ref().is_some_and(&counts));
    chosen.fold(0, |threads, (thread, _)| threads | 1 << thread)
}
