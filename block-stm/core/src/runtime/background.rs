//! Jobs that own their data, and run while the thread that started them goes on.

use super::signal::Signal;
use super::stack::SharedStack;
use super::sync::{Acquire, AtomicUsize, Relaxed, Release};
use crate::tuning::LINGER;

/// A piece of work for any thread.
pub type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

pub(crate) struct Background {
    unclaimed: SharedStack<Job<'static>>,
    /// Lowered with `Release`, so that the thread which joins sees all that the jobs did.
    unfinished: AtomicUsize,
    finished: Signal,
}

impl Background {
    pub(crate) fn new() -> Self {
        Self {
            unclaimed: SharedStack::new(),
            unfinished: AtomicUsize::new(0),
            finished: Signal::default(),
        }
    }

    /// Ends the earlier jobs, here if no other thread has taken them, and then posts `jobs`.
    pub(crate) fn start(&self, jobs: Vec<Job<'static>>) {
        while self.help() {}
        self.finished.wait_patiently(LINGER, || self.unfinished.load(Acquire) == 0);
        self.unfinished.store(jobs.len(), Relaxed);
        jobs.into_iter().rev().for_each(|job| self.unclaimed.push(job));
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.unfinished.load(Relaxed) > 0
    }

    pub(crate) fn has_jobs(&self) -> bool {
        self.unclaimed.has_any()
    }

    /// Does one job, if there is one.
    pub(crate) fn help(&self) -> bool {
        let Some(job) = self.unclaimed.pop() else { return false };
        let _ends_even_in_a_panic = Running(self);
        job();
        true
    }
}

struct Running<'a>(&'a Background);

impl Drop for Running<'_> {
    fn drop(&mut self) {
        if self.0.unfinished.fetch_sub(1, Release) == 1 {
            self.0.finished.notify_all();
        }
    }
}
