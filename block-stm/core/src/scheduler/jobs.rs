//! Work that is no task: the ledger's jobs, and freeing memory off the committer's thread.

use super::Scheduler;
use crate::host::Block;
use crate::runtime::{signal::spin_until, sync::Relaxed};
use crate::tuning::{LINGER, WAKE_FANOUT};

impl<B: Block> Scheduler<'_, B> {
    pub(super) fn has_jobs(&self) -> bool {
        self.forked.has_jobs() || self.background.has_jobs() || self.garbage.has_any()
    }

    /// Does one of the ledger's jobs, or frees committed incarnations. Returns whether there was
    /// either. Each thread that takes a forked job wakes others.
    pub(crate) fn do_job(&self) -> bool {
        let recruit = || (0..WAKE_FANOUT).for_each(|_| self.work_signal.notify_one(|| true));
        self.background.help() || self.forked.help(recruit) || self.garbage.pop().is_some()
    }

    /// Does the jobs with which the ledger ends the block. They come in several rounds, and the
    /// thread stays awake in between. `recruit` is called whenever more jobs are left.
    pub(crate) fn do_closing_jobs(&self, recruit: impl Fn()) {
        let is_over = || !self.is_done() || self.progress.is_closed();
        let has_news = || self.forked.has_jobs() || is_over();
        while self.forked.help(&recruit) || (!is_over() && spin_until(LINGER, has_news)) {}
    }

    /// Called by a worker that leaves. If the block is done, the first one frees the memory while
    /// the committer takes the closing steps.
    pub(crate) fn free_memory(&self) {
        if self.is_done() && !self.is_memory_freed.swap(true, Relaxed) {
            while self.garbage.pop().is_some() {}
            self.memory.clear();
        }
    }
}
