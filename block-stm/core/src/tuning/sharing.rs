//! Which blocks and transactions are worth handing to other threads.
//!
//! Recording an incarnation and moving it between cores takes time. So a transaction is *cheap*, and
//! is left to the committer, if it costs less than each other thread's part of that time. Costs are
//! only estimates, though, and on a slow database no transaction is cheap. The `stopwatch` finds that
//! out, and all are then shared.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The nanoseconds that sharing adds to a transaction.
pub(super) const SHARING_OVERHEAD: u64 = 2_000;
/// A block with less than this to share is over before a second thread is awake.
const WORTH_SHARING: u64 = 100_000;
/// A block that costs less than this is not even worth making a scheduler for.
const WORTH_SCHEDULING: u64 = 30_000;

pub(super) fn is_worth_scheduling(mut costs: impl Iterator<Item = u64>) -> bool {
    let mut total = 0_u64;
    costs.any(|cost| {
        total = total.saturating_add(cost);
        total >= WORTH_SCHEDULING
    })
}

pub(super) struct SharedSet {
    /// For each index, the first transaction from there on that is shared from the start.
    next_shared: Box<[u32]>,
    /// From here on, every transaction costs less than `SHARING_OVERHEAD`.
    light_from: usize,
    /// It guards no data, so `Relaxed` is enough.
    shares_all: AtomicBool,
}

impl SharedSet {
    /// `helpers` is how many threads divide the overhead among them. With none, nothing is shared.
    pub(super) fn new(costs: &[u32], helpers: usize, shares_all: bool) -> Self {
        // Sharing pays if `(cost + SHARING_OVERHEAD) / threads < cost`.
        let is_cheap = |cost: u32| u64::from(cost) * (helpers as u64) < SHARING_OVERHEAD;
        // The committer must publish the cheap transactions that come before a shared one, which
        // takes about as long as executing them.
        let (mut shared, mut gain, mut cheap_since) = (0, 0_i64, 0);
        for &cost in costs {
            if is_cheap(cost) {
                cheap_since += i64::from(cost);
            } else {
                (shared, gain, cheap_since) = (shared + 1, gain + i64::from(cost) - cheap_since, 0);
            }
        }
        let is_worth_it = shared > 1 && gain >= WORTH_SHARING.cast_signed();
        let mut next_shared = vec![costs.len() as u32; costs.len() + 1];
        for (tx, &cost) in costs.iter().enumerate().rev() {
            let is_shared = is_worth_it && !is_cheap(cost);
            next_shared[tx] = if is_shared { tx as u32 } else { next_shared[tx + 1] };
        }
        let last_heavy = costs.iter().rposition(|&cost| u64::from(cost) >= SHARING_OVERHEAD);
        Self {
            next_shared: next_shared.into(),
            light_from: last_heavy.map_or(0, |tx| tx + 1),
            shares_all: AtomicBool::new(shares_all),
        }
    }

    #[inline]
    pub(super) fn next_shared(&self, tx: usize) -> usize {
        match self.next_shared.get(tx) {
            Some(&next) if !self.shares_all.load(Relaxed) => next as usize,
            _ => tx,
        }
    }

    pub(super) fn shares_any_from(&self, tx: usize) -> bool {
        self.next_shared(tx) < self.next_shared.len() - 1
    }

    /// Whether `tx` and all after it cost less than `SHARING_OVERHEAD`, as far as is known.
    pub(super) fn is_light_from(&self, tx: usize) -> bool {
        tx >= self.light_from && !self.shares_all.load(Relaxed)
    }

    pub(super) fn share_all(&self) {
        self.shares_all.store(true, Relaxed);
    }
}
