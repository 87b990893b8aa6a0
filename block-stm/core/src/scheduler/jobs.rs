//! Work that is no task: the jobs of a sharded ledger, and freeing memory off the committer's thread.

use super::Scheduler;
use crate::host::Block;
use crate::{runtime::sync::Relaxed, tuning::WAKE_FANOUT};

impl<B: Block> Scheduler<'_, B> {
    pub(super) fn has_jobs(&self) -> bool {
        self.setup.is_sharded
            && (self.forked.has_jobs() || self.background.has_jobs() || self.garbage.has_any())
    }

    /// Does one of the ledger's jobs, or frees committed incarnations. Returns whether there was
    /// either. Each thread that takes a forked job wakes others.
    pub(crate) fn do_job(&self) -> bool {
        let recruit = || (0..WAKE_FANOUT).for_each(|_| self.work_signal.notify_one(|| true));
        self.setup.is_sharded
            && (self.background.help() || self.forked.help(recruit) || self.garbage.pop().is_some())
    }

    /// Called by a worker that leaves. If the block is done, the first one frees the memory while
    /// the committer takes the closing steps.
    pub(crate) fn free_memory(&self) {
        if self.is_done() && !self.is_memory_freed.swap(true, Relaxed) {
            while self.setup.is_sharded && self.garbage.pop().is_some() {}
            self.memory.clear();
        }
    }
}
