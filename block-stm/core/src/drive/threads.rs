//! Block-STM on real threads: the caller commits, and the pool's threads speculate.

use super::{HaltOnDrop, lead};
use crate::commit::LedgerOf;
use crate::host::Block;
use crate::scheduler::Scheduler;
use crate::{Stats, pool::Pool, sync::Mutex, worker::Worker};

pub(crate) fn run<B: Block, L: LedgerOf<B>>(
    pool: &mut Pool,
    threads: usize,
    block: &B,
    ledger: &mut L,
) -> Result<Stats<B::Key>, L::Error> {
    let scheduler = Scheduler::new(block, None, threads);
    let others = Mutex::new(Stats::default());
    let speculate = || {
        let mut worker = Worker::new(&scheduler, false);
        if !worker.open() {
            return;
        }
        let _halt = HaltOnDrop(&scheduler);
        while !scheduler.progress.is_halted() {
            if !worker.step() {
                scheduler
                    .work
                    .wait_until(|| scheduler.progress.is_halted() || scheduler.has_work());
            }
        }
        others.lock().absorb(worker.stats);
    };
    let mut stats =
        pool.scope(threads - 1, &speculate, || lead(&scheduler, ledger, threads, || ()))?;
    stats.absorb(std::mem::take(&mut others.lock()));
    Ok(stats)
}
