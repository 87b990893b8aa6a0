//! Replay of a graph as fork-join tasks on rayon.
//!
//! A task runs ready transactions, best first, and forks another task whenever more are ready and
//! a thread is free. A transaction joins its predecessors through a counter, so there is no barrier
//! and no recursion. Tasks never sleep: one that finds nothing to do soon ends.

use super::{caller::commit_block, helpers::Helpers};
use crate::host::{Block, LedgerOf};
use crate::runtime::signal::spin_until;
use crate::runtime::sync::{AtomicUsize, Relaxed};
use crate::tuning::{LINGER, PATIENCE, WAKE_FANOUT};
use crate::{scheduler::Scheduler, stats::Stats, worker::Worker};
use rayon::{Scope, ThreadPool};

struct RayonTasks<'a, B: Block> {
    scheduler: &'a Scheduler<'a, B>,
    /// Threads without a task. A fork that a race loses is made after the next step, so `Relaxed` is
    /// enough.
    free: AtomicUsize,
    helpers: Helpers<B::Key>,
}

pub(crate) fn run<B: Block, L: LedgerOf<B>>(
    pool: &ThreadPool,
    scheduler: Scheduler<'_, B>,
    ledger: &mut L,
) -> Result<Stats<B::Key>, L::Error> {
    let others = scheduler.setup.threads - 1;
    let free = AtomicUsize::new(others);
    let tasks = RayonTasks { scheduler: &scheduler, free, helpers: Helpers::new() };
    let stats = pool.in_place_scope(|scope| {
        let stats = commit_block(&scheduler, ledger, || tasks.fork(scope), |_| tasks.fork(scope));
        // The scope puts the caller to sleep until the last task has ended, and waking up takes longer
        // than that task does.
        spin_until(PATIENCE, || tasks.free.load(Relaxed) == others);
        stats
    })?;
    Ok(tasks.helpers.add_stats_to(stats))
}

impl<B: Block> RayonTasks<'_, B> {
    fn fork<'s>(&'s self, scope: &Scope<'s>) {
        let take_one = |free: usize| free.checked_sub(1).filter(|_| self.scheduler.has_work());
        if self.free.fetch_update(Relaxed, Relaxed, take_one).is_ok() {
            scope.spawn(|scope| self.work(scope));
        }
    }

    fn work<'s>(&'s self, scope: &Scope<'s>) {
        let scheduler = self.scheduler;
        if !scheduler.is_done() {
            let mut worker = Worker::new(scheduler, 1 + rayon::current_thread_index().unwrap_or(0));
            if !worker.open() {
                // The thread is not counted as free again, so the block is not asked over and over.
                return;
            }
            self.helpers.work(|| scheduler.halt(), || self.execute_ready(worker, scope));
        }
        scheduler.do_closing_jobs(|| (0..WAKE_FANOUT).for_each(|_| self.fork(scope)));
        self.free.fetch_add(1, Relaxed);
    }

    fn execute_ready<'s>(&'s self, mut worker: Worker<'_, B>, scope: &Scope<'s>) -> Stats<B::Key> {
        let has_news = || self.scheduler.is_done() || self.scheduler.has_work();
        while !self.scheduler.is_done() {
            self.fork(scope);
            if !worker.step() && !spin_until(LINGER, has_news) {
                break;
            }
        }
        worker.leave()
    }
}
