//! Hands out the transactions: in the order given, but a sender's one at a time.
//!
//! A transaction with a predecessor needs two things: its turn, and the end of that predecessor.
//! The thread that brings the second runs it, so no thread waits for another here.

use crate::runtime::signal::Signal;
use crate::runtime::sync::{AcqRel, AtomicBool, AtomicUsize, Relaxed};
use crossbeam_utils::CachePadded;
use foldhash::{HashMap, HashMapExt};
use std::hash::Hash;

/// How far the runs may get ahead of the oldest transaction that is neither in nor out.
const WINDOW: usize = 256;
/// The horizon moves in strides, so that it mostly stays in every core's cache.
const STRIDE: usize = 32;

/// A transaction's place among those of its sender.
struct Link {
    predecessor: Option<u32>,
    follower: Option<u32>,
    /// Whether one of the two things has come. `AcqRel` shows the run its predecessor's writes.
    is_half_due: AtomicBool,
}

pub(super) struct Queue {
    links: Vec<Link>,
    /// These two only steer work, so `Relaxed` is enough.
    next: CachePadded<AtomicUsize>,
    horizon: CachePadded<AtomicUsize>,
    pub(super) widened: Signal,
}

impl Queue {
    pub(super) fn new<S: Hash + Eq>(transactions: usize, sender: impl Fn(usize) -> S) -> Self {
        let mut latest = HashMap::with_capacity(transactions);
        let mut links = Vec::<Link>::with_capacity(transactions);
        for tx in 0..transactions as u32 {
            let predecessor = latest.insert(sender(tx as usize), tx);
            if let Some(predecessor) = predecessor {
                links[predecessor as usize].follower = Some(tx);
            }
            links.push(Link { predecessor, follower: None, is_half_due: AtomicBool::new(false) });
        }
        let (next, horizon) = (AtomicUsize::new(0).into(), AtomicUsize::new(WINDOW).into());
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
            if link.predecessor.is_none() || link.is_half_due.swap(true, AcqRel) {
                return Some(tx);
            }
        }
    }

    /// Notes the end of `tx`, once. Returns its follower if that is now the caller's to run.
    pub(super) fn pass(&self, tx: usize) -> Option<usize> {
        let follower = self.links[tx].follower? as usize;
        self.links[follower].is_half_due.swap(true, AcqRel).then_some(follower)
    }

    /// Moves the window, now that `oldest` is the first transaction that is neither in nor out.
    pub(super) fn follow(&self, oldest: usize) {
        if oldest + WINDOW >= self.horizon.load(Relaxed) + STRIDE {
            self.horizon.store(oldest + WINDOW, Relaxed);
            self.widened.notify_all();
        }
    }

    pub(super) fn is_at_horizon(&self) -> bool {
        self.next.load(Relaxed) >= self.horizon.load(Relaxed)
    }

    /// Whether every transaction has had its turn.
    pub(super) fn is_drained(&self) -> bool {
        self.next.load(Relaxed) >= self.links.len()
    }
}
