//! Block-STM on real threads: the caller commits, and the pool's threads speculate.

use super::{HaltOnDrop, lead};
use crate::commit::LedgerOf;
use crate::host::Block;
use crate::scheduler::Scheduler;
use crate::sync::{AtomicUsize, Mutex, Relaxed};
use crate::{Stats, pool::Pool, worker::Worker};

pub(crate) fn run<B: Block, L: LedgerOf<B>>(
    pool: &mut Pool,
    threads: usize,
    scheduler: Scheduler<'_, B>,
    ledger: &mut L,
) -> Result<Stats<B::Key>, L::Error> {
    let next_thread = AtomicUsize::new(1);
    let others = Mutex::new(Stats::default());
    let speculate = || {
        let mut worker = Worker::new(&scheduler, next_thread.fetch_add(1, Relaxed));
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
        let stats = worker.into_stats();
        others.lock().absorb(stats);
    };
    let mut stats =
        pool.scope(threads - 1, &speculate, || lead(&scheduler, ledger, threads, || ()))?;
    stats.absorb(std::mem::take(&mut others.lock()));
    Ok(stats)
}
