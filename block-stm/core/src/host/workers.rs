//! The engine's threads, lent to a ledger for work that it can split.

use crate::runtime::{background::Job, fork::NumberedJobs, sync::Mutex};
use std::fmt;

/// How a driver runs a ledger's jobs on its threads.
pub(crate) trait JobRunner {
    /// Runs `count` numbered jobs, and returns when all have ended.
    fn fork(&self, count: usize, jobs: NumberedJobs<'_>);

    fn is_busy(&self) -> bool;

    /// See [`Workers::start`].
    fn start(&self, jobs: Vec<Job<'static>>);
}

/// The threads that run a block, the calling one included.
#[derive(Clone, Copy)]
pub struct Workers<'a>(Option<&'a dyn JobRunner>);

impl<'a> Workers<'a> {
    /// The calling thread alone.
    pub const CALLER: Self = Self(None);

    pub(crate) fn new(runner: &'a dyn JobRunner) -> Self {
        Self(Some(runner))
    }

    /// Calls `job` on each item, on any of the threads, and returns when all calls have. The calls
    /// start in the order of the items, so put the longest first. They must not wait for each other.
    ///
    /// # Panics
    /// If a job does.
    pub fn for_each<T: Send>(self, items: impl IntoIterator<Item = T>, job: impl Fn(T) + Sync) {
        let Some(runner) = self.0 else { return items.into_iter().for_each(job) };
        let items: Vec<_> = items.into_iter().map(|item| Mutex::new(Some(item))).collect();
        let run = |number: usize| {
            let item = items[number].lock().take();
            item.into_iter().for_each(&job);
        };
        if items.len() > 1 {
            runner.fork(items.len(), &run)
        } else {
            (0..items.len()).for_each(run)
        }
    }

    /// Whether [`start`](Self::start) would probably have to wait.
    pub fn is_busy(self) -> bool {
        self.0.is_some_and(JobRunner::is_busy)
    }

    /// Waits for the jobs of the last call, and starts `jobs`, which may go on after this one. So
    /// a call with none is a join. Jobs that are never joined may never run.
    ///
    /// # Panics
    /// If a job does, here or at the end of the engine's call.
    pub fn start(self, jobs: Vec<Job<'static>>) {
        match self.0 {
            Some(runner) => runner.start(jobs),
            None => jobs.into_iter().for_each(|job| job()),
        }
    }
}

impl fmt::Debug for Workers<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workers").finish_non_exhaustive()
    }
}
