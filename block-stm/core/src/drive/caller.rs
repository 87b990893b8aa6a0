//! The calling thread's part on real threads: it commits whenever it can, and otherwise speculates
//! or waits.

use crate::commit::{Committer, NextStep};
use crate::host::{Block, Job, JobRunner, LedgerOf, Workers};
use crate::runtime::fork::NumberedJobs;
use crate::scheduler::{Scheduler, Task};
use crate::{stats::Stats, worker::Worker};
use std::cell::Cell;
use std::time::{Duration, Instant};

pub(super) struct Caller<'a, B: Block> {
    scheduler: &'a Scheduler<'a, B>,
    pub(super) committer: Committer<'a, B>,
    pub(super) worker: Worker<'a, B>,
    /// How long it has speculated or waited.
    pub(super) parallel_time: Duration,
}

impl<'a, B: Block> Caller<'a, B> {
    pub(super) fn new(scheduler: &'a Scheduler<'a, B>) -> Self {
        let (committer, worker) = (Committer::new(scheduler), Worker::new(scheduler, 0));
        Self { scheduler, committer, worker, parallel_time: Duration::ZERO }
    }

    /// Commits `tx`, which is the next transaction, or works or waits while other threads have it.
    pub(super) fn step<L: LedgerOf<B>>(
        &mut self,
        tx: usize,
        ledger: &mut L,
        workers: Workers<'_>,
    ) -> Result<(), L::Error> {
        let due = match self.committer.next_step(workers) {
            NextStep::Commit(mut step) => {
                while let Some(next) = self.committer.perform(step, ledger, workers)? {
                    step = next;
                }
                return Ok(());
            }
            NextStep::Task(task) => Some(task),
            NextStep::Wait => None,
        };
        let start = Instant::now();
        self.speculate_or_wait(tx, due, start);
        self.parallel_time += start.elapsed();
        Ok(())
    }

    fn speculate_or_wait(&mut self, tx: usize, due: Option<Task>, start: Instant) {
        let Self { scheduler, committer, worker, .. } = self;
        let may_help = due.is_none() && committer_speculates(scheduler) && worker.open();
        if may_help && scheduler.do_job() {
            return;
        }
        let mut task = if may_help { worker.next_task() } else { due };
        if task.is_none() {
            scheduler.commit_signal.wait_until(|| {
                !scheduler.is_in_progress(tx)
                    || scheduler.progress.is_halted()
                    || (may_help && scheduler.has_work())
            });
            committer.tuner.on_wait(start.elapsed());
        }
        while let Some(current) = task {
            task = match current {
                Task::Execute(version) => {
                    let start = Instant::now();
                    let execution = worker.execute(version);
                    if execution.result.is_err() {
                        committer.tuner.on_interruption(start.elapsed());
                    } else if version.tx == tx {
                        committer.tuner.on_wait(start.elapsed());
                    }
                    worker.finish(execution)
                }
                Task::Validate(_) | Task::Check(_) => worker.perform(current),
            };
        }
    }
}

/// Whether the committer takes tasks while other threads have the next transaction.
pub(super) fn committer_speculates(scheduler: &Scheduler<'_, impl Block>) -> bool {
    scheduler.tuner().committer_speculates() && !scheduler.progress.is_any_left_to_committer()
}

/// Commits a whole block. `after_step` is called whenever new tasks may have appeared, and `wake`
/// with the number of a ledger's jobs that other threads could take.
pub(super) fn commit_block<'a, B: Block, L: LedgerOf<B>>(
    scheduler: &'a Scheduler<'a, B>,
    ledger: &mut L,
    mut after_step: impl FnMut(),
    wake: impl Fn(usize),
) -> Result<Stats<B::Key>, L::Error> {
    // An error or a panic must leave no thread waiting.
    scopeguard::defer! {
        scheduler.halt();
        scheduler.progress.close();
    }
    let mut caller = Caller::new(scheduler);
    let jobs = ThreadJobRunner { scheduler, wake, time: Cell::default() };
    after_step();
    while let Some(tx) = caller.committer.next() {
        if scheduler.progress.is_halted() {
            // Only a worker's panic halts the block under the committer, and the pool rethrows it.
            return Ok(Stats::default());
        }
        caller.step(tx, ledger, Workers::new(&jobs))?;
        after_step();
    }
    let mut stats = caller.committer.finish(ledger, Workers::new(&jobs))?;
    stats.absorb(caller.worker.stats);
    Ok(Stats { parallel_time: caller.parallel_time + jobs.time.get(), ..stats })
}

/// Runs a ledger's jobs on real threads.
struct ThreadJobRunner<'a, B: Block, W> {
    scheduler: &'a Scheduler<'a, B>,
    wake: W,
    /// How long the caller has spent in forks and joins.
    time: Cell<Duration>,
}

impl<B: Block, W: Fn(usize)> JobRunner for ThreadJobRunner<'_, B, W> {
    fn fork(&self, count: usize, jobs: NumberedJobs<'_>) {
        let start = Instant::now();
        self.scheduler.forked.run(count, jobs, || (self.wake)(count - 1));
        self.time.update(|time| time + start.elapsed());
    }

    fn is_busy(&self) -> bool {
        self.scheduler.background.is_busy()
    }

    fn start(&self, jobs: Vec<Job<'static>>) {
        let (start, count) = (Instant::now(), jobs.len());
        self.scheduler.background.start(jobs);
        (0..count).for_each(|_| (self.wake)(1));
        self.time.update(|time| time + start.elapsed());
    }
}
