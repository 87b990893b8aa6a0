//! Block-STM on real threads: the caller commits, and the pool's threads speculate.

use super::{caller::commit_block, helpers::Helpers};
use crate::host::{Block, LedgerOf};
use crate::tuning::{LINGER, PATIENCE};
use crate::{runtime::pool::Pool, scheduler::Scheduler, stats::Stats, worker::Worker};

pub(crate) fn run<B: Block, L: LedgerOf<B>>(
    pool: &mut Pool,
    scheduler: Scheduler<'_, B>,
    ledger: &mut L,
) -> Result<Stats<B::Key>, L::Error> {
    let helpers = Helpers::new();
    let stats = pool.scope(&|| serve(&helpers, &scheduler), |invite| {
        // No thread is woken until there is something for it, which in a cheap block is never.
        let others = scheduler.setup.threads - 1;
        let mut seats = Some(others);
        let start = || seats.take_if(|_| scheduler.has_work()).into_iter().for_each(invite);
        // The threads leave with the last transaction, and are called back for the closing jobs.
        let wake = |jobs: usize| match scheduler.is_done() {
            true => invite(jobs.min(others)),
            false => scheduler.work_signal.notify_one(|| true),
        };
        commit_block(&scheduler, ledger, start, wake)
    })?;
    Ok(helpers.add_stats_to(stats))
}

/// The part of one of the pool's threads in a block.
pub(super) fn serve<B: Block>(helpers: &Helpers<B::Key>, scheduler: &Scheduler<'_, B>) {
    if !scheduler.is_done() {
        helpers.work(|| scheduler.halt(), || speculate(scheduler, helpers.next_thread()));
    }
    scheduler.do_closing_jobs(|| ());
}

fn speculate<B: Block>(scheduler: &Scheduler<'_, B>, thread: usize) -> Stats<B::Key> {
    let mut worker = Worker::new(scheduler, thread);
    if !worker.open() {
        return worker.stats;
    }
    while !scheduler.is_done() {
        if !worker.step() {
            let patience = if scheduler.progress.is_folding() { LINGER } else { PATIENCE };
            let has_news = || scheduler.is_done() || scheduler.has_work();
            scheduler.work_signal.wait_patiently(patience, has_news);
        }
    }
    worker.leave()
}
