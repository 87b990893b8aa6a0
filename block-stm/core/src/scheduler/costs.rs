//! Which transactions are worth handing to another thread, and how many at a time.
//!
//! Recording a run and moving it between cores takes time, so a transaction that costs less than
//! each other thread's share of that time is left to the committer. Costs are only hints, though: a
//! slow database makes every transaction dear. The committer times the cheap ones, and shares them
//! all once they prove slow.

use super::Settings;
use crate::host::Block;
use crate::runtime::sync::{AtomicBool, Relaxed};
use crate::tuning::{
    lead::lead,
    longest::{LEAST_COST, longest},
};

/// A batch is worth about this many nanoseconds, and has at most this many transactions.
pub(super) const BATCH_COST: u64 = 24_000;
const BATCH_LEN: usize = 32;

/// The nanoseconds that sharing adds to a transaction.
pub(crate) const HAND_OVER: u64 = 2_000;
/// A block with less than this to share is over before a second thread is awake.
pub(crate) const WORTH_SHARING: u64 = 100_000;

pub(super) struct Costs {
    nanoseconds: Box<[u32]>,
    /// For each index, the first transaction from there on that is shared from the start.
    next_shared: Box<[u32]>,
    /// From here on, every transaction costs less than its hand-over.
    light_from: usize,
    /// From here on, no transaction is expected to have checks.
    checkless_from: usize,
    /// Only steers work, so `Relaxed` is enough.
    shares_all: AtomicBool,
    threads: usize,
}

impl Costs {
    pub(super) fn new(block: &impl Block, settings: Settings<'_>) -> Self {
        let Settings { threads, shares_all, is_sharded, .. } = settings;
        // Sharing pays if `(cost + HAND_OVER) / threads < cost`. Without shards, the hand-over falls
        // on the committer however many threads there are.
        let cheap = if is_sharded { HAND_OVER / (threads as u64 - 1).max(1) } else { HAND_OVER };
        let costs =
            (0..block.transactions()).map(|tx| block.cost(tx).try_into().unwrap_or(u32::MAX));
        let nanoseconds: Box<[u32]> = costs.collect();
        // Sharing has the committer publish its cheap transactions, at about their own cost.
        let (mut dear_count, mut gain, mut toll) = (0, 0_i64, 0);
        for &cost in &nanoseconds {
            if u64::from(cost) >= cheap {
                (dear_count, gain, toll) = (dear_count + 1, gain + i64::from(cost) - toll, 0);
            } else {
                toll += i64::from(cost);
            }
        }
        let is_worth_it = dear_count > 1 && gain >= WORTH_SHARING.cast_signed();
        let mut next_shared = vec![nanoseconds.len() as u32; nanoseconds.len() + 1];
        for (tx, &cost) in nanoseconds.iter().enumerate().rev() {
            let is_shared = is_worth_it && u64::from(cost) >= cheap;
            next_shared[tx] = if is_shared { tx as u32 } else { next_shared[tx + 1] };
        }
        let last_heavy = nanoseconds.iter().rposition(|&cost| u64::from(cost) >= HAND_OVER);
        let last_with_checks =
            (0..nanoseconds.len()).rfind(|&tx| expects_checks(block, tx, nanoseconds[tx].into()));
        Self {
            checkless_from: last_with_checks.map_or(0, |tx| tx + 1),
            light_from: last_heavy.map_or(0, |tx| tx + 1),
            nanoseconds,
            next_shared: next_shared.into(),
            shares_all: AtomicBool::new(shares_all),
            threads,
        }
    }

    /// The shared transactions among the first `reach` that start before their turn, in that order.
    pub(super) fn longest(&self, reach: usize) -> Vec<usize> {
        let mut long = longest(&self.nanoseconds, reach);
        long.retain(|&tx| self.is_shared(tx));
        long
    }

    pub(super) fn of(&self, tx: usize) -> u64 {
        self.nanoseconds[tx].into()
    }

    /// The first transaction from `tx` on that any thread may run, or an index past the block.
    pub(super) fn next_shared(&self, tx: usize) -> usize {
        match self.next_shared.get(tx) {
            Some(&next) if !self.shares_all.load(Relaxed) => next as usize,
            _ => tx,
        }
    }

    pub(super) fn is_shared(&self, tx: usize) -> bool {
        self.next_shared(tx) == tx
    }

    /// Whether `tx` and all after it cost less than their hand-over, as far as is known.
    pub(super) fn is_light_from(&self, tx: usize) -> bool {
        tx >= self.light_from && !self.shares_all.load(Relaxed)
    }

    pub(super) fn expects_checks(&self, block: &impl Block, tx: usize) -> bool {
        !self.is_checkless_from(tx) && expects_checks(block, tx, self.of(tx))
    }

    pub(super) fn is_checkless_from(&self, tx: usize) -> bool {
        tx >= self.checkless_from
    }

    pub(super) fn share_all(&self) {
        self.shares_all.store(true, Relaxed);
    }

    /// The most that one thread claims of `available` transactions, leaving some for each other.
    pub(super) fn batch_len(&self, available: usize) -> usize {
        (available / (4 * self.threads)).clamp(1, BATCH_LEN)
    }

    /// The end of the transactions from `next` on that are left to the committer.
    pub(super) fn lead_end(&self, next: usize) -> usize {
        next + lead(self.threads, self.nanoseconds.get(next..).unwrap_or_default())
    }

    /// The end of the batch that starts at `first`.
    pub(super) fn batch_end(&self, first: usize) -> usize {
        let limit = first + self.batch_len(self.nanoseconds.len() - first);
        let mut cost = self.of(first);
        let too_dear = |&tx: &usize| {
            cost += self.of(tx);
            cost > BATCH_COST
        };
        (first + 1..limit).find(too_dear).unwrap_or(limit)
    }
}

fn expects_checks(block: &impl Block, tx: usize, cost: u64) -> bool {
    cost >= LEAST_COST && block.expects_checks(tx)
}
