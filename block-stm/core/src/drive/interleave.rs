//! The real scheduler on one thread, in a seeded and hostile order of steps.
//!
//! Claiming a task, running it and reporting it are separate steps, and any number of tasks may be
//! between them. The block opens by running transactions from the last to the first, so that each
//! sees none of the writes that it depends on. Forked jobs run in a shuffled order.

use crate::commit::{CommitStep, Committer, NextStep};
use crate::host::{Block, Job, JobRunner, LedgerOf, Workers};
use crate::scheduler::{Scheduler, Task, Version};
use crate::worker::{Execution, Worker};
use crate::{runtime::fork::NumberedJobs, stats::Stats};
use fastrand::Rng;

struct Speculation<'a, B: Block> {
    worker: Worker<'a, B>,
    claimed: Vec<Task>,
    unreported: Vec<Execution<B>>,
}

struct Shuffler<'a, B: Block> {
    seed: u64,
    scheduler: &'a Scheduler<'a, B>,
}

impl<B: Block> JobRunner for Shuffler<'_, B> {
    fn fork(&self, count: usize, jobs: NumberedJobs<'_>) {
        let mut order: Vec<usize> = (0..count).collect();
        Rng::with_seed(self.seed ^ self.scheduler.progress.commit_idx() as u64).shuffle(&mut order);
        order.into_iter().for_each(jobs);
    }

    fn is_busy(&self) -> bool {
        self.scheduler.background.is_busy()
    }

    fn start(&self, jobs: Vec<Job<'static>>) {
        self.scheduler.background.start(jobs);
    }
}

/// A block whose steps are being taken in the seeded order.
pub(super) struct Interleaving<'a, B: Block> {
    pub(super) committer: Committer<'a, B>,
    speculation: Speculation<'a, B>,
    shuffler: Shuffler<'a, B>,
    rng: Rng,
    /// An eager committer meets stale incarnations itself; a slow one leaves them to validation.
    commit_odds: u32,
    /// What the committer must do next, if it is between two steps.
    commit_step: Option<CommitStep<B>>,
}

pub(crate) fn run<B: Block, L: LedgerOf<B>>(
    seed: u64,
    scheduler: &Scheduler<'_, B>,
    ledger: &mut L,
) -> Result<Stats<B::Key>, L::Error> {
    let mut order = Interleaving::new(seed, scheduler);
    while order.committer.next().is_some() {
        order.step(ledger)?;
    }
    let mut stats = order.committer.finish(ledger, Workers::new(&order.shuffler))?;
    stats.absorb(order.speculation.worker.stats);
    Ok(stats)
}

impl<'a, B: Block> Interleaving<'a, B> {
    pub(super) fn new(seed: u64, scheduler: &'a Scheduler<'a, B>) -> Self {
        let (mut rng, worker) = (Rng::with_seed(seed), Worker::new(scheduler, 1));
        let mut speculation = Speculation { worker, claimed: Vec::new(), unreported: Vec::new() };
        speculation.open_backwards(&mut rng);
        Self {
            committer: Committer::new(scheduler),
            speculation,
            shuffler: Shuffler { seed, scheduler },
            commit_odds: [2, 4, 16, 256][rng.usize(..4)],
            rng,
            commit_step: None,
        }
    }

    /// Takes one step, of the committer or of the speculation.
    pub(super) fn step<L: LedgerOf<B>>(&mut self, ledger: &mut L) -> Result<(), L::Error> {
        if self.rng.u32(..self.commit_odds) != 0 && self.speculation.step(&mut self.rng) {
            return Ok(());
        }
        let (committer, workers) = (&mut self.committer, Workers::new(&self.shuffler));
        match self.commit_step.take() {
            Some(step) => {
                self.commit_step = committer.perform(step, ledger, workers)?;
                self.shuffler.scheduler.do_job();
            }
            None => match committer.next_step(workers) {
                NextStep::Commit(step) => {
                    self.commit_step = committer.perform(step, ledger, workers)?
                }
                NextStep::Task(task) => self.speculation.perform(task),
                NextStep::Wait => {}
            },
        }
        Ok(())
    }

    pub(super) fn worker(&mut self) -> &mut Worker<'a, B> {
        &mut self.speculation.worker
    }
}

impl<B: Block> Speculation<'_, B> {
    fn open_backwards(&mut self, rng: &mut Rng) {
        let mut tasks: Vec<Task> = std::iter::from_fn(|| self.worker.next_task()).collect();
        tasks.sort_by_key(|task| match *task {
            Task::Execute(Version { tx, .. }) | Task::Validate(tx) => Some(tx),
            Task::Check(_) => None,
        });
        tasks.into_iter().rev().for_each(|task| self.perform(task));
        if rng.bool() {
            for execution in std::mem::take(&mut self.unreported) {
                self.claimed.extend(self.worker.finish(execution));
            }
        }
    }

    /// Takes one random step. Returns whether there was any to take.
    fn step(&mut self, rng: &mut Rng) -> bool {
        let in_flight = self.claimed.len() + self.unreported.len();
        if (in_flight == 0 || rng.u32(..3) == 0)
            && let Some(task) = self.worker.next_task()
        {
            self.claimed.push(task);
        } else if in_flight == 0 {
            return false;
        } else {
            let pick = rng.usize(..in_flight);
            if let Some(index) = pick.checked_sub(self.claimed.len()) {
                let execution = self.unreported.swap_remove(index);
                self.claimed.extend(self.worker.finish(execution));
            } else {
                let task = self.claimed.swap_remove(pick);
                self.perform(task);
            }
        }
        true
    }

    fn perform(&mut self, task: Task) {
        match task {
            Task::Execute(version) => self.unreported.push(self.worker.execute(version)),
            Task::Validate(_) | Task::Check(_) => self.claimed.extend(self.worker.perform(task)),
        }
    }
}
