//! What the protocol asks a tuner, and what it tells it.
//!
//! An answer may be anything within the range that its method states, and may differ each time.

use std::ops::{Range, RangeInclusive};
use std::time::Duration;

/// What a tuner is told of a block beforehand.
pub(crate) struct BlockProfile<'a> {
    pub(crate) transactions: usize,
    /// See `Block::cost`.
    pub(crate) cost: &'a dyn Fn(usize) -> u64,
    /// See `Block::expects_checks`.
    pub(crate) expects_checks: &'a dyn Fn(usize) -> bool,
    pub(crate) threads: usize,
    /// How many of the threads can run at the same time.
    pub(crate) cores: usize,
    /// Whether the ledger commits stretches.
    pub(crate) is_sharded: bool,
    /// If the block follows a graph: the transactions that wait for the given one.
    pub(crate) successors: Option<&'a dyn Fn(usize) -> &'a [u32]>,
}

/// The questions that any thread asks during one block.
pub(crate) trait Tuner: Send + Sync {
    /// The first transaction from `tx` on that any thread may execute, or an index past the block.
    /// Those before it are left to the committer. At least `tx`.
    fn next_shared(&self, tx: usize) -> usize;

    fn is_shared(&self, tx: usize) -> bool {
        self.next_shared(tx) == tx
    }

    /// The transactions of the block to start before their turn, in that order.
    fn early_starters(&self) -> Vec<usize>;

    /// How many transactions from `commit_idx` on the workers leave to the committer, if they can
    /// find later ones.
    fn committer_lead(&self, commit_idx: usize) -> usize;

    /// How many executions from `first` on a thread claims at once. At least one.
    fn execution_batch(&self, first: usize) -> usize;

    /// Whether incarnations are validated before their commit, at their end and in waves.
    fn validates_early(&self) -> bool;

    /// How many validations a thread claims at once. At least one.
    fn validation_batch(&self) -> usize;

    /// How far ahead of the commits a wave may go. It waits there until the commits move on. So far
    /// the threads have claimed `validations` validations and `started` transactions.
    fn validation_reach(&self, validations: usize, started: usize) -> usize;

    /// Whether ESTIMATEs are extended and withdrawn as a key's `KeyHistory` advises.
    fn adapts_estimates(&self) -> bool;

    /// Whether a thread of a replay has claimed enough, of `ready` transactions in the queue.
    fn is_replay_batch_full(&self, batch: &[usize], ready: usize) -> bool;

    /// Whether an incarnation that ends `ahead` transactions before its turn is prepared for a stretch.
    fn prepares_for_stretch(&self, ahead: usize) -> bool;

    /// How many incarnations of a stretch one job takes from the scheduler. At least one.
    fn taken_per_job(&self) -> usize;

    /// Whether `tx` should get an incarnation even if it is the next to commit, so that other
    /// threads can make its checks.
    fn expects_checks(&self, tx: usize) -> bool;

    /// Whether the committer takes tasks while other threads work on the next transaction.
    fn committer_speculates(&self) -> bool;

    /// How long the committer's own incarnation may keep it from a commit.
    fn grace_period(&self) -> Duration;

    fn memory_layout(&self) -> MemoryLayout;

    /// The half of this tuner that only the committer uses.
    fn for_committer(&self) -> Box<dyn CommitTuner + '_>;
}

/// The events that the committer reports, and the questions that only it asks.
pub(crate) trait CommitTuner: Send {
    /// A transaction is final, and `next` is the one after it.
    fn on_decision(&mut self, decision: Decision, next: usize) -> Steering;

    /// The committer is about to execute `tx` on the ledger.
    fn on_execution_start(&mut self, tx: usize);

    /// It has done so. Returns whether `Tuner::next_shared` now shares more transactions.
    fn on_execution_end(&mut self, tx: usize) -> bool;

    /// A stretch ended before its last incarnation.
    fn on_stretch_cut(&mut self) {}

    /// The committer has waited this long for the next transaction, or spent it on that one's incarnation.
    fn on_wait(&mut self, _time: Duration) {}

    /// The committer has spent this long in an incarnation that was interrupted.
    fn on_interruption(&mut self, _time: Duration) {}

    /// Whether the committer takes the next transaction although a worker is executing it, or although
    /// it is expected to have checks and has had no incarnation.
    fn steals(&mut self) -> bool;

    /// The lengths that the next stretch may have.
    fn stretch_lengths(&mut self) -> RangeInclusive<usize>;

    /// Whether the writes of the committer's execution of `tx` go into the memory at once. If an
    /// incarnation of `tx` was committed, the answer is for the earlier writes that were held back.
    fn publishes(&mut self, tx: usize) -> bool;

    /// Whether the committer's execution of `tx` starts a wave of validations. No wave starts at all
    /// while `Steering::waves` has turned them off.
    fn execution_starts_wave(&mut self, tx: usize) -> bool;

    /// How far ahead of the commits the workers execute while the committer publishes nothing. With
    /// 100, a rejected incarnation of transaction 500 is taken to have run once 400 was final.
    fn speculation_lag(&mut self) -> usize;

    /// Whether the committer of a replay executes the chain behind `tx` itself.
    fn keeps_chain(&mut self, tx: usize) -> bool;

    /// Whether the committer executes all transactions from `next` on alone.
    fn stops_speculation(&mut self, next: usize) -> bool;
}

/// What speculation did for a transaction that is now final.
#[derive(Clone, Copy)]
pub(crate) struct Decision {
    pub(crate) fate: Fate,
    /// How many incarnations were begun.
    pub(crate) incarnations: u8,
    /// Whether the last of them had checks.
    pub(crate) had_checks: bool,
    /// Whether the transaction was not yet ready to take when its turn came.
    pub(crate) was_awaited: bool,
}

impl Decision {
    pub(crate) fn new(fate: Fate, incarnations: u8) -> Self {
        Self { fate, incarnations, had_checks: false, was_awaited: false }
    }
}

/// What became of the incarnation that the committer found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fate {
    NoIncarnation,
    Committed,
    /// It was stale or had failed.
    Rejected,
    FailedCheck,
}

/// Changes to how the scheduler hands out tasks. `None` leaves a setting as it is.
#[derive(Default)]
pub(crate) struct Steering {
    /// Whether anything starts waves of validations.
    pub(crate) waves: Option<bool>,
    /// The transactions that workers may start. The scheduler keeps it within the `limits`.
    pub(crate) window: Option<Range<usize>>,
}

/// The sizes of the multi-version memory. Each is at least one.
#[derive(Clone, Copy)]
pub(crate) struct MemoryLayout {
    pub(crate) shards: usize,
    pub(crate) keys_per_shard: usize,
    pub(crate) filter_buckets: usize,
    /// A key's committed versions are merged only when it has a multiple of this many.
    pub(crate) compaction_interval: usize,
    /// A key is contended if one of this many transactions before the reader wrote it.
    pub(crate) contention_distance: usize,
}
