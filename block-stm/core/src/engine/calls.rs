//! The calls that take a whole block.

use crate::commit::execute_block;
use crate::drive::{fork_join, interleave, locking, simulate, threads};
use crate::host::{Block, Ledger, LedgerOf, ShardSet};
use crate::locking::{LockedBlock, MAX_HOLDERS, MAX_USES};
use crate::runtime::pool::{Pool, STACK_BYTES};
use crate::scheduler::{Graph, Scheduler, Setup};
use crate::stats::Stats;
use crate::tuning::{BlockProfile, Tuning};
use std::{fmt, hash::Hash, io, num::NonZeroUsize, thread, time::Instant};

/// What takes the protocol's steps.
pub(super) enum Backend {
    Threads { pool: Pool, fork_join: Option<rayon::ThreadPool> },
    Interleaved { seed: u64 },
    Simulated,
}

/// Executes blocks. Its threads last as long as it does, and sleep between blocks.
pub struct Engine {
    threads: usize,
    /// How many threads the machine runs at the same time.
    cores: usize,
    tuning: Tuning,
    records_timeline: bool,
    pub(super) backend: Backend,
}

impl Engine {
    fn with_backend(threads: usize, backend: Backend) -> Self {
        Self { threads, cores: threads, tuning: Tuning::Measured, records_timeline: false, backend }
    }

    /// An engine that keeps `threads` threads busy, the calling one included.
    pub fn new(threads: NonZeroUsize) -> io::Result<Self> {
        let backend = Backend::Threads { pool: Pool::new(threads.get() - 1)?, fork_join: None };
        let cores = thread::available_parallelism().unwrap_or(threads).get();
        Ok(Self { cores, ..Self::with_backend(threads.get(), backend) })
    }

    /// An engine for tests. It takes the steps of many threads on the calling one, in a hostile
    /// order that `seed` fixes and that runs later transactions on stale state first.
    pub fn interleaved(seed: u64) -> Self {
        Self::with_backend(1, Backend::Interleaved { seed }).sharing_every_block()
    }

    /// An engine that predicts how long each block would take on `threads` threads; see
    /// [`Stats::simulation`]. It takes the real scheduler's steps on the calling thread, times each,
    /// and orders them in virtual time. Wake-ups and cache lines that pass between cores have fixed
    /// prices, and queues for locks or memory are left out, so its figures are optimistic.
    /// The block's result is the real one.
    pub fn simulated(threads: NonZeroUsize) -> Self {
        Self::with_backend(threads.get(), Backend::Simulated)
    }

    /// Fills in [`Stats::timeline`], on real threads.
    #[must_use]
    pub fn recording_timeline(mut self) -> Self {
        self.records_timeline = true;
        self
    }

    /// Offers every transaction to the other threads, even if it or its block is too small to gain
    /// from them.
    #[must_use]
    pub fn sharing_every_block(mut self) -> Self {
        if self.tuning == Tuning::Measured {
            self.tuning = Tuning::Forced;
        }
        self
    }

    /// For tests: replaces every heuristic by answers that are drawn from `seed`. Blocks get slower,
    /// and a replay may run a transaction twice, but the results stay the same.
    #[must_use]
    pub fn tuning_at_random(mut self, seed: u64) -> Self {
        self.tuning = Tuning::Random { seed };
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
        let (transactions, epoch) = (block.transactions(), self.epoch());
        let threads = match self.backend {
            Backend::Interleaved { seed } => 2 + (seed % 3) as usize,
            _ => self.threads_for(block).min(MAX_HOLDERS),
        };
        let (setup, is_forced) =
            (self.plan(block, None, threads, false), self.tuning == Tuning::Forced);
        let locked = || LockedBlock::new(block, sender, setup());
        let stats = match &mut self.backend {
            Backend::Simulated => simulate::run_sequentially(transactions, ledger),
            _ if threads == 1 || transactions >= MAX_USES => {
                execute_block(transactions, epoch, ledger)
            }
            Backend::Interleaved { seed } => locking::interleave(*seed, &locked(), ledger),
            Backend::Threads { pool, .. } => locking::threads(pool, &locked(), is_forced, ledger),
        };
        stats.map(Stats::summed)
    }

    /// How many threads it has or simulates, the calling one included. An interleaved engine takes
    /// the steps of any number, and its seed picks the answer.
    pub fn threads(&self) -> usize {
        match self.backend {
            Backend::Interleaved { seed } => 2 << (seed % 5),
            _ => self.threads,
        }
    }

    /// Whether `block` would get speculators, or be left to the ledger alone.
    pub fn shares(&self, block: &impl Block) -> bool {
        self.threads_for(block) > 1
    }

    /// How many shards suit a [`ShardedLedger`](crate::host::ShardedLedger) for `block`. With one,
    /// stretches gain nothing.
    pub fn shards(&self, block: &impl Block) -> usize {
        let shards = match self.backend {
            Backend::Interleaved { seed } => 1 + (seed % 4) as usize,
            _ => self.tuning.shards(self.threads_for(block), block.transactions()),
        };
        shards.min(ShardSet::CAPACITY)
    }

    pub(crate) fn drive<B: Block, L: LedgerOf<B>>(
        &mut self,
        block: &B,
        graph: Option<&Graph>,
        ledger: &mut L,
    ) -> Result<Stats<B::Key>, L::Error> {
        let (transactions, threads) = (block.transactions(), self.threads_for(block));
        let setup = self.plan(block, graph, threads, ledger.sharded().is_some());
        let epoch = self.epoch();
        let stats = match &mut self.backend {
            Backend::Simulated if threads == 1 => simulate::run_sequentially(transactions, ledger),
            Backend::Simulated => simulate::run(block, graph, setup, ledger),
            _ if threads == 1 => execute_block(transactions, epoch, ledger),
            Backend::Interleaved { seed } => {
                interleave::run(*seed, &Scheduler::new(block, graph, setup()), ledger)
            }
            Backend::Threads { pool, fork_join } => {
                if graph.is_some() && fork_join.is_none() {
                    *fork_join = rayon_pool(self.threads);
                }
                let scheduler = Scheduler::new(block, graph, setup());
                // If the system has no threads to give to rayon, the pool's follow the graph.
                match fork_join.as_ref().filter(|_| graph.is_some()) {
                    Some(rayon) => fork_join::run(rayon, scheduler, ledger),
                    None => threads::run(pool, scheduler, ledger),
                }
            }
        };
        stats.map(Stats::summed)
    }

    /// Checks `block` and `graph`, and returns a function that makes their scheduler's setup. A block
    /// that runs on one thread never calls it, and so pays for no tuner.
    pub(super) fn plan<'a, B: Block>(
        &self,
        block: &'a B,
        graph: Option<&'a Graph>,
        threads: usize,
        is_sharded: bool,
    ) -> impl FnOnce() -> Setup + use<'a, B> {
        let transactions = block.transactions();
        assert!(transactions < u32::MAX as usize, "too many transactions");
        let fits = |graph: &Graph| graph.ranks.len() == transactions;
        assert!(graph.is_none_or(fits), "the graph is for another block");
        let (tuning, epoch, cores) = (self.tuning, self.epoch(), self.cores.min(threads));
        move || {
            let successors = graph.map(|graph| |tx| graph.successors(tx));
            let tuner = tuning.tuner(&BlockProfile {
                transactions,
                cost: &|tx| block.cost(tx),
                expects_checks: &|tx| block.expects_checks(tx),
                threads,
                cores,
                is_sharded,
                successors: successors.as_ref().map(|successors| successors as _),
            });
            Setup { threads, is_sharded, epoch, tuner }
        }
    }

    /// The start of the block, if a timeline is recorded.
    fn epoch(&self) -> Option<Instant> {
        let is_real = !matches!(self.backend, Backend::Interleaved { .. });
        (self.records_timeline && is_real).then(Instant::now)
    }

    pub(super) fn threads_for(&self, block: &impl Block) -> usize {
        match self.backend {
            Backend::Interleaved { .. } => 2,
            _ => self
                .tuning
                .threads(self.threads, (0..block.transactions()).map(|tx| block.cost(tx))),
        }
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
