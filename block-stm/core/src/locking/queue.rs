//! Hands out the transactions: in the order given, but a sender's one at a time.
//!
//! A transaction whose sender has an earlier one starts on two conditions: the queue has reached it,
//! and that predecessor has ended. The thread that fulfils the second condition runs it, so no thread
//! waits for another here.

use crate::runtime::signal::Signal;
use crate::runtime::sync::{AcqRel, AtomicBool, AtomicUsize, Relaxed};
use crate::tuning::{LOCKING_STRIDE, LOCKING_WINDOW};
use crossbeam_utils::CachePadded;
use foldhash::{HashMap, HashMapExt};
use std::hash::Hash;

/// A transaction's place among those of its sender.
struct SenderLink {
    predecessor: Option<u32>,
    follower: Option<u32>,
    /// Whether one of the two conditions is fulfilled. It is swapped with `AcqRel`, so that the thread
    /// which runs the transaction sees the writes of its predecessor.
    has_one_condition: AtomicBool,
}

pub(crate) struct SenderQueue {
    links: Vec<SenderLink>,
    /// These two only steer work, so `Relaxed` is enough.
    next: CachePadded<AtomicUsize>,
    horizon: CachePadded<AtomicUsize>,
    pub(crate) widened: Signal,
}

impl SenderQueue {
    pub(super) fn new<S: Hash + Eq>(transactions: usize, sender: impl Fn(usize) -> S) -> Self {
        let mut latest = HashMap::with_capacity(transactions);
        let mut links = Vec::<SenderLink>::with_capacity(transactions);
        for tx in 0..transactions as u32 {
            let predecessor = latest.insert(sender(tx as usize), tx);
            if let Some(predecessor) = predecessor {
                links[predecessor as usize].follower = Some(tx);
            }
            links.push(SenderLink {
                predecessor,
                follower: None,
                has_one_condition: AtomicBool::new(false),
            });
        }
        let (next, horizon) = (AtomicUsize::new(0).into(), AtomicUsize::new(LOCKING_WINDOW).into());
        Self { links, next, horizon, widened: Signal::default() }
    }

    pub(super) fn predecessor(&self, tx: usize) -> Option<usize> {
        self.links[tx].predecessor.map(|tx| tx as usize)
    }

    /// The next transaction that can start, of those below `limit`.
    pub(super) fn claim(&self, limit: usize) -> Option<usize> {
        let limit = limit.min(self.horizon.load(Relaxed)).min(self.links.len());
        loop {
            let advance = |next| (next < limit).then_some(next + 1);
            let tx = self.next.fetch_update(Relaxed, Relaxed, advance).ok()?;
            let link = &self.links[tx];
            if link.predecessor.is_none() || link.has_one_condition.swap(true, AcqRel) {
                return Some(tx);
            }
        }
    }

    /// Notes the end of `tx`, once. Returns its follower if that is now the caller's to run.
    pub(super) fn pass(&self, tx: usize) -> Option<usize> {
        let follower = self.links[tx].follower? as usize;
        self.links[follower].has_one_condition.swap(true, AcqRel).then_some(follower)
    }

    /// Moves the window, now that `oldest` is the first transaction that is not settled.
    pub(super) fn follow(&self, oldest: usize) {
        if oldest + LOCKING_WINDOW >= self.horizon.load(Relaxed) + LOCKING_STRIDE {
            self.horizon.store(oldest + LOCKING_WINDOW, Relaxed);
            self.widened.notify_all();
        }
    }

    pub(crate) fn is_at_horizon(&self) -> bool {
        self.next.load(Relaxed) >= self.horizon.load(Relaxed)
    }

    /// Whether every transaction has had its turn.
    pub(crate) fn is_drained(&self) -> bool {
        self.next.load(Relaxed) >= self.links.len()
    }
}
