//! Replay of a graph as fork-join tasks on rayon.
//!
//! A task runs ready transactions, best first, and forks another task whenever more are ready and
//! a thread is free. A transaction joins its predecessors through a counter, so there is no barrier
//! and no recursion. Tasks never sleep: one that finds nothing to do soon ends.

use super::{HaltOnDrop, lead};
use crate::commit::LedgerOf;
use crate::host::Block;
use crate::runtime::signal::{LINGER, spin_until};
use crate::runtime::sync::{AtomicUsize, Mutex, Relaxed};
use crate::scheduler::Scheduler;
use crate::{Stats, worker::Worker};
use rayon::{Scope, ThreadPool};
use std::mem;

struct Tasks<'a, B: Block> {
    scheduler: &'a Scheduler<'a, B>,
    /// Threads without a task. A fork that a race loses is made after the next step.
    free: AtomicUsize,
    stats: Mutex<Stats<B::Key>>,
}

pub(crate) fn run<B: Block, L: LedgerOf<B>>(
    pool: &ThreadPool,
    scheduler: Scheduler<'_, B>,
    ledger: &mut L,
) -> Result<Stats<B::Key>, L::Error> {
    let free = AtomicUsize::new(scheduler.settings.threads - 1);
    let tasks = Tasks { scheduler: &scheduler, free, stats: Mutex::default() };
    let mut stats = pool.in_place_scope(|scope| {
        lead(&scheduler, ledger, || tasks.fork(scope), |_| tasks.fork(scope))
    })?;
    stats.absorb(mem::take(&mut tasks.stats.lock()));
    Ok(stats)
}

impl<B: Block> Tasks<'_, B> {
    fn fork<'s>(&'s self, scope: &Scope<'s>) {
        let take_one = |free: usize| free.checked_sub(1).filter(|_| self.scheduler.has_work());
        if self.free.fetch_update(Relaxed, Relaxed, take_one).is_ok() {
            scope.spawn(|scope| self.work(scope));
        }
    }

    fn work<'s>(&'s self, scope: &Scope<'s>) {
        // A thread that cannot open a machine is not given back, so it is not tried again.
        if self.scheduler.is_over() || self.run_transactions(scope) {
            while self.scheduler.board.help(|| (0..2).for_each(|_| self.fork(scope))) {}
            self.free.fetch_add(1, Relaxed);
        }
    }

    /// Returns whether the thread could open a machine.
    fn run_transactions<'s>(&'s self, scope: &Scope<'s>) -> bool {
        let scheduler = self.scheduler;
        let is_over = || scheduler.is_over();
        let mut worker = Worker::new(scheduler, 1 + rayon::current_thread_index().unwrap_or(0));
        if !worker.open() {
            return false;
        }
        let halt_on_panic = HaltOnDrop(scheduler);
        while !is_over() {
            self.fork(scope);
            if !worker.step() && !spin_until(LINGER, || is_over() || scheduler.has_work()) {
                break;
            }
        }
        mem::forget(halt_on_panic);
        let stats = worker.leave();
        self.stats.lock().absorb(stats);
        true
    }
}
