//! The scheduler's steps for speculative work: claim a task, end a run, validate one.

use super::costs::BATCH_COST;
use super::counters::Claim;
use super::slot::{Incarnation, Locked, Status};
use super::{Publisher, RunOf, Scheduler, Source};
use crate::access::Writes;
use crate::host::{Block, Check};
use crate::memory::Stale;
use crate::{Stats, view::Cause};
use std::{collections::VecDeque, mem};

/// A transaction that has lost this often is left to the committer, so no block can livelock.
const MAX_INCARNATIONS: Incarnation = Incarnation(8);

#[derive(Debug)]
pub(crate) enum Task {
    /// The holder must end it with `finish` or `interrupted`.
    Execute(usize),
    Validate(usize),
    /// The holder must end it with `report_check`.
    Check(Check),
}

/// The rest of a thread's batch. The committer may take any of it first.
pub(crate) struct Backlog {
    tasks: VecDeque<Task>,
    is_committers: bool,
}

impl Backlog {
    pub(crate) fn new(is_committers: bool) -> Self {
        Self { tasks: VecDeque::new(), is_committers }
    }
}

type LockedOf<'a, B> = Locked<'a, <B as Block>::Key, <B as Block>::Value, <B as Block>::Output>;

impl<B: Block> Scheduler<'_, B> {
    pub(crate) fn next_task(&self, backlog: &mut Backlog) -> Option<Task> {
        while !self.progress.is_halted() {
            if let Some(check) = self.claim_check() {
                return Some(Task::Check(check));
            }
            match backlog.tasks.pop_front() {
                Some(Task::Execute(tx)) if self.slots[tx].seems(Status::Ready) => {
                    let mut slot = self.slots[tx].lock();
                    if slot.status() == Status::Ready
                        && let Some(task) = self.incarnate(tx, &mut slot)
                    {
                        return Some(task);
                    }
                }
                Some(Task::Validate(tx)) if self.slots[tx].seems(Status::Executed) => {
                    return Some(Task::Validate(tx));
                }
                Some(_) => {}
                None => self.refill(backlog)?,
            }
        }
        None
    }

    fn refill(&self, Backlog { tasks, is_committers }: &mut Backlog) -> Option<()> {
        // A long run on the committer would hold up all commits.
        if !*is_committers && let Some(tx) = self.early.pop() {
            tasks.push_back(Task::Execute(tx));
            self.work.notify_one(|| self.has_work());
            return Some(());
        }
        let floor = self.progress.taken();
        let lead = if *is_committers || self.settings.shares_all {
            floor
        } else {
            self.costs.lead_end(floor)
        };
        match &self.source {
            Source::Counters(counters) => match counters.claim(floor, lead, &self.costs)? {
                Claim::Execute(batch) => {
                    tasks.extend(batch.filter(|&tx| self.costs.is_shared(tx)).map(Task::Execute))
                }
                Claim::Validate(batch) => tasks.extend(batch.map(Task::Validate)),
            },
            Source::Graph(ready) => {
                let (len, mut cost) = (self.costs.batch_len(ready.len()), 0_u64);
                ready.pop_while(|tx| {
                    if tx >= lead && self.slots[tx].seems(Status::Ready) {
                        tasks.push_back(Task::Execute(tx));
                        cost += self.costs.of(tx);
                    }
                    tasks.len() < len && cost < BATCH_COST
                });
            }
        }
        self.work.notify_one(|| self.has_work());
        (!tasks.is_empty()).then_some(())
    }

    /// Publishes a run that reached its end. Returns the task that follows from it.
    pub(crate) fn finish(
        &self,
        tx: usize,
        run: RunOf<B>,
        writes: &mut Writes<B::Key, B::Value>,
    ) -> Option<Task> {
        let mut slot = self.slots[tx].lock();
        if slot.status() != Status::Executing {
            return None;
        }
        if self.has_readers(tx) {
            self.memory.publish(tx, writes, &mut slot.written);
        }
        self.post_checks(&run.checks);
        slot.run = Some(run);
        slot.set_status(Status::Executed);
        let dependents = mem::take(&mut slot.dependents);
        drop(slot);
        self.release(tx, dependents, Publisher::Worker);
        self.head.notify_all();
        (self.speculates() && tx > self.progress.taken()).then_some(Task::Validate(tx))
    }

    /// Deals with a run that did not reach its end.
    pub(crate) fn interrupted(
        &self,
        tx: usize,
        cause: Cause<B::Key>,
        stats: &mut Stats<B::Key>,
    ) -> Option<Task> {
        let task = match (cause, &self.source) {
            (Cause::Stale(Stale { key, blocker: Some(blocker) }), Source::Counters(_)) => {
                stats.wait(key);
                self.retry(tx, Some(blocker))
            }
            (Cause::Stale(Stale { key, .. }), Source::Counters(_)) => {
                stats.abort(key);
                self.retry(tx, None)
            }
            (cause, _) => {
                if let Cause::Stale(Stale { key, .. }) = cause {
                    stats.abort(key);
                }
                let mut slot = self.slots[tx].lock();
                if slot.status() == Status::Executing {
                    self.defer(&mut slot);
                }
                None
            }
        };
        self.head.notify_all();
        task
    }

    /// Checks the latest run of `tx` against the memory, and aborts it if it is stale. The lock is
    /// held throughout, so the committer takes either the whole run or none.
    pub(crate) fn validate(&self, tx: usize, stats: &mut Stats<B::Key>) -> Option<Task> {
        let mut slot = self.slots[tx].lock();
        let run = slot.run.as_ref()?;
        stats.validations += 1;
        let stale = self.memory.first_stale(tx, &run.reads)?;
        self.memory.mark_estimates(tx, &slot.written);
        let aborted = slot.run.take();
        slot.set_status(Status::Executing);
        drop(slot);
        drop(aborted);
        if let Source::Counters(counters) = &self.source {
            counters.validate_from(tx + 1);
        }
        if stale.blocker.is_some() {
            stats.wait(stale.key.clone());
        }
        stats.abort(stale.key);
        let task = self.retry(tx, stale.blocker);
        self.head.notify_all();
        task
    }

    /// Runs `tx` again, at once or when `blocker` has replaced its ESTIMATEs.
    fn retry(&self, tx: usize, blocker: Option<usize>) -> Option<Task> {
        let mut blocker = blocker.map(|blocker| self.slots[blocker].lock());
        let mut slot = self.slots[tx].lock();
        if slot.status() != Status::Executing {
            return None;
        }
        match &mut blocker {
            Some(blocker) if !matches!(blocker.status(), Status::Executed | Status::Committed) => {
                blocker.dependents.push(tx);
                slot.set_status(Status::Waiting);
                None
            }
            _ => self.incarnate(tx, &mut slot),
        }
    }

    pub(super) fn incarnate(&self, tx: usize, slot: &mut LockedOf<'_, B>) -> Option<Task> {
        if slot.incarnation >= MAX_INCARNATIONS {
            self.defer(slot);
            return None;
        }
        slot.incarnation.0 += 1;
        slot.set_status(Status::Executing);
        Some(Task::Execute(tx))
    }

    fn defer(&self, slot: &mut LockedOf<'_, B>) {
        slot.set_status(Status::Deferred);
        self.progress.defer();
    }
}
