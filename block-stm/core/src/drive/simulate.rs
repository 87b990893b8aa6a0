//! The real scheduler on any number of simulated threads, in virtual time.
//!
//! Each step is really taken, on the calling thread, and the clock of the simulated thread moves on
//! by what it took. A run reads at its start and publishes at its end. What is not modelled makes
//! the result optimistic: shared caches, contended locks and memory bandwidth.

use super::BUSY_COMMITTER_THREADS;
use crate::commit::{self, Committer, LedgerOf, Unfinished};
use crate::host::{Block, Ledger};
use crate::scheduler::{Scheduler, Settings, Task};
use crate::worker::{Attempt, Worker};
use crate::{Key, Simulation, Stats, Value};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::{Duration, Instant};

/// What it takes one thread to wake another. Each that wakes up wakes two more.
const WAKE_UP: Duration = Duration::from_micros(30);

/// What a simulated thread does when its clock comes round.
enum Next<B: Block> {
    Look,
    Carry(Task),
    Report(Attempt<B>),
    Publish(Unfinished),
}

struct Threads<'a, B: Block, L> {
    scheduler: &'a Scheduler<'a, B>,
    committer: Committer<'a, B, L>,
    /// The first is the committer's.
    workers: Vec<Worker<'a, B>>,
}

pub(crate) fn run<B: Block, L: LedgerOf<B>>(
    block: &B,
    settings: Settings<'_>,
    ledger: &mut L,
) -> Result<Stats<B::Key>, L::Error> {
    let start = Instant::now();
    let scheduler = Scheduler::new(block, settings);
    let (mut stats, end) = play(&scheduler, settings.threads, start.elapsed(), ledger)?;
    scheduler.tidy_up();
    let closing = Instant::now();
    drop(scheduler);
    let predicted = end + closing.elapsed();
    stats.simulation = Some(Simulation { predicted, spent: start.elapsed() });
    Ok(stats)
}

/// Runs the block from virtual time `now`. Returns the time at which the committer is done.
fn play<'a, B: Block, L: LedgerOf<B>>(
    scheduler: &'a Scheduler<'a, B>,
    threads: usize,
    mut now: Duration,
    ledger: &'a mut L,
) -> Result<(Stats<B::Key>, Duration), L::Error> {
    let mut all = Threads {
        scheduler,
        committer: Committer::new(scheduler, ledger),
        workers: (0..threads).map(|thread| Worker::new(scheduler, thread)).collect(),
    };
    let awake = |thread: usize| now + WAKE_UP * (usize::BITS - thread.leading_zeros());
    let mut busy: BinaryHeap<_> = (0..threads).map(|id| Reverse((awake(id), id))).collect();
    let mut next: Vec<Option<Next<B>>> = (0..threads).map(|_| Some(Next::Look)).collect();
    let mut idle = Vec::new();
    while let Some(Reverse((time, thread))) = busy.pop() {
        now = time;
        if thread == 0 && all.committer.next().is_none() {
            break;
        }
        let began = Instant::now();
        next[thread] = all.step(thread, next[thread].take().unwrap_or(Next::Look))?;
        let end = now + began.elapsed();
        match (&next[thread], thread) {
            (Some(_), _) => busy.push(Reverse((end, thread))),
            (None, 0) => {}
            (None, _) => idle.push(thread),
        }
        let head_is_free = all.committer.next().is_none_or(|tx| !scheduler.is_executing(tx));
        if next[0].is_none() && (head_is_free || (all.committer_helps() && scheduler.has_work())) {
            next[0] = Some(Next::Look);
            busy.push(Reverse((end, 0)));
        }
        busy.extend(idle.pop_if(|_| scheduler.has_work()).map(|thread| Reverse((end, thread))));
    }

    let Threads { committer, workers, .. } = all;
    let closing = Instant::now();
    let mut stats = committer.finish()?;
    now += closing.elapsed();
    // The threads clear up side by side with the committer's last steps.
    workers.into_iter().for_each(|worker| stats.absorb(worker.into_stats()));
    Ok((stats, now))
}

/// A block that is not shared takes what it takes.
pub(crate) fn run_alone<K: Key, V: Value, L: Ledger<K, V>>(
    transactions: usize,
    ledger: &mut L,
) -> Result<Stats<K>, L::Error> {
    let start = Instant::now();
    let stats = commit::run_alone(transactions, None, ledger)?;
    let spent = start.elapsed();
    Ok(Stats { simulation: Some(Simulation { predicted: spent, spent }), ..stats })
}

impl<B: Block, L: LedgerOf<B>> Threads<'_, B, L> {
    fn committer_helps(&self) -> bool {
        self.workers.len() <= BUSY_COMMITTER_THREADS && !self.scheduler.progress.has_deferred()
    }

    /// Takes one step, and returns the one after it, or `None` if the thread is idle.
    fn step(&mut self, thread: usize, step: Next<B>) -> Result<Option<Next<B>>, L::Error> {
        let may_speculate = thread > 0 || self.committer_helps();
        let worker = &mut self.workers[thread];
        let follow = |task: Option<Task>| task.map_or(Next::Look, Next::Carry);
        Ok(Some(match step {
            Next::Look
                if thread == 0
                    && let Some(head) = self.committer.claim(false) =>
            {
                match self.committer.try_commit(head)? {
                    Some(unfinished) => {
                        self.committer.run_fast(&unfinished)?;
                        Next::Publish(unfinished)
                    }
                    None => Next::Look,
                }
            }
            Next::Look => {
                let task = if may_speculate { worker.claim() } else { None };
                return Ok(task.map(Next::Carry));
            }
            Next::Carry(Task::Execute(tx)) => Next::Report(worker.execute(tx)),
            Next::Carry(Task::Validate(tx)) => follow(worker.validate(tx)),
            Next::Report(attempt) => follow(worker.report(attempt)),
            Next::Publish(unfinished) => {
                self.committer.publish(unfinished)?;
                Next::Look
            }
        }))
    }
}
