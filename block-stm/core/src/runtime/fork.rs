//! Fork and join: numbered jobs that one thread posts, any thread takes, and the poster waits for.
//!
//! The poster takes jobs too, so they are all done even if no other thread ever looks.

use super::signal::Signal;
use super::sync::{Acquire, AtomicBool, AtomicUsize, Mutex, Relaxed, Release};
use crate::tuning::LINGER;
use crossbeam_utils::CachePadded;
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{mem, ops::Range};

/// Does the job with the given number.
pub(crate) type NumberedJobs<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
struct Posting {
    jobs: Option<NumberedJobs<'static>>,
    unclaimed: Range<usize>,
    panic: Option<Box<dyn Any + Send>>,
}

#[derive(Default)]
pub(crate) struct ForkedJobs {
    posting: Mutex<Posting>,
    /// A hint to idle threads, which look again under the lock.
    has_unclaimed: CachePadded<AtomicBool>,
    /// Lowered with `Release` after a job's last use of what it borrows. The poster's `Acquire`
    /// load pairs with that, so it sees all that the jobs did.
    unfinished: CachePadded<AtomicUsize>,
    finished: Signal,
}

impl ForkedJobs {
    /// Runs `count` jobs, and returns when all have ended. `wake` tells other threads of them. If a
    /// job panics, the others still run, and the panic goes on from here.
    pub(crate) fn run(&self, count: usize, jobs: NumberedJobs<'_>, wake: impl FnOnce()) {
        #[expect(unsafe_code, reason = "lets threads that are already running borrow the jobs")]
        // SAFETY: only the lifetime changes. `Join` is dropped before this call returns or unwinds.
        // It waits for every job to end, and a thread copies the reference only with a job.
        let jobs = unsafe { mem::transmute::<NumberedJobs<'_>, NumberedJobs<'static>>(jobs) };
        let mut posting = self.posting.lock();
        assert!(posting.jobs.is_none(), "one thread posts, and one set of jobs at a time");
        *posting = Posting { jobs: Some(jobs), unclaimed: 0..count, panic: None };
        self.unfinished.store(count, Relaxed);
        self.has_unclaimed.store(count > 0, Relaxed);
        drop(posting);
        let join = Join(self);
        wake();
        drop(join);
        let panic = self.posting.lock().panic.take();
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }

    pub(crate) fn has_jobs(&self) -> bool {
        self.has_unclaimed.load(Relaxed)
    }

    /// Does one job, if there is one. `recruit` is called first if more are left.
    pub(crate) fn help(&self, recruit: impl FnOnce()) -> bool {
        if !self.has_jobs() {
            return false;
        }
        let mut posting = self.posting.lock();
        let Some((jobs, number)) = posting.jobs.zip(posting.unclaimed.next()) else { return false };
        let has_more = !posting.unclaimed.is_empty();
        if !has_more {
            self.has_unclaimed.store(false, Relaxed);
        }
        drop(posting);
        let outcome = catch_unwind(AssertUnwindSafe(move || {
            if has_more {
                recruit();
            }
            jobs(number);
        }));
        if let Err(panic) = outcome {
            // An earlier payload is leaked, since dropping it could panic before the count is lowered.
            mem::forget(self.posting.lock().panic.replace(panic));
        }
        if self.unfinished.fetch_sub(1, Release) == 1 {
            self.finished.notify_all();
        }
        true
    }
}

struct Join<'a>(&'a ForkedJobs);

impl Drop for Join<'_> {
    fn drop(&mut self) {
        while self.0.help(|| ()) {}
        self.0.finished.wait_patiently(LINGER, || self.0.unfinished.load(Acquire) == 0);
        self.0.posting.lock().jobs = None;
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::runtime::PanicsWhenDropped;

    #[test]
    fn every_job_runs_although_the_payloads_of_their_panics_cannot_be_dropped() {
        let (forked, begun) = (ForkedJobs::default(), AtomicUsize::new(0));
        let job = |_| {
            begun.fetch_add(1, Relaxed);
            resume_unwind(Box::new(PanicsWhenDropped))
        };
        let panic = catch_unwind(AssertUnwindSafe(|| forked.run(3, &job, || ()))).unwrap_err();
        assert!((*Box::leak(panic)).is::<PanicsWhenDropped>());
        assert_eq!(begun.load(Relaxed), 3);
    }
}
