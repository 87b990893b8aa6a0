//! The collaborative scheduler: who runs what, and what follows from each outcome.
//!
//! Every method is one step that never waits for another thread's work, so threads, a seeded
//! interleaving and virtual time can all drive it. `speculation` has the steps of any thread, and
//! `head` and `stretch` those of the committer.
//!
//! The block always ends. The committer can take the next transaction unless it is `Executing` or
//! has an open check. A thread that executes or checks always reports back, and the committer makes
//! any check that nobody has claimed. Locks on two slots are taken lower index first.

mod checks;
mod costs;
mod counters;
mod head;
mod progress;
mod ready;
mod recall;
mod slot;
mod speculation;
mod stretch;

use crate::host::{Block, Check};
use crate::memory::Memory;
use crate::runtime::signal::Signal;
use crate::runtime::sync::{AtomicBool, Relaxed};
use crate::runtime::{background::Background, board::Board, pile::Pile};
use crate::{Graph, access::Run};
use costs::Costs;
pub(crate) use costs::{HAND_OVER, WORTH_SHARING};
use counters::Counters;
pub(crate) use head::Head;
use progress::Progress;
use ready::ReadyQueue;
pub(crate) use recall::Recall;
pub(crate) use slot::Incarnation;
use slot::{Slot, Status};
use smallvec::SmallVec;
pub(crate) use speculation::{Backlog, Task};
use std::time::Instant;
pub(crate) use stretch::Taken;

/// How far speculation may run ahead of the committer. It bounds the results held in memory and
/// the work lost to a bad block.
pub(crate) const WINDOW: usize = 1024;

pub(crate) type RunOf<B> = Run<<B as Block>::Key, <B as Block>::Value, <B as Block>::Output>;
type SlotOf<B> = Slot<<B as Block>::Key, <B as Block>::Value, <B as Block>::Output>;

/// How an engine wants a block run.
#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    pub(crate) threads: usize,
    /// The order to follow; without one, the scheduler speculates.
    pub(crate) graph: Option<&'a Graph>,
    /// Whether even the cheapest transactions go to other threads.
    pub(crate) shares_all: bool,
    /// Whether the ledger commits stretches.
    pub(crate) is_sharded: bool,
    /// The start of the block, if a timeline is recorded.
    pub(crate) epoch: Option<Instant>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Publisher {
    Worker,
    Committer { starts_wave: bool },
}

/// Where tasks come from.
enum Source<'a> {
    Counters(Counters),
    Graph(ReadyQueue<'a>),
}

pub(crate) struct Scheduler<'a, B: Block> {
    pub(crate) block: &'a B,
    pub(crate) memory: Memory<B::Key, B::Value>,
    pub(crate) progress: Progress,
    /// Where idle workers sleep.
    pub(crate) work: Signal,
    /// Where the committer sleeps.
    pub(crate) head: Signal,
    /// The jobs that the committer has forked. They come before any task.
    pub(crate) board: Board,
    pub(crate) background: Background,
    /// Committed runs, for any thread to free.
    spent: Pile<Vec<RunOf<B>>>,
    /// The checks of finished runs. Some may have been claimed since they were posted.
    checks: Pile<Check>,
    /// The long transactions that are still to be started before their turn.
    early: Pile<usize>,
    slots: Box<[SlotOf<B>]>,
    source: Source<'a>,
    costs: Costs,
    start: Instant,
    /// Only picks one thread for a chore, so `Relaxed` is enough.
    is_tidied: AtomicBool,
    pub(crate) settings: Settings<'a>,
}

impl<'a, B: Block> Scheduler<'a, B> {
    pub(crate) fn new(block: &'a B, settings: Settings<'a>) -> Self {
        let Settings { threads, graph, .. } = settings;
        let transactions = block.transactions();
        let status = |tx: usize| match graph {
            Some(graph) if graph.predecessor_counts[tx] > 0 => Status::Waiting,
            _ => Status::Ready,
        };
        let (costs, early) = (Costs::new(block, settings), Pile::new());
        if graph.is_none_or(|graph| !graph.has_costs) {
            costs.longest(WINDOW).into_iter().rev().for_each(|tx| early.push(tx));
        }
        Self {
            block,
            memory: Memory::new(transactions, threads),
            progress: Progress::default(),
            work: Signal::default(),
            head: Signal::default(),
            board: Board::default(),
            background: Background::new(),
            spent: Pile::new(),
            checks: Pile::new(),
            early,
            slots: (0..transactions).map(|tx| Slot::new(status(tx))).collect(),
            source: match graph {
                Some(graph) => Source::Graph(ReadyQueue::new(graph, |tx| costs.is_shared(tx))),
                None => Source::Counters(Counters::new(transactions.min(WINDOW))),
            },
            costs,
            start: Instant::now(),
            is_tidied: AtomicBool::new(false),
            settings,
        }
    }

    pub(crate) fn transactions(&self) -> usize {
        self.slots.len()
    }

    /// Whether runs are guesses, as opposed to following a graph.
    pub(crate) fn speculates(&self) -> bool {
        matches!(self.source, Source::Counters(_))
    }

    /// Whether a thread that looks for work may find some.
    pub(crate) fn has_work(&self) -> bool {
        let has_tasks = match &self.source {
            Source::Counters(counters) => counters.has_work(self.progress.taken(), &self.costs),
            Source::Graph(ready) => ready.len() > 0,
        };
        has_tasks || self.checks.has_any() || self.has_chores()
    }

    fn has_chores(&self) -> bool {
        self.settings.is_sharded
            && (self.board.has_jobs() || self.background.has_jobs() || self.spent.has_any())
    }

    /// Does one of the ledger's jobs, or frees committed runs. Returns whether there was either. Each thread
    /// that takes a forked job wakes two more.
    pub(crate) fn do_chore(&self) -> bool {
        let recruit = || (0..2).for_each(|_| self.work.notify_one(|| true));
        self.settings.is_sharded
            && (self.background.help() || self.board.help(recruit) || self.spent.pop().is_some())
    }

    /// Whether any other transaction may read what `tx` writes from the memory.
    pub(crate) fn has_readers(&self, tx: usize) -> bool {
        self.settings.graph.is_none_or(|graph| !graph.successors(tx).is_empty())
    }

    /// Whether the committer, if it runs `tx`, will also run all that depends on it. It does not
    /// where checks would let another thread go on sooner.
    pub(crate) fn keeps_to_committer(&self, tx: usize) -> bool {
        self.settings.graph.is_some_and(|graph| graph.leads_only_a_row[tx])
            && self.costs.is_checkless_from(tx)
    }

    /// Whether the committer needs no more help.
    pub(crate) fn is_over(&self) -> bool {
        self.progress.taken() >= self.transactions()
    }

    /// Called by a worker that leaves. If the block is over, the first one frees the memory while
    /// the committer takes the closing steps.
    pub(crate) fn tidy_up(&self) {
        if self.is_over() && !self.is_tidied.swap(true, Relaxed) {
            while self.settings.is_sharded && self.spent.pop().is_some() {}
            self.memory.clear();
        }
    }

    /// Ends all speculation and wakes every thread.
    pub(crate) fn halt(&self) {
        self.progress.halt();
        self.work.notify_all();
        self.head.notify_all();
    }

    /// Lets go of the transactions that waited for the writes of `tx`, which are now published.
    fn release(&self, tx: usize, dependents: Vec<usize>, by: Publisher) {
        match &self.source {
            Source::Counters(counters) => {
                let resumed = dependents.into_iter().filter(|&dependent| self.resume(dependent));
                resumed.min().into_iter().for_each(|lowest| counters.execute_from(lowest));
                if by != (Publisher::Committer { starts_wave: false }) {
                    counters.validate_from(tx + 1);
                }
            }
            // The successors stay `Waiting`, so no other thread can start one without these writes.
            Source::Graph(_) if by != Publisher::Worker && self.keeps_to_committer(tx) => {}
            Source::Graph(ready) => {
                // The committer goes on with the next transaction, so a chain stays on its core.
                let is_kept = |next| by != Publisher::Worker && next == tx + 1;
                let resumed = ready.finish(tx).filter(|&next| self.resume(next) && !is_kept(next));
                // Collected first, since the queue's lock is never held while a slot's is taken.
                ready.extend(
                    resumed
                        .filter(|&next| self.costs.is_shared(next))
                        .collect::<SmallVec<[_; 4]>>(),
                );
            }
        }
    }

    fn resume(&self, tx: usize) -> bool {
        let mut slot = self.slots[tx].lock();
        let waiting = slot.status() == Status::Waiting;
        if waiting {
            slot.set_status(Status::Ready);
        }
        waiting
    }
}
