//! Block-STM on real threads: the caller commits, and the pool's threads speculate.

use super::{HaltOnDrop, lead};
use crate::commit::LedgerOf;
use crate::host::Block;
use crate::runtime::signal::{LINGER, PATIENCE};
use crate::runtime::sync::{AtomicUsize, Mutex, Relaxed};
use crate::scheduler::Scheduler;
use crate::{Key, Stats, runtime::pool::Pool, worker::Worker};
use std::mem;

/// What the pool's threads share besides the scheduler.
pub(super) struct Team<K> {
    next_thread: AtomicUsize,
    stats: Mutex<Stats<K>>,
}

impl<K: Key> Team<K> {
    pub(super) fn new() -> Self {
        Self { next_thread: AtomicUsize::new(1), stats: Mutex::default() }
    }

    /// One thread's part in a block.
    pub(super) fn serve<B: Block<Key = K>>(&self, scheduler: &Scheduler<'_, B>) {
        if !scheduler.is_over() {
            self.speculate(scheduler);
        }
        while scheduler.board.help(|| ()) {}
    }

    fn speculate<B: Block<Key = K>>(&self, scheduler: &Scheduler<'_, B>) {
        let mut worker = Worker::new(scheduler, self.next_thread.fetch_add(1, Relaxed));
        if !worker.open() {
            return;
        }
        let halt_on_panic = HaltOnDrop(scheduler);
        while !scheduler.is_over() {
            if !worker.step() {
                let patience = if scheduler.progress.is_folding() { LINGER } else { PATIENCE };
                scheduler
                    .work
                    .wait_patiently(patience, || scheduler.is_over() || scheduler.has_work());
            }
        }
        mem::forget(halt_on_panic);
        let stats = worker.leave();
        self.stats.lock().absorb(stats);
    }

    /// The counts of the threads that have left.
    pub(super) fn take_stats(&self) -> Stats<K> {
        mem::take(&mut self.stats.lock())
    }
}

pub(crate) fn run<B: Block, L: LedgerOf<B>>(
    pool: &mut Pool,
    scheduler: Scheduler<'_, B>,
    ledger: &mut L,
) -> Result<Stats<B::Key>, L::Error> {
    let team = Team::new();
    let mut stats = pool.scope(&|| team.serve(&scheduler), |invite| {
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
    stats.absorb(team.take_stats());
    Ok(stats)
}
