//! One thread's speculation: it takes tasks from the scheduler and performs them.

use crate::access::Incarnation;
use crate::host::{Block, IncarnationOf, Interruption, Speculator, View, WritesOf};
use crate::scheduler::{Scheduler, SchedulerSupervisor, Task, TaskBatch, Version};
use crate::stats::{Activity, SpanTimer, Stats};
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// An incarnation that is over, and that the scheduler has not been told of yet.
pub(crate) struct Execution<B: Block> {
    tx: usize,
    pub(crate) result: Result<IncarnationOf<B>, Interruption<B::Key>>,
    pub(crate) write_set: WritesOf<B>,
}

pub(crate) struct Worker<'a, B: Block> {
    scheduler: &'a Scheduler<'a, B>,
    speculator: Option<B::Speculator<'a>>,
    /// Whether the block has refused to give this thread a speculator.
    is_refused: bool,
    /// Thread 0 is the committer's.
    timer: SpanTimer,
    batch: TaskBatch,
    /// An empty buffer, kept for its capacity.
    write_set: WritesOf<B>,
    pub(crate) stats: Stats<B::Key>,
}

impl<'a, B: Block> Worker<'a, B> {
    pub(crate) fn new(scheduler: &'a Scheduler<'a, B>, thread: usize) -> Self {
        Self {
            scheduler,
            speculator: None,
            is_refused: false,
            timer: SpanTimer { epoch: scheduler.setup.epoch, thread },
            batch: TaskBatch::default(),
            write_set: Vec::new(),
            stats: Stats::default(),
        }
    }

    /// Whether this thread has a speculator, after asking the block for one if need be.
    pub(crate) fn open(&mut self) -> bool {
        if !self.is_open() && !self.is_refused {
            let Scheduler { block, memory, .. } = self.scheduler;
            let supervisor = SchedulerSupervisor::new(self.scheduler, self.timer.thread == 0);
            let open = || block.speculator(View::new(memory, supervisor));
            self.speculator = catch_unwind(AssertUnwindSafe(open)).ok().flatten();
            self.is_refused = !self.is_open();
        }
        self.is_open()
    }

    pub(crate) fn is_open(&self) -> bool {
        self.speculator.is_some()
    }

    /// Frees this thread's speculator, and the memory if the block is done.
    pub(crate) fn leave(self) -> Stats<B::Key> {
        drop(self.speculator);
        self.scheduler.free_memory();
        self.stats
    }

    pub(crate) fn next_task(&mut self) -> Option<Task> {
        self.scheduler.next_task(&mut self.batch, self.timer.thread == 0)
    }

    /// Does one job, or one task and those that follow from it. Returns whether there was either.
    /// A loop over this is the paper's `run`.
    pub(crate) fn step(&mut self) -> bool {
        if self.scheduler.do_job() {
            return true;
        }
        let Some(mut task) = self.next_task() else { return false };
        while let Some(next) = self.perform(task) {
            task = next;
        }
        true
    }

    /// Does `task`, and returns the one that follows from it.
    pub(crate) fn perform(&mut self, task: Task) -> Option<Task> {
        match task {
            Task::Execute(version) => {
                let execution = self.execute(version);
                self.finish(execution)
            }
            Task::Validate(tx) => self.scheduler.validate(tx, &mut self.stats),
            Task::Check(check) => {
                self.scheduler.finish_check(check.test());
                None
            }
        }
    }

    /// Runs an incarnation. With `finish`, this is the paper's `try_execute`.
    pub(crate) fn execute(&mut self, Version { tx, incarnation: number }: Version) -> Execution<B> {
        let mut write_set = mem::take(&mut self.write_set);
        self.open();
        let Some(speculator) = &mut self.speculator else {
            return Execution { tx, result: Err(Interruption::Cancelled), write_set };
        };
        self.stats.executions += 1;
        let start = self.timer.now();
        speculator.view().begin(tx);
        let output = catch_unwind(AssertUnwindSafe(|| {
            let mut output = speculator.execute(tx, &mut write_set)?;
            let shards =
                self.scheduler.may_join_stretch(tx).then(|| speculator.shards(&mut output));
            Some((output, shards.unwrap_or_default()))
        }));
        let read_set = speculator.view().end();
        let activity = match &read_set {
            Err(Interruption::Stale(stale)) if stale.blocking_tx.is_some() => Activity::Wait,
            _ => Activity::Speculation,
        };
        self.stats.timeline.extend(self.timer.span(start, tx, activity));
        // A speculator that has panicked may be in any state, so the next incarnation gets a new one.
        let (output, shards) =
            output.inspect_err(|_| self.speculator = None).ok().flatten().unzip();
        if output.is_none() {
            write_set.clear();
        }
        let block = self.scheduler.block;
        let shards = shards.unwrap_or_default();
        let checks = output.as_ref().map(|output| block.checks(output).into()).unwrap_or_default();
        let result =
            read_set.map(|read_set| Incarnation { number, read_set, output, shards, checks });
        Execution { tx, result, write_set }
    }

    /// Tells the scheduler of an incarnation, and returns the task that follows from it.
    pub(crate) fn finish(&mut self, execution: Execution<B>) -> Option<Task> {
        let Execution { tx, result, mut write_set } = execution;
        let next = match result {
            Ok(incarnation) => self.scheduler.finish_execution(tx, incarnation, &mut write_set),
            Err(why) => self.scheduler.finish_interrupted(tx, why, &mut self.stats),
        };
        write_set.clear();
        self.write_set = write_set;
        next
    }
}
