//! One thread's speculation: it takes tasks from the scheduler and carries them out.

use crate::access::{Run, Writes};
use crate::host::{Block, Speculator, View};
use crate::scheduler::{Backlog, RunOf, Scheduler, Task};
use crate::timeline::{Activity, Clock};
use crate::{Stats, memory::Stale, view::Cause};
use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

/// A run that is over but not yet reported.
pub(crate) struct Attempt<B: Block> {
    tx: usize,
    outcome: Result<RunOf<B>, Cause<B::Key>>,
    writes: Writes<B::Key, B::Value>,
}

impl<B: Block> Attempt<B> {
    pub(crate) fn reads(&self) -> usize {
        self.outcome.as_ref().map_or(0, |run| run.reads.len())
    }

    pub(crate) fn writes(&self) -> usize {
        self.writes.len()
    }
}

enum Machine<S> {
    Unopened,
    Open(S),
    Unavailable,
}

pub(crate) struct Worker<'a, B: Block> {
    scheduler: &'a Scheduler<'a, B>,
    machine: Machine<B::Speculator<'a>>,
    /// Thread 0 is the committer's.
    clock: Clock,
    backlog: Backlog,
    /// An empty buffer, kept for its capacity.
    writes: Writes<B::Key, B::Value>,
    stats: Stats<B::Key>,
    /// On the committer's thread: the time in runs that were interrupted, since it last asked.
    pub(crate) wasted: Duration,
}

impl<'a, B: Block> Worker<'a, B> {
    pub(crate) fn new(scheduler: &'a Scheduler<'a, B>, thread: usize) -> Self {
        Self {
            scheduler,
            machine: Machine::Unopened,
            clock: Clock { epoch: scheduler.settings.epoch, thread },
            backlog: Backlog::new(thread == 0),
            writes: Vec::new(),
            stats: Stats::default(),
            wasted: Duration::ZERO,
        }
    }

    /// Whether this thread has a machine, after making one if it has not tried yet.
    pub(crate) fn open(&mut self) -> bool {
        if let Machine::Unopened = self.machine {
            let Scheduler { block, memory, .. } = self.scheduler;
            let view = View::new(memory, self.scheduler, self.clock.thread == 0);
            let opened = catch_unwind(AssertUnwindSafe(|| block.speculator(view)));
            self.machine = opened.ok().flatten().map_or(Machine::Unavailable, Machine::Open);
        }
        self.is_open()
    }

    pub(crate) fn is_open(&self) -> bool {
        matches!(self.machine, Machine::Open(_))
    }

    pub(crate) fn into_stats(self) -> Stats<B::Key> {
        self.stats
    }

    pub(crate) fn take_stats(&mut self) -> Stats<B::Key> {
        mem::take(&mut self.stats)
    }

    /// Frees this thread's machine and its share of the block's memory.
    pub(crate) fn leave(self) -> Stats<B::Key> {
        let scheduler = self.scheduler;
        let stats = self.into_stats();
        scheduler.tidy_up();
        stats
    }

    pub(crate) fn claim(&mut self) -> Option<Task> {
        self.scheduler.next_task(&mut self.backlog)
    }

    /// Does one chore, or one task and those that follow from it. Returns whether there was one.
    pub(crate) fn step(&mut self) -> bool {
        if self.scheduler.do_chore() {
            return true;
        }
        self.claim().map(|task| self.carry_out(task)).is_some()
    }

    /// Does `task`, and those that follow from it.
    pub(crate) fn carry_out(&mut self, task: Task) {
        let mut next = Some(task);
        while let Some(task) = next {
            next = match task {
                Task::Execute(tx) => {
                    let attempt = self.execute(tx);
                    self.report(attempt)
                }
                Task::Validate(tx) => self.validate(tx),
                Task::Check(check) => {
                    self.scheduler.report_check(check.test());
                    None
                }
            };
        }
    }

    pub(crate) fn execute(&mut self, tx: usize) -> Attempt<B> {
        let mut writes = mem::take(&mut self.writes);
        self.open();
        let Machine::Open(machine) = &mut self.machine else {
            return Attempt { tx, outcome: Err(Cause::Recalled), writes };
        };
        self.stats.executions += 1;
        let start = self.clock.now();
        let began = (self.clock.thread == 0).then(Instant::now);
        machine.view().begin(tx);
        let output = catch_unwind(AssertUnwindSafe(|| machine.execute(tx, &mut writes)));
        let reads = machine.view().end();
        self.wasted += began.filter(|_| reads.is_err()).map_or(Duration::ZERO, |at| at.elapsed());
        let waits = matches!(reads, Err(Cause::Stale(Stale { blocker: Some(_), .. })));
        let activity = if waits { Activity::Wait } else { Activity::Speculation };
        self.stats.timeline.extend(self.clock.span(start, tx, activity));
        let output = output.unwrap_or_else(|_| {
            self.machine = Machine::Unopened;
            None
        });
        if output.is_none() {
            writes.clear();
        }
        let block = self.scheduler.block;
        let shards = output.as_ref().map(|output| block.shards(output)).unwrap_or_default();
        let checks = output.as_ref().map(|output| block.checks(output).into()).unwrap_or_default();
        Attempt { tx, outcome: reads.map(|reads| Run { reads, output, shards, checks }), writes }
    }

    pub(crate) fn report(&mut self, attempt: Attempt<B>) -> Option<Task> {
        let Attempt { tx, outcome, mut writes } = attempt;
        let next = match outcome {
            Ok(run) => self.scheduler.finish(tx, run, &mut writes),
            Err(cause) => self.scheduler.interrupted(tx, cause, &mut self.stats),
        };
        writes.clear();
        self.writes = writes;
        next
    }

    pub(crate) fn validate(&mut self, tx: usize) -> Option<Task> {
        self.scheduler.validate(tx, &mut self.stats)
    }
}
