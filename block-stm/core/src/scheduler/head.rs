//! The scheduler's steps for the committer, which owns the next transaction in the order.

use super::slot::{Incarnation, Status};
use super::{Publisher, RunOf, Scheduler, Source};
use crate::access::{Run, Writes};
use crate::host::Block;
use std::mem;

/// The next transaction, taken out of every other thread's reach.
pub(crate) struct Head<B: Block> {
    pub(crate) tx: usize,
    pub(crate) incarnation: Incarnation,
    /// Its latest run, if that ended and has not been aborted.
    pub(crate) run: Option<RunOf<B>>,
}

impl<B: Block> Scheduler<'_, B> {
    pub(crate) fn is_executing(&self, tx: usize) -> bool {
        self.slots[tx].seems(Status::Executing)
    }

    /// Takes `tx`. If a thread is executing it, only with `steal`, and that run is discarded. A
    /// run with open checks is never taken.
    pub(crate) fn take_head(&self, tx: usize, steal: bool) -> Option<Head<B>> {
        if !steal && self.is_executing(tx) {
            return None;
        }
        let mut slot = self.slots[tx].lock();
        match slot.status() {
            Status::Executing if !steal => return None,
            Status::Executed if slot.run.as_ref().is_some_and(Run::has_open_checks) => return None,
            Status::Deferred => self.progress.take_deferred(),
            _ => {}
        }
        let run = slot.run.take();
        slot.set_status(if run.is_some() { Status::Committed } else { Status::Committing });
        let incarnation = slot.incarnation;
        drop(slot);
        self.note_taken(tx);
        if self.settings.is_sharded {
            self.progress.set_folding(false);
        }
        if let (None, Source::Counters(counters)) = (&run, &self.source)
            && self.costs.is_shared(tx)
            && !counters.is_claimed(tx)
        {
            counters.reserve(self.costs.batch_end(tx));
        }
        Some(Head { tx, incarnation, run })
    }

    pub(super) fn note_taken(&self, tx: usize) {
        self.progress.take(tx);
        if tx + 1 == self.transactions() {
            // The other threads can leave while the last commit is made.
            self.work.notify_all();
        }
    }

    /// Makes the readers of a head's published run wait, because it is stale and will be replaced.
    pub(crate) fn reject_head(&self, tx: usize) {
        let mut slot = self.slots[tx].lock();
        slot.set_status(Status::Committing);
        if self.speculates() {
            self.memory.mark_estimates(tx, &slot.written);
        }
    }

    /// Publishes what the committer itself made of `tx`. `had_run` says that the head came with a
    /// run, whose end has already been joined into its successors.
    pub(crate) fn replace_head(
        &self,
        tx: usize,
        had_run: bool,
        is_probing: bool,
        writes: &mut Writes<B::Key, B::Value>,
    ) {
        let mut slot = self.slots[tx].lock();
        self.memory.publish(tx, writes, &mut slot.written);
        slot.set_status(Status::Committed);
        let dependents = mem::take(&mut slot.dependents);
        drop(slot);
        if self.speculates() || !had_run {
            // One wave serves a row of cheap transactions, and probes are not worth any.
            let starts_wave = !is_probing && (self.is_shared(tx) || self.is_shared(tx + 1));
            self.release(tx, dependents, Publisher::Committer { starts_wave });
            self.work.notify_one(|| self.has_work());
        }
    }

    pub(crate) fn is_shared(&self, tx: usize) -> bool {
        self.costs.is_shared(tx)
    }

    pub(crate) fn is_light_from(&self, tx: usize) -> bool {
        self.costs.is_light_from(tx)
    }

    pub(crate) fn shares_any_from(&self, tx: usize) -> bool {
        self.costs.next_shared(tx) < self.transactions()
    }

    /// Offers the cheap transactions from `first` on to the other threads too.
    pub(crate) fn share_all(&self, first: usize) {
        let kept = (first..self.transactions()).filter(|&tx| !self.is_shared(tx));
        let ready: Vec<usize> = kept.filter(|&tx| self.slots[tx].seems(Status::Ready)).collect();
        self.costs.share_all();
        match &self.source {
            Source::Counters(counters) => counters.execute_from(first),
            Source::Graph(queue) => queue.extend(ready),
        }
    }

    /// Sets whether a finished run starts a wave of validation. The waves that were left out are made
    /// up for by one from `next`.
    pub(crate) fn set_waves(&self, is_wanted: bool, next: usize) {
        if let Source::Counters(counters) = &self.source {
            counters.set_waves(is_wanted);
            if is_wanted {
                counters.validate_from(next);
            }
        }
    }

    /// Leaves the transactions before `reserved` to the committer, and starts none from `horizon`.
    /// A graph has a window of its own, from `reserved` on.
    pub(crate) fn steer(&self, reserved: usize, horizon: usize) {
        self.memory
            .note_committed(self.progress.taken().saturating_sub(1).min(self.transactions()));
        match &self.source {
            Source::Counters(counters) => {
                counters.reserve(reserved.min(self.transactions()));
                counters.set_horizon(horizon.min(self.transactions()));
            }
            Source::Graph(queue) => {
                let is_due =
                    |&tx: &usize| self.is_shared(tx) && self.slots[tx].seems(Status::Ready);
                queue.extend(queue.advance(reserved).filter(is_due));
            }
        }
        self.work.notify_one(|| self.has_work());
    }
}
