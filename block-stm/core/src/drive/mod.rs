//! The ways to drive the scheduler's steps: real threads, a seeded order, or virtual time.

pub(crate) mod fork_join;
pub(crate) mod interleave;
pub(crate) mod simulate;
pub(crate) mod stream;
pub(crate) mod threads;

use crate::commit::{Committer, LedgerOf};
use crate::host::{Block, Job, Workers, workers::Lender};
use crate::runtime::board::Jobs;
use crate::scheduler::Scheduler;
use crate::tuning::{budget::Budget, throttle::Verdict};
use crate::{Stats, worker::Worker};
use std::time::{Duration, Instant};
use std::{cell::Cell, mem};

/// With more threads than this the committer does not speculate: its own work is the bottleneck,
/// and a long run would hold it up.
const BUSY_COMMITTER_THREADS: usize = 8;

/// Halts the block when dropped, so that an error or a panic leaves no thread waiting. A worker
/// forgets it on its way out.
struct HaltOnDrop<'a, B: Block>(&'a Scheduler<'a, B>);

impl<B: Block> Drop for HaltOnDrop<'_, B> {
    fn drop(&mut self) {
        self.0.halt();
    }
}

/// Real threads, as the committer lends them.
struct Threads<'a, B: Block, W> {
    scheduler: &'a Scheduler<'a, B>,
    wake: W,
    parallel_time: Cell<Duration>,
}

impl<B: Block, W> Threads<'_, B, W> {
    fn note_parallel(&self, since: Instant) {
        self.parallel_time.update(|time| time + since.elapsed());
    }
}

impl<B: Block, W: Fn(usize)> Lender for Threads<'_, B, W> {
    fn fork(&self, count: usize, jobs: Jobs<'_>) {
        let start = Instant::now();
        self.scheduler.board.run(count, jobs, || (self.wake)(count - 1));
        self.note_parallel(start);
    }

    fn is_busy(&self) -> bool {
        self.scheduler.background.is_busy()
    }

    fn start(&self, jobs: Vec<Job<'static>>) {
        let (start, count) = (Instant::now(), jobs.len());
        self.scheduler.background.start(jobs);
        (0..count).for_each(|_| (self.wake)(1));
        self.note_parallel(start);
    }
}

/// The calling thread's part: commit whenever that is possible, and speculate when it is not.
struct Lead<'a, B: Block> {
    scheduler: &'a Scheduler<'a, B>,
    committer: Committer<'a, B>,
    worker: Worker<'a, B>,
    budget: Budget,
    /// How long it has waited for the next transaction.
    waited: Duration,
    /// How long it has speculated or waited in all.
    parallel_time: Duration,
}

impl<'a, B: Block> Lead<'a, B> {
    fn new(scheduler: &'a Scheduler<'a, B>) -> Self {
        Self {
            scheduler,
            committer: Committer::new(scheduler),
            worker: Worker::new(scheduler, 0),
            budget: Budget::new(),
            waited: Duration::ZERO,
            parallel_time: Duration::ZERO,
        }
    }

    /// Commits `tx`, which is the next transaction, or works or waits while another thread has it.
    fn step<L: LedgerOf<B>>(
        &mut self,
        tx: usize,
        ledger: &mut L,
        workers: Workers<'_>,
    ) -> Result<(), L::Error> {
        let Self { scheduler, committer, worker, budget, waited, parallel_time } = self;
        if let Some(task) = scheduler.claim_for_head(tx) {
            let start = Instant::now();
            worker.carry_out(task);
            *parallel_time += start.elapsed();
            return Ok(());
        }
        if let Some(verdict) = committer.step(ledger, budget.is_spent(), workers)? {
            let waited = mem::take(waited);
            budget.lose(if verdict == Verdict::Lost { waited } else { Duration::ZERO });
            return Ok(());
        }
        let start = Instant::now();
        let may_help = committer_speculates(scheduler) && worker.open();
        if may_help && worker.step() {
            budget.lose(mem::take(&mut worker.wasted));
        } else {
            scheduler.head.wait_until(|| {
                !scheduler.is_in_other_hands(tx)
                    || scheduler.progress.is_halted()
                    || (may_help && scheduler.has_work())
            });
            *waited += start.elapsed();
        }
        *parallel_time += start.elapsed();
        Ok(())
    }
}

/// Leads a whole block. `after_step` is called whenever new tasks may have appeared, and `wake` with
/// the number of jobs that other threads could take.
fn lead<'a, B: Block, L: LedgerOf<B>>(
    scheduler: &'a Scheduler<'a, B>,
    ledger: &mut L,
    mut after_step: impl FnMut(),
    wake: impl Fn(usize),
) -> Result<Stats<B::Key>, L::Error> {
    let _halt = HaltOnDrop(scheduler);
    let mut lead = Lead::new(scheduler);
    let threads = Threads { scheduler, wake, parallel_time: Cell::default() };
    after_step();
    while let Some(tx) = lead.committer.next() {
        if scheduler.progress.is_halted() {
            // Only a worker's panic halts the block under the committer, and the pool rethrows it.
            return Ok(Stats::default());
        }
        lead.step(tx, ledger, Workers::new(&threads))?;
        after_step();
    }
    let mut stats = lead.committer.finish(ledger, Workers::new(&threads))?;
    stats.absorb(lead.worker.into_stats());
    Ok(Stats { parallel_time: lead.parallel_time + threads.parallel_time.get(), ..stats })
}

/// Whether the committer takes tasks while another thread has the next transaction.
fn committer_speculates(scheduler: &Scheduler<'_, impl Block>) -> bool {
    scheduler.settings.threads <= BUSY_COMMITTER_THREADS && !scheduler.progress.has_deferred()
}
