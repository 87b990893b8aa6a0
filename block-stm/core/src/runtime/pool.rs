//! Threads that outlive blocks, sleep between them, and run one job at a time, which may borrow
//! from the caller.
//!
//! They are not rayon's threads: a database or precompile that itself uses rayon would find that
//! pool occupied by workers which wait for it.

use crate::runtime::signal::Signal;
use crate::runtime::sync::{
    self, Acquire, Arc, AtomicUsize, Condvar, Mutex, Relaxed, Release, thread,
};
use crate::tuning::WAKE_FANOUT;
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{io, mem};

/// As much as a main thread has on Linux, so that what runs there also runs on a worker.
pub(crate) const STACK_BYTES: usize = if cfg!(loom) { 1 << 16 } else { 8 << 20 };

pub(crate) type PoolJob = Arc<dyn Fn() + Send + Sync>;
type Borrowed<'a> = &'a (dyn Fn() + Sync);
type Panic = Box<dyn Any + Send>;

#[derive(Default)]
struct Invitation {
    job: Option<PoolJob>,
    /// How many more threads may join the job.
    seats: usize,
    panic: Option<Panic>,
    closed: bool,
}

#[derive(Default)]
struct PoolState {
    offer: Mutex<Invitation>,
    offered: Condvar,
    /// Threads in the job. Raised under the lock; lowered with `Release` after the last use of the
    /// job, which the caller's `Acquire` load pairs with.
    inside: AtomicUsize,
    left: Signal,
}

#[derive(Default)]
pub(crate) struct Pool {
    shared: Arc<PoolState>,
    threads: Vec<thread::JoinHandle<()>>,
}

impl Pool {
    pub(crate) fn new(threads: usize) -> io::Result<Self> {
        let mut pool = Self::default();
        for index in 0..threads {
            let shared = Arc::clone(&pool.shared);
            let builder = thread::Builder::new().name(format!("block-stm-{index}"));
            pool.threads.push(builder.stack_size(STACK_BYTES).spawn(move || shared.serve())?);
        }
        Ok(pool)
    }

    /// Runs `main` here. It may call its argument to have `job` run on up to that many threads. A
    /// thread that wakes after `main` has ended does not start the job, so a short block never waits
    /// for a wake-up.
    pub(crate) fn scope<R>(
        &mut self,
        job: Borrowed<'_>,
        main: impl FnOnce(&dyn Fn(usize)) -> R,
    ) -> R {
        #[expect(unsafe_code, reason = "saves starting threads for each block")]
        // SAFETY: only the lifetime changes. The job is withdrawn before this call returns or
        // unwinds, and by then every thread that took it has dropped it.
        let job = unsafe { mem::transmute::<Borrowed<'_>, Borrowed<'static>>(job) };
        let withdraw = Withdraw(self);
        let result = main(&|seats| self.offer(Arc::new(job), seats));
        mem::forget(withdraw);
        self.withdraw().map_or(result, |panic| resume_unwind(panic))
    }

    /// Has `job` run on up to `seats` threads, until it is withdrawn.
    pub(crate) fn offer(&self, job: PoolJob, seats: usize) {
        let mut offer = self.shared.offer.lock();
        (offer.job, offer.seats) = (Some(job), seats);
        drop(offer);
        self.shared.offered.notify_one();
    }

    /// Takes the job off offer, and waits for every thread that took it. Returns the panic of one.
    pub(crate) fn withdraw(&self) -> Option<Panic> {
        let PoolState { offer, inside, left, .. } = &*self.shared;
        offer.lock().job = None;
        left.wait_until(|| inside.load(Acquire) == 0);
        offer.lock().panic.take()
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.shared.offer.lock().closed = true;
        self.shared.offered.notify_all();
        for thread in self.threads.drain(..) {
            // `serve` catches the job's panics, so there is nothing to report.
            let _ = thread.join();
        }
    }
}

impl PoolState {
    fn serve(&self) {
        let mut offer = self.offer.lock();
        while !offer.closed {
            let Some(job) = offer.job.clone().filter(|_| offer.seats > 0) else {
                offer = sync::wait(&self.offered, offer);
                continue;
            };
            offer.seats -= 1;
            let recruits = offer.seats.min(WAKE_FANOUT);
            self.inside.fetch_add(1, Relaxed);
            drop(offer);
            // Each thread wakes others, so the caller pays for one wake-up only.
            (0..recruits).for_each(|_| self.offered.notify_one());
            if let Err(panic) = catch_unwind(AssertUnwindSafe(move || job())) {
                // An earlier payload is leaked, since dropping it could panic and end this thread.
                mem::forget(self.offer.lock().panic.replace(panic));
            }
            self.inside.fetch_sub(1, Release);
            self.left.notify_all();
            offer = self.offer.lock();
        }
    }
}

/// Withdraws the job of a caller that unwinds. The caller's panic is the one that goes on.
struct Withdraw<'a>(&'a Pool);

impl Drop for Withdraw<'_> {
    fn drop(&mut self) {
        // A worker's payload is leaked, since a panic in dropping it would abort the process.
        mem::forget(self.0.withdraw());
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::runtime::PanicsWhenDropped;
    use std::sync::Barrier;

    #[test]
    fn a_pool_outlives_panics_of_all_its_threads_whose_payloads_cannot_be_dropped() {
        let (mut pool, all_inside) = (Pool::new(2).unwrap(), Barrier::new(3));
        let job = || {
            all_inside.wait();
            resume_unwind(Box::new(PanicsWhenDropped))
        };
        // The second round passes the barrier only if both threads have survived the first.
        for _ in 0..2 {
            let main = |invite: &dyn Fn(usize)| {
                invite(2);
                all_inside.wait();
                resume_unwind(Box::new("the caller's"))
            };
            let panic = catch_unwind(AssertUnwindSafe(|| pool.scope(&job, main))).unwrap_err();
            assert_eq!(panic.downcast_ref(), Some(&"the caller's"));
        }
    }
}
