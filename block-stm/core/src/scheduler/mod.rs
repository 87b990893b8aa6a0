//! The collaborative scheduler: which thread executes or validates what, and what follows from it.
//!
//! | File | Job |
//! |---|---|
//! | `status` | The state machine of one transaction |
//! | `counters` | The paper's `execution_idx` and `validation_idx`, from which Block-STM takes tasks |
//! | `graph`, `ready_queue` | The happens-before graph, from which a replay takes tasks |
//! | `tasks` | The paper's procedures, which any thread calls |
//! | `committing`, `stretch` | How the committer takes transactions out of the other threads' reach |
//! | `checks`, `jobs` | Work besides executions and validations |
//! | `progress`, `supervisor` | `commit_idx`, and when an incarnation is cancelled |
//!
//! Every method is one step that never waits for another thread's task, so threads, a seeded
//! interleaving and virtual time can all drive it. Only taking a stretch forks jobs and joins them.
//!
//! The block always ends, whatever the tuner answers. The committer can take the next transaction
//! unless it is `Executing` or has an open check. A thread that executes or checks always reports
//! back, and the committer makes any check that nobody has claimed. The locks of two transactions
//! are taken lower index first.

mod checks;
mod committing;
mod counters;
mod graph;
mod jobs;
mod progress;
mod ready_queue;
mod status;
mod stretch;
mod supervisor;
mod tasks;
#[cfg(all(test, not(loom)))]
mod tests;

use crate::host::{Block, Check, IncarnationOf};
use crate::memory::Memory;
use crate::runtime::sync::AtomicBool;
use crate::runtime::{background::Background, fork::ForkedJobs};
use crate::runtime::{signal::Signal, stack::SharedStack};
use crate::tuning::{SPECULATION_WINDOW, Tuner};
pub(crate) use committing::{Publication, TakenTx};
use counters::Counters;
pub use graph::{BadEdge, Graph};
use progress::Progress;
use ready_queue::ReadyQueue;
use status::{Status, TxSlot};
use std::time::Instant;
pub(crate) use stretch::TakenStretch;
pub(crate) use supervisor::SchedulerSupervisor;
pub(crate) use tasks::{Task, TaskBatch, Version};

/// How an engine wants a block run.
pub(crate) struct Setup {
    pub(crate) threads: usize,
    /// Whether the ledger commits stretches.
    pub(crate) is_sharded: bool,
    /// The start of the block, if a timeline is recorded.
    pub(crate) epoch: Option<Instant>,
    pub(crate) tuner: Box<dyn Tuner>,
}

/// Where tasks come from.
#[expect(clippy::large_enum_variant, reason = "a block has only one")]
enum TaskSource<'a> {
    /// Block-STM.
    Counters(Counters),
    /// The replay of a graph, which has no validation tasks and no second incarnations.
    Graph(ReadyQueue<'a>),
}

pub(crate) struct Scheduler<'a, B: Block> {
    pub(crate) block: &'a B,
    pub(crate) setup: Setup,
    pub(crate) memory: Memory<B::Key, B::Value>,
    pub(crate) progress: Progress,
    slots: Box<[TxSlot<B>]>,
    source: TaskSource<'a>,
    /// The transactions that the tuner wants started before their turn.
    early: SharedStack<usize>,
    /// The checks of finished incarnations. Some may have been claimed since they were posted.
    checks: SharedStack<Check>,
    /// Where idle workers sleep.
    pub(crate) work_signal: Signal,
    /// Where the committer sleeps.
    pub(crate) commit_signal: Signal,
    /// The ledger's jobs, which come before any task.
    pub(crate) forked: ForkedJobs,
    pub(crate) background: Background,
    /// Committed incarnations, for any thread to free.
    garbage: SharedStack<Vec<IncarnationOf<B>>>,
    /// Picks the one thread that frees the memory, and guards no data, so `Relaxed` is enough.
    is_memory_freed: AtomicBool,
}

impl<'a, B: Block> Scheduler<'a, B> {
    /// With a `graph` the block is replayed. Without one it is run by Block-STM.
    pub(crate) fn new(block: &'a B, graph: Option<&'a Graph>, setup: Setup) -> Self {
        let (transactions, tuner) = (block.transactions(), &*setup.tuner);
        let status = |tx: usize| match graph {
            Some(graph) if graph.predecessor_counts[tx] > 0 => Status::Suspended,
            _ => Status::ReadyToExecute,
        };
        let early = SharedStack::new();
        let within_window =
            tuner.early_starters().into_iter().filter(|&tx| tx < SPECULATION_WINDOW);
        within_window.rev().for_each(|tx| early.push(tx));
        Self {
            block,
            memory: Memory::new(tuner.memory_layout()),
            progress: Progress::default(),
            slots: (0..transactions).map(|tx| TxSlot::new(status(tx))).collect(),
            source: match graph {
                Some(graph) => TaskSource::Graph(ReadyQueue::new(graph, |tx| tuner.is_shared(tx))),
                None => TaskSource::Counters(Counters::new(transactions.min(SPECULATION_WINDOW))),
            },
            early,
            checks: SharedStack::new(),
            work_signal: Signal::default(),
            commit_signal: Signal::default(),
            forked: ForkedJobs::default(),
            background: Background::new(),
            garbage: SharedStack::new(),
            is_memory_freed: AtomicBool::new(false),
            setup,
        }
    }

    pub(crate) fn transactions(&self) -> usize {
        self.slots.len()
    }

    pub(crate) fn tuner(&self) -> &dyn Tuner {
        &*self.setup.tuner
    }

    /// Whether the block follows a graph.
    pub(crate) fn is_replay(&self) -> bool {
        matches!(self.source, TaskSource::Graph(_))
    }

    /// The graph, if writes that it gives no readers need not be published. Were an edge missing, a
    /// reader would then never learn that it is stale, so its run must be sure to end.
    fn trusted_graph(&self) -> Option<&Graph> {
        match &self.source {
            TaskSource::Graph(queue) if self.block.has_bounded_runs() => Some(queue.graph),
            TaskSource::Graph(_) | TaskSource::Counters(_) => None,
        }
    }

    /// Whether a thread that looks for work may find some.
    pub(crate) fn has_work(&self) -> bool {
        let has_tasks = match &self.source {
            TaskSource::Counters(counters) => {
                counters.has_tasks(self.progress.commit_idx(), self.tuner())
            }
            TaskSource::Graph(queue) => queue.len() > 0,
        };
        has_tasks || self.checks.has_any() || self.has_jobs()
    }

    /// Whether the committer has taken every transaction. This replaces the paper's `check_done`.
    pub(crate) fn is_done(&self) -> bool {
        self.progress.commit_idx() >= self.transactions()
    }

    /// Ends all speculation and wakes every thread.
    pub(crate) fn halt(&self) {
        self.progress.halt();
        self.work_signal.notify_all();
        self.commit_signal.notify_all();
    }

    /// Wakes one sleeping worker, if there is work for it.
    fn offer_work(&self) {
        self.work_signal.notify_one(|| self.has_work());
    }
}
