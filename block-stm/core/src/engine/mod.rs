//! The engine's entry points, and the choice of how to drive a block.

mod stream;

pub use stream::Stream;

use crate::commit::run_alone;
use crate::drive::{fork_join, interleave, simulate, threads};
use crate::host::{Block, Ledger, ShardSet};
use crate::locking::{self, MAX_HOLDERS, MAX_USES};
use crate::runtime::pool::{Pool, STACK_BYTES};
use crate::tuning::stretching;
use crate::{
    Graph, Stats,
    scheduler::{Scheduler, Settings},
};
use std::{fmt, hash::Hash, io, num::NonZeroUsize, time::Instant};

/// A block that costs fewer nanoseconds than this is not worth a scheduler.
const WORTH_SCHEDULING: u64 = 30_000;

enum Pace {
    Threads { pool: Pool, fork_join: Option<rayon::ThreadPool> },
    Interleaved { seed: u64 },
    Simulated,
}

/// Executes blocks. Its threads last as long as it does, and sleep between blocks.
pub struct Engine {
    threads: usize,
    shares_all: bool,
    records_timeline: bool,
    pace: Pace,
}

impl Engine {
    /// An engine that keeps `threads` threads busy, the calling one included.
    pub fn new(threads: NonZeroUsize) -> io::Result<Self> {
        let pace = Pace::Threads { pool: Pool::new(threads.get() - 1)?, fork_join: None };
        Ok(Self { threads: threads.get(), shares_all: false, records_timeline: false, pace })
    }

    /// An engine for tests. It takes the steps of many threads on the calling one, in a hostile
    /// order that `seed` fixes and that runs later transactions on stale state first.
    pub fn interleaved(seed: u64) -> Self {
        Self {
            threads: 1,
            shares_all: true,
            records_timeline: false,
            pace: Pace::Interleaved { seed },
        }
    }

    /// An engine that predicts how long each block would take on `threads` threads; see
    /// [`Stats::simulation`]. It takes the real scheduler's steps on the calling thread, times each,
    /// and orders them in virtual time. Wake-ups and cache lines that pass between cores have fixed
    /// prices, and queues for locks or memory are left out, so its figures are optimistic.
    /// The block's result is the real one.
    pub fn simulated(threads: NonZeroUsize) -> Self {
        let (threads, pace) = (threads.get(), Pace::Simulated);
        Self { threads, shares_all: false, records_timeline: false, pace }
    }

    /// Fills in [`Stats::timeline`], on real threads.
    #[must_use]
    pub fn recording_timeline(mut self) -> Self {
        self.records_timeline = true;
        self
    }

    /// Offers every transaction to the other threads, even if it or its block is too small to gain from them.
    #[must_use]
    pub fn sharing_every_block(mut self) -> Self {
        self.shares_all = true;
        self
    }

    /// Executes `block` with Block-STM and commits it to `ledger`.
    ///
    /// # Panics
    /// If the ledger does, or the block has 2³² transactions. The engine stays usable.
    pub fn execute<B, L>(&mut self, block: &B, ledger: &mut L) -> Result<Stats<B::Key>, L::Error>
    where
        B: Block,
        L: Ledger<B::Key, B::Value, Output = B::Output>,
    {
        self.drive(block, None, ledger)
    }

    /// Like [`execute`](Self::execute), but starts each transaction only when its predecessors in
    /// `graph` have finished. If the graph has every dependency, each runs exactly once.
    ///
    /// # Panics
    /// As `execute` does, or if the graph is for another number of transactions.
    pub fn replay<B, L>(
        &mut self,
        block: &B,
        graph: &Graph,
        ledger: &mut L,
    ) -> Result<Stats<B::Key>, L::Error>
    where
        B: Block,
        L: Ledger<B::Key, B::Value, Output = B::Output>,
    {
        self.drive(block, Some(graph), ledger)
    }

    /// Executes `block` under abstract locks, and commits it to `ledger` in the order in which the
    /// locks were passed on. That order is near the one given, but depends on timing. Transactions
    /// with the same `sender` keep theirs.
    ///
    /// The ledger is asked to admit each transaction at most once, and runs one itself only after
    /// all earlier ones. At most 32 threads take part; a simulated engine predicts for one.
    ///
    /// # Panics
    /// If the ledger does. The engine stays usable.
    pub fn execute_locking<B, L, S>(
        &mut self,
        block: &B,
        sender: impl Fn(usize) -> S,
        ledger: &mut L,
    ) -> Result<Stats<B::Key>, L::Error>
    where
        B: Block,
        L: Ledger<B::Key, B::Value, Output = B::Output>,
        S: Hash + Eq,
    {
        let (transactions, threads) = (block.transactions(), self.threads_for(block));
        let epoch = self.records_timeline.then(Instant::now);
        let shared = |threads| locking::Shared::new(block, sender, threads, epoch);
        let stats = match &mut self.pace {
            Pace::Simulated => simulate::run_alone(transactions, ledger),
            _ if transactions >= MAX_USES => run_alone(transactions, epoch, ledger),
            Pace::Interleaved { seed } => {
                locking::interleave(*seed, &shared(2 + (*seed % 3) as usize), ledger)
            }
            Pace::Threads { .. } if threads == 1 => run_alone(transactions, epoch, ledger),
            Pace::Threads { pool, .. } => {
                locking::threads(pool, &shared(threads.min(MAX_HOLDERS)), self.shares_all, ledger)
            }
        };
        stats.map(Stats::summed)
    }

    /// Whether `block` would get speculators, or be left to the ledger alone.
    pub fn shares(&self, block: &impl Block) -> bool {
        matches!(self.pace, Pace::Interleaved { .. }) || self.threads_for(block) > 1
    }

    /// How many shards suit a [`ShardedLedger`](crate::host::ShardedLedger) for `block`. With one,
    /// stretches gain nothing.
    pub fn shards(&self, block: &impl Block) -> usize {
        match self.pace {
            Pace::Interleaved { seed } => 1 + (seed % 4) as usize,
            _ if self.shares_all => self.threads.min(ShardSet::CAPACITY),
            _ => stretching::shards(self.threads_for(block), block.transactions()),
        }
    }

    fn drive<B, L>(
        &mut self,
        block: &B,
        graph: Option<&Graph>,
        ledger: &mut L,
    ) -> Result<Stats<B::Key>, L::Error>
    where
        B: Block,
        L: Ledger<B::Key, B::Value, Output = B::Output>,
    {
        let settings = self.settings(block, graph, ledger.sharded().is_some());
        let (transactions, Settings { threads, epoch, .. }) = (block.transactions(), settings);
        let scheduler = |graph| Scheduler::new(block, Settings { graph, ..settings });
        let stats = match (&mut self.pace, graph) {
            (Pace::Interleaved { seed }, _) => interleave::run(*seed, &scheduler(graph), ledger),
            (Pace::Simulated, _) if threads == 1 => simulate::run_alone(transactions, ledger),
            (Pace::Simulated, _) => simulate::run(block, settings, ledger),
            (Pace::Threads { .. }, _) if threads == 1 => run_alone(transactions, epoch, ledger),
            (Pace::Threads { pool, .. }, None) => threads::run(pool, scheduler(None), ledger),
            (Pace::Threads { pool, fork_join }, Some(_)) => {
                if fork_join.is_none() {
                    *fork_join = rayon_pool(self.threads);
                }
                match fork_join {
                    Some(rayon) => fork_join::run(rayon, scheduler(graph), ledger),
                    // The system has no more threads to give, so the pool's follow the graph.
                    None => threads::run(pool, scheduler(graph), ledger),
                }
            }
        };
        stats.map(Stats::summed)
    }

    fn settings<'a>(
        &self,
        block: &impl Block,
        graph: Option<&'a Graph>,
        is_sharded: bool,
    ) -> Settings<'a> {
        let transactions = block.transactions();
        assert!(transactions < u32::MAX as usize, "too many transactions");
        let fits = |graph: &Graph| graph.ranks.len() == transactions;
        assert!(graph.is_none_or(fits), "the graph is for another block");
        let (threads, epoch) = match self.pace {
            Pace::Interleaved { .. } => (2, None),
            _ => (self.threads_for(block), self.records_timeline.then(Instant::now)),
        };
        Settings { threads, graph, shares_all: self.shares_all, is_sharded, epoch }
    }

    fn threads_for(&self, block: &impl Block) -> usize {
        if self.shares_all {
            return self.threads;
        }
        let mut cost = 0_u64;
        let worth_it = (0..block.transactions()).any(|tx| {
            cost = cost.saturating_add(block.cost(tx));
            cost >= WORTH_SCHEDULING
        });
        if worth_it { self.threads.min(block.transactions()) } else { 1 }
    }
}

/// The caller is one of the `threads`, so the pool has one to spare. It stays idle unless a VM
/// hands work of its own to rayon and waits for it.
fn rayon_pool(threads: usize) -> Option<rayon::ThreadPool> {
    // The model checker cannot follow rayon's threads.
    if cfg!(loom) {
        return None;
    }
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
    builder.thread_name(|index| format!("fork-join-{index}")).build().ok()
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine").field("threads", &self.threads).finish_non_exhaustive()
    }
}
