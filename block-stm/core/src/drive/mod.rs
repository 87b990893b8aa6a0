//! The ways to drive the scheduler's steps: real threads, a seeded order, or virtual time.

pub(crate) mod fork_join;
pub(crate) mod interleave;
pub(crate) mod simulate;
pub(crate) mod threads;

use crate::commit::{Committer, LedgerOf};
use crate::host::{Block, Workers};
use crate::runtime::board::Jobs;
use crate::scheduler::Scheduler;
use crate::tuning::{budget::Budget, throttle::Verdict};
use crate::{Stats, worker::Worker};
use std::time::{Duration, Instant};
use std::{cell::Cell, mem};

/// With more threads than this the committer does not speculate: its own work is the bottleneck,
/// and a long run would hold it up.
const BUSY_COMMITTER_THREADS: usize = 8;

/// How long a thread without work stays awake if it will soon be needed: between two stretches,
/// where a fork would wait for it to wake, and in a replay, where it would lose its machine.
const LINGER: Duration = Duration::from_micros(300);

/// Halts the block when dropped, so that an error or a panic leaves no thread waiting. A worker
/// forgets it on its way out.
struct HaltOnDrop<'a, B: Block>(&'a Scheduler<'a, B>);

impl<B: Block> Drop for HaltOnDrop<'_, B> {
    fn drop(&mut self) {
        self.0.halt();
    }
}

/// The calling thread's part: commit whenever that is possible, and speculate when it is not.
/// `after_step` is called whenever new tasks may have appeared, and `wake` with the number of
/// forked jobs that other threads could take.
fn lead<'a, B: Block, L: LedgerOf<B>>(
    scheduler: &'a Scheduler<'a, B>,
    ledger: &'a mut L,
    mut after_step: impl FnMut(),
    wake: impl Fn(usize),
) -> Result<Stats<B::Key>, L::Error> {
    let _halt = HaltOnDrop(scheduler);
    let mut committer = Committer::new(scheduler, ledger);
    let mut worker = Worker::new(scheduler, 0);
    let (mut budget, mut waited) = (Budget::new(), Duration::ZERO);
    let parallel_time = Cell::new(Duration::ZERO);
    let note_parallel = |start: Instant| parallel_time.update(|time| time + start.elapsed());
    let fork = |count: usize, jobs: Jobs<'_>| {
        let start = Instant::now();
        scheduler.board.run(count, jobs, || wake(count - 1));
        note_parallel(start);
    };
    after_step();
    while let Some(tx) = committer.next() {
        if scheduler.progress.is_halted() {
            // Only a worker's panic halts the block under the committer, and the pool rethrows it.
            return Ok(Stats::default());
        }
        if let Some(verdict) = committer.step(budget.is_spent(), Workers::new(&fork))? {
            let waited = mem::take(&mut waited);
            budget.lose(if verdict == Verdict::Lost { waited } else { Duration::ZERO });
        } else {
            let start = Instant::now();
            let may_help = committer_speculates(scheduler) && worker.open();
            if may_help && worker.step() {
                budget.lose(mem::take(&mut worker.wasted));
            } else {
                scheduler.head.wait_until(|| {
                    !scheduler.is_executing(tx)
                        || scheduler.progress.is_halted()
                        || (may_help && scheduler.has_work())
                });
                waited += start.elapsed();
            }
            note_parallel(start);
        }
        after_step();
    }
    let mut stats = committer.finish(Workers::new(&fork))?;
    stats.absorb(worker.into_stats());
    Ok(Stats { parallel_time: parallel_time.get(), ..stats })
}

/// Whether the committer takes tasks while another thread has the next transaction.
fn committer_speculates(scheduler: &Scheduler<'_, impl Block>) -> bool {
    scheduler.settings.threads <= BUSY_COMMITTER_THREADS && !scheduler.progress.has_deferred()
}
