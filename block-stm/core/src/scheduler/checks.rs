//! The scheduler's steps for the checks that finished runs rest on.
//!
//! Any thread takes a posted check before a task. The committer takes those of the next transaction
//! straight from its run, so the block ends even if no other thread ever looks.

use super::{Incarnation, Scheduler, Status, Task};
use crate::check::{Check, Tested};
use crate::host::Block;

impl<B: Block> Scheduler<'_, B> {
    /// Offers a run's checks to all threads, so that its first check is the first to be taken.
    pub(super) fn post_checks(&self, checks: &[Check]) {
        let unclaimed = checks.iter().rev().filter(|check| check.is_unclaimed());
        unclaimed.for_each(|check| self.checks.push(check.clone()));
    }

    /// A posted check, which the caller must test and hand to `report_check`.
    pub(super) fn claim_check(&self) -> Option<Check> {
        let check = std::iter::from_fn(|| self.checks.pop()).find(Check::claim)?;
        self.work.notify_one(|| self.has_work());
        Some(check)
    }

    /// What the committer must do before it can take `tx`: a check of its run that nobody has claimed.
    /// If `tx` has not run and is expected to have checks, it is the first run, since the fast
    /// transaction could not leave them to other threads.
    pub(crate) fn claim_for_head(&self, tx: usize) -> Option<Task> {
        let slot = &self.slots[tx];
        if slot.seems_to_have_checks() {
            let slot = slot.lock();
            let run = slot.run.as_ref().filter(|run| run.has_open_checks())?;
            return run.checks.iter().find(|check| check.claim()).cloned().map(Task::Check);
        }
        let mut slot = self.costs.expects_checks(self.block, tx).then(|| slot.lock())?;
        let is_untried = slot.status() == Status::Ready && slot.incarnation == Incarnation(0);
        is_untried.then(|| self.incarnate(tx, &mut slot))?
    }

    pub(crate) fn report_check(&self, tested: Tested) {
        tested.publish();
        self.head.notify_all();
    }

    /// Whether the committer can do nothing for `tx` but wait for another thread.
    pub(crate) fn is_in_other_hands(&self, tx: usize) -> bool {
        let slot = &self.slots[tx];
        if !slot.seems_to_have_checks() {
            return self.is_executing(tx);
        }
        slot.lock()
            .run
            .as_ref()
            .is_some_and(|run| run.has_open_checks() && !run.checks.iter().any(Check::is_unclaimed))
    }
}
