//! The scheduler's steps for the checks that finished incarnations have assumed to pass.
//!
//! Any thread takes a posted check before another task. The committer takes those of the next
//! transaction straight from its incarnation, so the block ends even if no other thread ever looks.

use super::status::Status;
use super::{Scheduler, Task};
use crate::access::{Check, IncarnationNumber, Tested};
use crate::host::Block;

impl<B: Block> Scheduler<'_, B> {
    /// Offers an incarnation's checks to all threads, so that its first is the first to be taken.
    pub(super) fn post_checks(&self, checks: &[Check]) {
        let unclaimed = checks.iter().rev().filter(|check| check.is_unclaimed());
        unclaimed.for_each(|check| self.checks.push(check.clone()));
    }

    pub(super) fn claim_check(&self) -> Option<Check> {
        let check = std::iter::from_fn(|| self.checks.pop()).find(Check::claim)?;
        self.offer_work();
        Some(check)
    }

    pub(crate) fn finish_check(&self, tested: Tested) {
        tested.publish();
        self.commit_signal.notify_all();
    }

    /// A task that the committer must do before it takes `tx`: a check that nobody has claimed. If
    /// `tx` has had no incarnation and is expected to have checks, the task is its first incarnation,
    /// since a run on committed state cannot leave its checks to other threads. A committer that
    /// `steals` waits for no incarnation, and so begins none either.
    pub(crate) fn task_before_commit(&self, tx: usize, steals: bool) -> Option<Task> {
        let slot = &self.slots[tx];
        if slot.seems_to_have_checks() {
            let slot = slot.lock();
            let incarnation = slot.incarnation.as_ref().filter(|it| it.has_open_checks())?;
            return incarnation.checks.iter().find(|check| check.claim()).cloned().map(Task::Check);
        }
        let mut slot = (!steals && self.tuner().expects_checks(tx)).then(|| slot.lock())?;
        let is_untried = slot.status() == Status::ReadyToExecute
            && slot.incarnation_number == IncarnationNumber(0);
        is_untried.then(|| self.incarnate(tx, &mut slot))?
    }

    /// Whether other threads are executing `tx`, or making all of its open checks.
    pub(crate) fn is_in_progress(&self, tx: usize) -> bool {
        let slot = &self.slots[tx];
        if !slot.seems_to_have_checks() {
            return slot.seems(Status::Executing);
        }
        let slot = slot.lock();
        let open = slot.incarnation.as_ref().filter(|it| it.has_open_checks());
        open.is_some_and(|incarnation| !incarnation.checks.iter().any(Check::is_unclaimed))
    }
}
