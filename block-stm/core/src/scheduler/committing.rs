//! The scheduler's steps for the committer, which takes the transactions in order. A transaction
//! that it has taken gets no more incarnations and no more validation tasks.

use super::status::Status;
use super::{Scheduler, TaskSource};
use crate::access::{Incarnation, IncarnationNumber};
use crate::host::{Block, IncarnationOf, WritesOf};
use crate::tuning::{SPECULATION_WINDOW, Steering};
use std::mem;

/// The next transaction to commit.
pub(crate) struct TakenTx<B: Block> {
    /// How many incarnations of it were begun.
    pub(crate) incarnations: IncarnationNumber,
    /// The last of them, if that ran to its end and has not been aborted.
    pub(crate) incarnation: Option<IncarnationOf<B>>,
}

/// What is to follow when the committer has executed a transaction itself, or has left it out.
#[derive(Clone, Copy)]
pub(crate) struct Publication {
    /// Whether the transactions that wait for it are made ready.
    pub(crate) resumes: bool,
    pub(crate) starts_wave: bool,
}

impl<B: Block> Scheduler<'_, B> {
    /// Takes `tx`, unless its incarnation has open checks. If a thread is executing it, it is taken
    /// only with `steals`, and that incarnation is discarded.
    pub(crate) fn try_take(&self, tx: usize, steals: bool) -> Option<TakenTx<B>> {
        if !steals && self.slots[tx].seems(Status::Executing) {
            return None;
        }
        let mut slot = self.slots[tx].lock();
        match slot.status() {
            Status::Executing if !steals => return None,
            _ if slot.incarnation.as_ref().is_some_and(Incarnation::has_open_checks) => {
                return None;
            }
            Status::LeftToCommitter => self.progress.uncount_left_to_committer(),
            _ => {}
        }
        let incarnation = slot.incarnation.take();
        slot.set_status(if incarnation.is_some() {
            Status::Taken
        } else {
            Status::ExecutingOnLedger
        });
        let incarnations = slot.incarnation_number;
        drop(slot);
        self.advance_commit_idx(tx + 1);
        if self.setup.is_sharded {
            self.progress.set_folding(false);
        }
        // The committer is about to execute `tx`, and claims a batch from there as a worker would.
        if let (None, TaskSource::Counters(counters)) = (&incarnation, &self.source)
            && self.tuner().is_shared(tx)
            && !counters.is_claimed(tx)
        {
            counters.reserve(
                self.transactions().min(tx.saturating_add(self.tuner().execution_batch(tx))),
            );
        }
        Some(TakenTx { incarnations, incarnation })
    }

    pub(super) fn advance_commit_idx(&self, commit_idx: usize) {
        self.progress.set_commit_idx(commit_idx);
        if commit_idx == self.transactions() {
            // The other threads can leave while the last commit is made.
            self.work_signal.notify_all();
        }
    }

    /// Aborts the incarnation that was taken with `tx`. Its writes become ESTIMATEs until `publish`.
    pub(crate) fn abort_taken(&self, tx: usize) {
        let mut slot = self.slots[tx].lock();
        slot.set_status(Status::ExecutingOnLedger);
        if !self.is_replay() {
            self.memory.convert_writes_to_estimates(tx, &slot.written);
        }
    }

    /// Replaces the versions of `tx`, which has been taken, by `write_set`.
    pub(crate) fn publish(&self, tx: usize, write_set: &mut WritesOf<B>, then: Publication) {
        let mut slot = self.slots[tx].lock();
        self.memory.record(tx, write_set, &mut slot.written);
        slot.set_status(Status::Taken);
        let dependents = mem::take(&mut slot.dependents);
        drop(slot);
        if then.resumes {
            // The committer goes on with `tx + 1`, so a chain stays on its core.
            self.resume_dependencies(tx, dependents, Some(tx + 1));
        }
        if then.starts_wave {
            self.start_wave(tx + 1);
        }
        self.offer_work();
    }

    /// Whether a trusted graph says that all descendants of `tx` form one chain right behind it.
    pub(crate) fn heads_only_a_chain(&self, tx: usize) -> bool {
        self.trusted_graph().is_some_and(|graph| graph.heads_only_a_chain[tx])
    }

    /// Offers the transactions from `first` on again, since the tuner now shares more of them.
    pub(crate) fn offer_again(&self, first: usize) {
        match &self.source {
            TaskSource::Counters(counters) => counters.decrease_execution_idx(first),
            TaskSource::Graph(queue) => {
                queue.extend((first..self.transactions()).filter(|&tx| self.is_offered(tx)));
            }
        }
    }

    /// Follows the tuner's advice, within the bounds on work. `next` is the next to commit.
    #[inline]
    pub(crate) fn steer(&self, next: usize, Steering { waves, window }: Steering) {
        if let (Some(has_waves), TaskSource::Counters(counters)) = (waves, &self.source) {
            counters.set_waves(has_waves);
            // If waves have just been turned on, this one makes up for those that were left out.
            self.start_wave(next);
        }
        let Some(window) = window else { return };
        let bound = self.transactions().min(next + SPECULATION_WINDOW);
        match &self.source {
            TaskSource::Counters(counters) => {
                counters.reserve(window.start.min(bound));
                counters.set_horizon(window.end.min(bound));
            }
            TaskSource::Graph(queue) => {
                queue.extend(queue.advance(next).filter(|&tx| self.is_offered(tx)));
            }
        }
        self.offer_work();
    }

    fn is_offered(&self, tx: usize) -> bool {
        self.tuner().is_shared(tx) && self.slots[tx].seems(Status::ReadyToExecute)
    }
}
