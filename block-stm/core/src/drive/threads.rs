//! Block-STM on real threads: the caller commits, and the pool's threads speculate.

use super::{HaltOnDrop, lead};
use crate::commit::LedgerOf;
use crate::host::Block;
use crate::runtime::signal::{LINGER, PATIENCE};
use crate::runtime::sync::{AtomicUsize, Mutex, Relaxed};
use crate::scheduler::Scheduler;
use crate::{Stats, runtime::pool::Pool, worker::Worker};

pub(crate) fn run<B: Block, L: LedgerOf<B>>(
    pool: &mut Pool,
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
        let halt_on_panic = HaltOnDrop(&scheduler);
        while !scheduler.is_over() {
            if !worker.step() {
                let patience = if scheduler.progress.is_folding() { LINGER } else { PATIENCE };
                scheduler
                    .work
                    .wait_patiently(patience, || scheduler.is_over() || scheduler.has_work());
            }
        }
        std::mem::forget(halt_on_panic);
        let stats = worker.leave();
        others.lock().absorb(stats);
    };
    let serve = || {
        if !scheduler.is_over() {
            speculate();
        }
        while scheduler.board.help(|| ()) {}
    };
    let mut stats = pool.scope(&serve, |invite| {
        // No thread is woken until there is something for it, which in a cheap block is never.
        let others = scheduler.settings.threads - 1;
        let mut seats = Some(others);
        let start = || seats.take_if(|_| scheduler.has_work()).into_iter().for_each(invite);
        // The threads leave with the last transaction, and are called back for the closing jobs.
        let wake = |jobs: usize| match scheduler.is_over() {
            true => invite(jobs.min(others)),
            false => scheduler.work.notify_one(|| true),
        };
        lead(&scheduler, ledger, start, wake)
    })?;
    stats.absorb(std::mem::take(&mut others.lock()));
    Ok(stats)
}
