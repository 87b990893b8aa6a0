//! The real scheduler on any number of simulated threads, in virtual time.
//!
//! Each step is really taken, on the calling thread, and the clock of the simulated thread moves on
//! by what it took. A run reads at its start and publishes at its end. The set-up, the ledger's
//! closing steps and the freeing of memory are charged to the threads that do them. One core never
//! waits for a cache line or a wake-up from another, so those are charged at fixed prices. Queues at
//! locks and the limits of memory bandwidth are left out.

mod clocks;

use super::caller::committer_speculates;
use crate::access::{Key, Tested, Value};
use crate::commit::{CommitStep, Committer, NextStep, execute_block};
use crate::host::{Block, Ledger, LedgerOf, Workers};
use crate::scheduler::{Graph, Scheduler, Setup, Task};
use crate::stats::{Simulation, Stats};
use crate::tuning::{LINGER, PATIENCE, Tuner};
use crate::worker::{Execution, Worker};
use clocks::Clocks;
use std::cell::RefCell;
use std::mem;
use std::time::{Duration, Instant};

/// What a simulated thread does when its clock comes round.
enum Action<B: Block> {
    Look,
    Perform(Task),
    FinishExecution(Execution<B>),
    FinishCheck(Tested),
    Commit(CommitStep<B>),
}

impl<B: Block> Action<B> {
    /// How many cache lines the step waits for that real threads would have in another core.
    fn transfers(&self, tuner: &dyn Tuner) -> usize {
        match self {
            // A read looks at the memory's filter. A write takes a shard's lock and its table. The
            // slot and the scheduler's counters come on top.
            Self::FinishExecution(Execution { result, write_set, .. }) => {
                result.as_ref().map_or(0, |it| it.read_set.len()) + 2 * write_set.len() + 2
            }
            // The slot, the output and the list of its changes, and then each read.
            Self::Commit(CommitStep::Decide(taken)) => {
                taken.incarnation.as_ref().map_or(0, |it| 3 + it.read_set.len())
            }
            // Each job of the take has locked its slots. The walks and the delivery load many runs
            // at once, and together wait for about one line of each.
            Self::Commit(CommitStep::Fold(taken)) => {
                taken.incarnations.len().min(tuner.taken_per_job()) + taken.incarnations.len()
            }
            Self::Commit(CommitStep::Publish { .. } | CommitStep::Deliver(_)) => 0,
            Self::Look | Self::Perform(_) | Self::FinishCheck(_) => 0,
        }
    }
}

struct SimulatedThreads<'a, B: Block, L> {
    scheduler: &'a Scheduler<'a, B>,
    committer: Committer<'a, B>,
    ledger: &'a mut L,
    /// The first is the committer's.
    workers: Vec<Worker<'a, B>>,
    clocks: &'a RefCell<Clocks>,
    /// The virtual time in which the committer speculated or waited.
    parallel_time: Duration,
}

pub(crate) fn run<B: Block, L: LedgerOf<B>>(
    block: &B,
    graph: Option<&Graph>,
    setup: impl FnOnce() -> Setup,
    ledger: &mut L,
) -> Result<Stats<B::Key>, L::Error> {
    let start = Instant::now();
    let scheduler = Scheduler::new(block, graph, setup());
    let clocks = RefCell::new(Clocks::new(scheduler.setup.threads, start.elapsed()));
    let mut threads = SimulatedThreads {
        scheduler: &scheduler,
        committer: Committer::new(&scheduler),
        ledger,
        workers: (0..scheduler.setup.threads)
            .map(|thread| Worker::new(&scheduler, thread))
            .collect(),
        clocks: &clocks,
        parallel_time: Duration::ZERO,
    };
    let has_started = threads.play()?;
    let (mut stats, end) = threads.finish(has_started)?;
    let closing = Instant::now();
    drop(scheduler);
    let predicted = end + closing.elapsed();
    stats.simulation = Some(Simulation { predicted, spent: start.elapsed() });
    Ok(stats)
}

/// A block that is not shared takes what it takes.
pub(crate) fn run_sequentially<K: Key, V: Value, L: Ledger<K, V>>(
    transactions: usize,
    ledger: &mut L,
) -> Result<Stats<K>, L::Error> {
    let start = Instant::now();
    let stats = execute_block(transactions, None, ledger)?;
    let spent = start.elapsed();
    Ok(Stats { simulation: Some(Simulation { predicted: spent, spent }), ..stats })
}

impl<B: Block, L: LedgerOf<B>> SimulatedThreads<'_, B, L> {
    /// Takes steps until the last commit. Returns whether the workers were ever woken.
    fn play(&mut self) -> Result<bool, L::Error> {
        let mut next: Vec<Action<B>> = self.workers.iter().map(|_| Action::Look).collect();
        let (scheduler, mut has_started) = (self.scheduler, false);
        while self.committer.next().is_some() {
            let mut clocks = self.clocks.borrow_mut();
            if !has_started && scheduler.has_work() {
                clocks.start_workers();
                has_started = true;
            }
            let thread =
                clocks.pop_earliest().expect("the committer is idle only while a worker is busy");
            // A worker reports its current run before it takes a job.
            if !matches!(next[thread], Action::FinishExecution(_) | Action::FinishCheck(_))
                && clocks.pass_jobs(thread)
            {
                clocks.requeue(thread);
                continue;
            }
            let (step, before) =
                (mem::replace(&mut next[thread], Action::Look), clocks.threads[0].time);
            let is_speculation = matches!(step, Action::Perform(_) | Action::FinishExecution(_));
            clocks.begin_step();
            drop(clocks);
            let following = self.step(thread, step)?;
            let mut clocks = self.clocks.borrow_mut();
            clocks.end_step(thread);
            match following {
                Some(step) => {
                    clocks.transfer(thread, step.transfers(scheduler.tuner()));
                    clocks.requeue(thread);
                    next[thread] = step;
                }
                None => {
                    let lingers = scheduler.is_replay() || scheduler.progress.is_folding();
                    clocks.rest(thread, if thread > 0 && lingers { LINGER } else { PATIENCE });
                }
            }
            if clocks.threads[0].is_idle && self.committer_has_work() {
                clocks.wake(0, thread);
            }
            if thread > 0 || is_speculation {
                self.parallel_time += clocks.threads[0].time - before;
            }
            clocks.wake_worker(thread, || scheduler.has_work());
        }
        Ok(has_started)
    }

    fn committer_has_work(&self) -> bool {
        self.committer.next().is_none_or(|tx| !self.scheduler.is_in_progress(tx))
            || (committer_speculates(self.scheduler) && self.scheduler.has_work())
    }

    /// Takes one step, and returns the one after it, or `None` if the thread is idle.
    fn step(&mut self, thread: usize, step: Action<B>) -> Result<Option<Action<B>>, L::Error> {
        let lent = Workers::new(self.clocks);
        let (worker, committer) = (&mut self.workers[thread], &mut self.committer);
        let follow = |task: Option<Task>| task.map_or(Action::Look, Action::Perform);
        Ok(Some(match step {
            Action::Look => {
                if thread == 0 {
                    match committer.next_step(lent) {
                        NextStep::Commit(step) => return Ok(Some(Action::Commit(step))),
                        NextStep::Wait if committer_speculates(self.scheduler) => {}
                        NextStep::Wait => return Ok(None),
                        NextStep::Task(task) => return Ok(Some(Action::Perform(task))),
                    }
                }
                if !self.scheduler.do_job() {
                    return Ok(worker.next_task().map(Action::Perform));
                }
                Action::Look
            }
            Action::Commit(step) => {
                committer.perform(step, self.ledger, lent)?.map_or(Action::Look, Action::Commit)
            }
            Action::Perform(Task::Execute(version)) => {
                Action::FinishExecution(worker.execute(version))
            }
            Action::Perform(Task::Check(check)) => Action::FinishCheck(check.test()),
            Action::Perform(task @ Task::Validate(_)) => follow(worker.perform(task)),
            Action::FinishExecution(execution) => follow(worker.finish(execution)),
            Action::FinishCheck(tested) => {
                self.scheduler.finish_check(tested);
                Action::Look
            }
        }))
    }

    /// The workers leave while the committer ends the block. Returns the time when all are done.
    fn finish(self, has_started: bool) -> Result<(Stats<B::Key>, Duration), L::Error> {
        let Self { scheduler, committer, ledger, mut workers, clocks, parallel_time } = self;
        let mut counts = Stats::default();
        scheduler.halt();
        for (thread, worker) in (1..).zip(workers.drain(1..)).filter(|_| has_started) {
            let mut clocks = clocks.borrow_mut();
            let now = clocks.threads[0].time;
            // A thread that the pool has not woken by now never starts.
            let has_joined = worker.is_open();
            clocks.begin_step();
            counts.absorb(if has_joined { worker.leave() } else { worker.stats });
            clocks.pass_jobs(thread);
            let time = clocks.threads[thread].time;
            clocks.threads[thread].time = if has_joined { time.max(now) } else { Duration::ZERO };
            if has_joined {
                clocks.end_step(thread);
            }
            clocks.rest(thread, if has_joined { LINGER } else { Duration::ZERO });
        }
        clocks.borrow_mut().begin_step();
        let mut stats = committer.finish(ledger, Workers::new(clocks))?;
        workers.into_iter().for_each(|worker| counts.absorb(worker.stats));
        let mut clocks = clocks.borrow_mut();
        clocks.end_step(0);
        stats.absorb(counts);
        stats.parallel_time = parallel_time + clocks.forked;
        Ok((stats, clocks.threads.iter().map(|clock| clock.time).max().unwrap_or_default()))
    }
}
