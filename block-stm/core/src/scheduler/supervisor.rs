//! When an incarnation that is still running is cancelled.

use super::Scheduler;
use crate::host::{Block, Supervisor};
use std::time::{Duration, Instant};

pub(crate) struct SchedulerSupervisor<'a, B: Block> {
    scheduler: &'a Scheduler<'a, B>,
    on_committer: bool,
    /// Set at the first poll at which the incarnation keeps the committer from a commit, with how
    /// long it may go on.
    holds_up_since: Option<(Instant, Duration)>,
}

impl<'a, B: Block> SchedulerSupervisor<'a, B> {
    pub(crate) fn new(scheduler: &'a Scheduler<'a, B>, on_committer: bool) -> Self {
        Self { scheduler, on_committer, holds_up_since: None }
    }

    /// Whether the committer must give up its own incarnation and go back to committing. That
    /// incarnation may loop on a value that only a commit can show to be stale, and no other thread
    /// would end it.
    fn is_committer_needed(&mut self) -> bool {
        let Scheduler { progress, slots, setup, .. } = self.scheduler;
        let commit_idx = progress.commit_idx();
        if progress.is_any_left_to_committer() || commit_idx >= slots.len() {
            return true;
        }
        if self.scheduler.is_in_progress(commit_idx) {
            return false;
        }
        let new = || (Instant::now(), setup.tuner.grace_period());
        let (since, grace) = *self.holds_up_since.get_or_insert_with(new);
        since.elapsed() > grace
    }
}

impl<B: Block> Supervisor<B::Key> for SchedulerSupervisor<'_, B> {
    fn begin(&mut self) {
        self.holds_up_since = None;
    }

    fn cancels(&mut self, tx: usize) -> bool {
        self.scheduler.progress.commit_idx() > tx
            || (self.on_committer && self.is_committer_needed())
    }
}
