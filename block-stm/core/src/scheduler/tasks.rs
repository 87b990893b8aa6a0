//! The paper's scheduler procedures, which any thread calls: take a task, finish an execution, and
//! validate or abort an incarnation.

use super::counters::TaskKind;
use super::status::{LockedSlot, Status};
use super::{Scheduler, TaskSource};
use crate::access::{Check, IncarnationNumber};
use crate::host::{Block, IncarnationOf, Interruption, WritesOf};
use crate::stats::Stats;
use crate::tuning::MAX_INCARNATIONS;
use smallvec::SmallVec;
use std::{collections::VecDeque, mem};

/// Names one incarnation of one transaction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Version {
    pub(crate) tx: usize,
    pub(crate) incarnation: IncarnationNumber,
}

#[derive(Debug)]
pub(crate) enum Task {
    /// The thread must end it with `finish_execution` or `finish_interrupted`.
    Execute(Version),
    /// The thread passes it to `validate`, which takes the transaction's last incarnation.
    Validate(usize),
    /// The thread must end it with `finish_check`.
    Check(Check),
}

/// Transactions that one thread has claimed and not yet looked at. The committer may take any of
/// them first.
#[derive(Default)]
pub(crate) struct TaskBatch {
    kind: TaskKind,
    transactions: VecDeque<usize>,
}

impl<B: Block> Scheduler<'_, B> {
    pub(crate) fn next_task(&self, batch: &mut TaskBatch, on_committer: bool) -> Option<Task> {
        while !self.progress.is_halted() {
            if let Some(check) = self.claim_check() {
                return Some(Task::Check(check));
            }
            let Some(tx) = batch.transactions.pop_front() else {
                self.claim_batch(batch, on_committer)?;
                continue;
            };
            let task = match batch.kind {
                TaskKind::Execution => self.try_incarnate(tx),
                TaskKind::Validation => {
                    self.slots[tx].seems(Status::Executed).then_some(Task::Validate(tx))
                }
            };
            if task.is_some() {
                return task;
            }
        }
        None
    }

    /// Fills the empty `batch`, or returns `None` if there is no task.
    fn claim_batch(&self, batch: &mut TaskBatch, on_committer: bool) -> Option<()> {
        let (TaskBatch { kind, transactions }, tuner) = (batch, self.tuner());
        *kind = TaskKind::Execution;
        let commit_idx = self.progress.commit_idx();
        // An early starter is long, and on the committer's thread it would hold up all commits.
        if !on_committer && let Some(tx) = self.early.pop() {
            transactions.push_back(tx);
        } else {
            let lead = if on_committer { 0 } else { tuner.committer_lead(commit_idx) };
            let preferred = commit_idx.saturating_add(lead);
            match &self.source {
                TaskSource::Counters(counters) => {
                    let claimed;
                    (*kind, claimed) = counters.claim(commit_idx, preferred, tuner)?;
                    let validates = *kind == TaskKind::Validation;
                    transactions.extend(claimed.filter(|&tx| validates || tuner.is_shared(tx)));
                }
                TaskSource::Graph(queue) => {
                    let ready = queue.len();
                    queue.pop_while(|tx| {
                        if tx >= preferred && self.slots[tx].seems(Status::ReadyToExecute) {
                            transactions.push_back(tx);
                        }
                        !tuner.is_replay_batch_full(transactions.make_contiguous(), ready)
                    });
                }
            }
        }
        self.offer_work();
        (!transactions.is_empty()).then_some(())
    }

    fn try_incarnate(&self, tx: usize) -> Option<Task> {
        let slot = &self.slots[tx];
        let mut slot = slot.seems(Status::ReadyToExecute).then(|| slot.lock())?;
        (slot.status() == Status::ReadyToExecute).then(|| self.incarnate(tx, &mut slot))?
    }

    /// Begins the next incarnation, unless `tx` has had the most allowed.
    pub(super) fn incarnate(&self, tx: usize, slot: &mut LockedSlot<'_, B>) -> Option<Task> {
        if slot.incarnation_number.0 >= MAX_INCARNATIONS {
            self.leave_to_committer(slot);
            return None;
        }
        slot.incarnation_number.0 += 1;
        slot.set_status(Status::Executing);
        Some(Task::Execute(Version { tx, incarnation: slot.incarnation_number }))
    }

    /// Records an incarnation that ran to its end, and returns its validation task.
    ///
    /// It starts a wave of validations only if it wrote a new location, since its abort started one
    /// for the readers of the old ones. A stale reader that no wave finds is found at its commit.
    pub(crate) fn finish_execution(
        &self,
        tx: usize,
        incarnation: IncarnationOf<B>,
        write_set: &mut WritesOf<B>,
    ) -> Option<Task> {
        let mut slot = self.slots[tx].lock();
        if slot.status() != Status::Executing {
            // The committer has taken the transaction meanwhile.
            return None;
        }
        let wrote_new_location = self.trusted_graph().is_none_or(|graph| graph.has_successors(tx))
            && self.memory.record(tx, write_set, &mut slot.written);
        self.post_checks(&incarnation.checks);
        let makes_work = !(incarnation.checks.is_empty() && slot.dependents.is_empty());
        slot.incarnation = Some(incarnation);
        slot.set_status(Status::Executed);
        let dependents = mem::take(&mut slot.dependents);
        drop(slot);
        self.resume_dependencies(tx, dependents, None);
        if wrote_new_location {
            self.start_wave(tx + 1);
        }
        if makes_work {
            self.offer_work();
        }
        self.commit_signal.notify_all();
        (self.validates() && tx > self.progress.commit_idx()).then_some(Task::Validate(tx))
    }

    /// Ends an incarnation that did not run to its end, and returns the next if it can start now.
    pub(crate) fn finish_interrupted(
        &self,
        tx: usize,
        interruption: Interruption<B::Key>,
        stats: &mut Stats<B::Key>,
    ) -> Option<Task> {
        let task = match interruption {
            Interruption::Stale(stale) if !self.is_replay() => {
                if stale.blocking_tx.is_some() {
                    self.extend_estimate(tx, &stale.key);
                    stats.wait(stale.key);
                } else {
                    stats.abort(stale.key);
                }
                self.reincarnate(tx, stale.blocking_tx)
            }
            interruption => {
                if let Interruption::Stale(stale) = interruption {
                    stats.abort(stale.key);
                }
                let mut slot = self.slots[tx].lock();
                if slot.status() == Status::Executing {
                    self.leave_to_committer(&mut slot);
                }
                None
            }
        };
        self.commit_signal.notify_all();
        task
    }

    /// Has the later readers of `key` wait for `tx`, which has met an ESTIMATE there.
    fn extend_estimate(&self, tx: usize, key: &B::Key) {
        let slot = self.tuner().adapts_estimates().then(|| self.slots[tx].lock());
        // If the committer has taken the transaction, nothing might remove the ESTIMATE again.
        if let Some(mut slot) = slot.filter(|slot| slot.status() == Status::Executing) {
            self.memory.extend_estimate(tx, key, &mut slot.written);
        }
    }

    /// Removes the ESTIMATEs of `tx` that are not worth waiting for. Returns whether there were any.
    fn withdraw_estimates(&self, tx: usize, slot: &LockedSlot<'_, B>) -> bool {
        self.tuner().adapts_estimates() && self.memory.withdraw_estimates(tx, &slot.written)
    }

    /// Validates the last incarnation of `tx` against the memory, and aborts it if it is stale.
    /// This is the paper's `needs_reexecution`, `try_validation_abort` and `finish_validation`. The
    /// lock is held throughout, so the committer takes either the whole incarnation or none.
    pub(crate) fn validate(&self, tx: usize, stats: &mut Stats<B::Key>) -> Option<Task> {
        let mut slot = self.slots[tx].lock();
        let read_set = &slot.incarnation.as_ref()?.read_set;
        stats.validations += 1;
        let stale = self.memory.validate_read_set(tx, read_set).err()?;
        self.memory.convert_writes_to_estimates(tx, &slot.written);
        self.withdraw_estimates(tx, &slot);
        let aborted = slot.incarnation.take();
        slot.set_status(Status::Executing);
        drop(slot);
        drop(aborted);
        self.start_wave(tx + 1);
        if stale.blocking_tx.is_some() {
            stats.wait(stale.key.clone());
        }
        stats.abort(stale.key);
        let task = self.reincarnate(tx, stale.blocking_tx);
        self.commit_signal.notify_all();
        task
    }

    /// Begins the next incarnation of `tx`. If `blocking_tx` has not yet replaced its ESTIMATEs, `tx`
    /// is suspended until it has, which is the paper's `add_dependency`.
    fn reincarnate(&self, tx: usize, blocking_tx: Option<usize>) -> Option<Task> {
        let mut blocking = blocking_tx.map(|blocking_tx| self.slots[blocking_tx].lock());
        let mut slot = self.slots[tx].lock();
        if slot.status() != Status::Executing {
            return None;
        }
        match &mut blocking {
            Some(blocking) if !matches!(blocking.status(), Status::Executed | Status::Taken) => {
                blocking.dependents.push(tx);
                slot.set_status(Status::Suspended);
                None
            }
            _ => self.incarnate(tx, &mut slot),
        }
    }

    /// Makes the transactions ready that waited for the writes of `tx`: its `dependents`, or in a
    /// replay its successors. `kept` is made ready too, but is not offered to other threads.
    pub(super) fn resume_dependencies(
        &self,
        tx: usize,
        dependents: Vec<usize>,
        kept: Option<usize>,
    ) {
        match &self.source {
            TaskSource::Counters(counters) => {
                let resumed = self.resume_all(dependents).into_iter().rev();
                resumed.filter(|&it| Some(it) != kept).for_each(|it| counters.offer_resumed(it));
            }
            TaskSource::Graph(queue) => {
                let resumed = queue.join(tx).filter(|&next| self.resume(next));
                let offered = resumed.filter(|&it| Some(it) != kept && self.tuner().is_shared(it));
                // Collected first, since the queue's lock is never held while a slot's is taken.
                queue.extend(offered.collect::<SmallVec<[_; 4]>>());
            }
        }
    }

    /// Resumes `dependents`, and all that wait for any of them which has an ESTIMATE withdrawn.
    /// Returns them in ascending order.
    fn resume_all(&self, mut dependents: Vec<usize>) -> Vec<usize> {
        let mut resumed = Vec::new();
        while let Some(tx) = dependents.pop() {
            let mut slot = self.slots[tx].lock();
            if slot.status() == Status::Suspended {
                if self.withdraw_estimates(tx, &slot) {
                    dependents.append(&mut slot.dependents);
                }
                slot.set_status(Status::ReadyToExecute);
                resumed.push(tx);
            }
        }
        resumed.sort_unstable();
        resumed
    }

    fn resume(&self, tx: usize) -> bool {
        let mut slot = self.slots[tx].lock();
        let is_suspended = slot.status() == Status::Suspended;
        if is_suspended {
            slot.set_status(Status::ReadyToExecute);
        }
        is_suspended
    }

    /// Has the incarnations from `first` on validated again.
    pub(super) fn start_wave(&self, first: usize) {
        if let (TaskSource::Counters(counters), true) = (&self.source, self.validates()) {
            counters.decrease_validation_idx(first);
        }
    }

    /// Wakes a worker for a wave that was waiting for the commits to move on.
    pub(crate) fn continue_wave(&self) {
        if self.validates() {
            self.offer_work();
        }
    }

    fn validates(&self) -> bool {
        !self.is_replay() && self.tuner().validates_early()
    }

    fn leave_to_committer(&self, slot: &mut LockedSlot<'_, B>) {
        slot.set_status(Status::LeftToCommitter);
        self.progress.count_left_to_committer();
    }
}
