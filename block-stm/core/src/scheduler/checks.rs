//! The scheduler's steps for the checks that finished runs rest on.
//!
//! Any thread takes a posted check before a task. The committer takes those of the next transaction
//! straight from its run, so the block ends even if no other thread ever looks.

use super::Scheduler;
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

    /// The same, but one that the run of `tx` rests on.
    pub(crate) fn claim_check_of(&self, tx: usize) -> Option<Check> {
        let slot = self.slots[tx].seems_to_have_checks().then(|| self.slots[tx].lock())?;
        slot.run.as_ref()?.checks.iter().find(|check| check.claim()).cloned()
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
