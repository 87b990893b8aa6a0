//! One thread's runs under locks, in steps, so that a seeded order can stand in for real threads.

use super::block::{LATEST, LockedBlock, ReleasedRun, RunReport};
use super::holder::{Holder, HolderHandle};
use super::profile::Profile;
use crate::access::{Incarnation, IncarnationNumber};
use crate::host::{Block, Check, IncarnationOf, Interruption, Speculator, View, WritesOf};
use crate::stats::{Activity, SpanTimer, Stats};
use crate::tuning::MAX_INCARNATIONS;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{cmp::Reverse, collections::BinaryHeap, mem};

/// The transaction that a thread is working on.
struct CurrentTx<B: Block> {
    tx: usize,
    /// After `MAX_INCARNATIONS` of these the transaction is left to the ledger.
    rollbacks: u8,
    /// A run that has ended, and has yet to upgrade its locks.
    run: Option<IncarnationOf<B>>,
}

/// Why a run must be rolled back.
enum Setback<K> {
    /// The transaction may be invalid, or the database or the VM at fault. The ledger decides.
    Failed,
    Interrupted(Interruption<K>),
}

pub(crate) struct LockingWorker<'a, B: Block> {
    shared: &'a LockedBlock<'a, B>,
    speculator: Option<B::Speculator<'a>>,
    holder: HolderHandle<'a, B::Key>,
    timer: SpanTimer,
    current: Option<CurrentTx<B>>,
    /// Transactions that fell to this thread when their predecessors ended.
    backlog: BinaryHeap<Reverse<usize>>,
    writes: WritesOf<B>,
    stats: Stats<B::Key>,
}

impl<'a, B: Block> LockingWorker<'a, B> {
    pub(crate) fn new(shared: &'a LockedBlock<'a, B>, thread: usize, may_sleep: bool) -> Self {
        let (speculator, current, backlog, writes, stats) = Default::default();
        let timer = SpanTimer { epoch: shared.setup.epoch, thread };
        let holder = HolderHandle::new(Holder::new(&shared.locks, thread, may_sleep));
        let mut worker =
            Self { shared, speculator, holder, timer, current, backlog, writes, stats };
        worker.open();
        worker
    }

    /// Without a speculator a thread only passes its transactions on to the ledger.
    pub(crate) fn is_open(&self) -> bool {
        self.speculator.is_some()
    }

    pub(crate) fn adopt(&mut self, transactions: impl IntoIterator<Item = usize>) {
        self.backlog.extend(transactions.into_iter().map(Reverse));
    }

    /// Whether it has a current transaction, after looking for one if not. A new one is below `limit`.
    pub(crate) fn claim(&mut self, limit: usize) -> bool {
        if self.current.is_none() {
            let tx = self.backlog.pop().map(|Reverse(tx)| tx);
            let tx = tx.or_else(|| self.shared.queue.claim(limit));
            self.current = tx.map(|tx| CurrentTx { tx, rollbacks: 0, run: None });
        }
        self.current.is_some()
    }

    /// Takes the current transaction to its end, unless the block is halted.
    pub(crate) fn complete(&mut self) -> Option<RunReport<B>> {
        while self.current.is_some() && !self.shared.is_halted() {
            if let Some(report) = self.step() {
                return Some(report);
            }
        }
        None
    }

    /// Runs the current transaction, or finishes its run. Returns the report once there is one.
    pub(crate) fn step(&mut self) -> Option<RunReport<B>> {
        let mut current = self.current.take()?;
        let setback = match current.run.take() {
            None => self.execute(&current).map(|run| current.run = Some(run)).err(),
            Some(run) => match self.upgrade_and_validate(&run) {
                Ok(profile) => return Some(self.release(current.tx, run, profile)),
                Err(Interruption::Cancelled) => {
                    current.run = Some(run);
                    None
                }
                Err(why) => Some(Setback::Interrupted(why)),
            },
        };
        match setback {
            None => {}
            Some(Setback::Interrupted(Interruption::Cancelled)) => self.roll_back(None),
            Some(Setback::Interrupted(Interruption::Stale(stale))) => {
                self.roll_back(Some(self.shared.memory.hash(&stale.key)));
                self.stats.abort(stale.key);
                current.rollbacks += 1;
            }
            Some(Setback::Failed) => {
                self.roll_back(None);
                current.rollbacks = MAX_INCARNATIONS;
            }
        }
        if current.rollbacks < MAX_INCARNATIONS {
            self.current = Some(current);
            return None;
        }
        Some(RunReport::without_run(self.timer.thread, current.tx))
    }

    pub(crate) fn into_stats(mut self) -> Stats<B::Key> {
        self.roll_back(None);
        self.stats.absorb(mem::take(&mut self.holder.get().stats));
        self.stats
    }

    fn execute(&mut self, current: &CurrentTx<B>) -> Result<IncarnationOf<B>, Setback<B::Key>> {
        let (tx, speculator) = (current.tx, self.speculator.as_mut().ok_or(Setback::Failed)?);
        self.stats.executions += 1;
        let start = self.timer.now();
        speculator.view().begin(LATEST);
        self.holder.get().begin(tx);
        let output = catch_unwind(AssertUnwindSafe(|| speculator.execute(tx, &mut self.writes)));
        self.stats.timeline.extend(self.timer.span(start, tx, Activity::Speculation));
        let Ok(output) = output else {
            self.open();
            return Err(Setback::Failed);
        };
        let read_set = speculator.view().end().map_err(Setback::Interrupted)?;
        // A run may have assumed what it did not see, such as its sender's nonce.
        let is_founded = read_set.iter().all(|read| read.holds_on(Some(&read.value)));
        // A run must not release its locks on an assumption, so it makes its checks here.
        let passes = |output: &_| self.shared.block.checks(output).iter().all(Check::passes);
        let output = output.filter(|it| is_founded && passes(it)).ok_or(Setback::Failed)?;
        self.holder.get().plan(&self.shared.memory, &read_set, &self.writes);
        let (number, (shards, checks)) =
            (IncarnationNumber(current.rollbacks + 1), Default::default());
        Ok(Incarnation { number, read_set, output: Some(output), shards, checks })
    }

    /// Upgrades the locks, and checks that no other holder's adds have broken a read meanwhile.
    fn upgrade_and_validate(
        &mut self,
        run: &IncarnationOf<B>,
    ) -> Result<Profile, Interruption<B::Key>> {
        let mut holder = self.holder.get();
        holder.upgrade(&run.read_set, &self.writes)?;
        // The counters are read first, so the check covers every run that this one is put after.
        let profile = holder.profile();
        self.stats.validations += 1;
        self.shared.memory.validate_read_set(LATEST, &run.read_set).map_err(Interruption::Stale)?;
        Ok(profile)
    }

    fn release(
        &mut self,
        tx: usize,
        incarnation: IncarnationOf<B>,
        mut profile: Profile,
    ) -> RunReport<B> {
        let published = self.shared.publish(&mut self.writes);
        self.holder.get().release(&mut profile);
        self.adopt(self.shared.queue.pass(tx));
        let run = Some(ReleasedRun { incarnation, published });
        RunReport { thread: self.timer.thread, tx, profile, run }
    }

    fn roll_back(&mut self, culprit: Option<u64>) {
        self.writes.clear();
        self.holder.get().roll_back(culprit);
    }

    /// Gets a new speculator. The old one is dropped first, since it may hold a database handle.
    fn open(&mut self) {
        self.speculator = None;
        let LockedBlock { block, memory, .. } = self.shared;
        let view = View::new(memory, self.holder.clone());
        self.speculator = catch_unwind(AssertUnwindSafe(|| block.speculator(view))).ok().flatten();
    }
}
