//! One thread's runs under locks, in steps, so that a seeded order can stand in for real threads.

use super::profile::Profile;
use super::{Finished, Holder, LATEST, Report, Shared};
use crate::access::{Read, Writes};
use crate::host::{Block, Check, Speculator, View};
use crate::timeline::{Activity, Clock};
use crate::{Stats, memory::Stale, view::Cause};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{cmp::Reverse, collections::BinaryHeap, mem};

/// A transaction that has been rolled back this often is left to the ledger, where it cannot lose.
const MAX_RUNS: u32 = 8;

type Reads<B> = Vec<Read<<B as Block>::Key, <B as Block>::Value>>;
type Ended<B> = (Reads<B>, <B as Block>::Output);

/// The transaction in hand.
struct Job<B: Block> {
    tx: usize,
    rollbacks: u32,
    /// A run that has ended, and has yet to upgrade its locks.
    run: Option<Ended<B>>,
}

/// Why a run came to nothing.
enum Setback<K> {
    /// The transaction may be invalid, or the database or the VM at fault. The ledger decides.
    Failed,
    Interrupted(Cause<K>),
}

pub(super) struct Runner<'a, B: Block> {
    shared: &'a Shared<'a, B>,
    machine: Option<B::Speculator<'a>>,
    clock: Clock,
    may_sleep: bool,
    job: Option<Job<B>>,
    /// Transactions that fell to this thread when their predecessors ended.
    backlog: BinaryHeap<Reverse<usize>>,
    writes: Writes<B::Key, B::Value>,
    stats: Stats<B::Key>,
}

impl<'a, B: Block> Runner<'a, B> {
    pub(super) fn new(shared: &'a Shared<'a, B>, thread: usize, may_sleep: bool) -> Self {
        let (backlog, writes, stats) = Default::default();
        let clock = Clock { epoch: shared.epoch, thread };
        let mut runner =
            Self { shared, machine: None, clock, may_sleep, job: None, backlog, writes, stats };
        runner.open();
        runner
    }

    /// Without a machine a thread only passes its transactions on to the ledger.
    pub(super) fn has_machine(&self) -> bool {
        self.machine.is_some()
    }

    pub(super) fn adopt(&mut self, transactions: impl IntoIterator<Item = usize>) {
        self.backlog.extend(transactions.into_iter().map(Reverse));
    }

    /// Whether it has a transaction in hand, after looking for one if not. A new one is below `limit`.
    pub(super) fn claim(&mut self, limit: usize) -> bool {
        if self.job.is_none() {
            let tx = self.backlog.pop().map(|Reverse(tx)| tx);
            let tx = tx.or_else(|| self.shared.queue.claim(limit));
            self.job = tx.map(|tx| Job { tx, rollbacks: 0, run: None });
        }
        self.job.is_some()
    }

    /// Takes the transaction in hand to its end, unless the block is halted.
    pub(super) fn complete(&mut self) -> Option<Report<B>> {
        while self.job.is_some() && !self.shared.is_halted() {
            if let Some(report) = self.step() {
                return Some(report);
            }
        }
        None
    }

    /// Runs the transaction in hand, or finishes its run. Returns the report once there is one.
    pub(super) fn step(&mut self) -> Option<Report<B>> {
        let mut job = self.job.take()?;
        let setback = match job.run.take() {
            None => self.execute(job.tx).map(|run| job.run = Some(run)).err(),
            Some((reads, output)) => match self.secure(&reads) {
                Ok(profile) => return Some(self.finish(job.tx, reads, output, profile)),
                Err(Cause::Recalled) => {
                    job.run = Some((reads, output));
                    None
                }
                Err(cause) => Some(Setback::Interrupted(cause)),
            },
        };
        match setback {
            None => {}
            Some(Setback::Interrupted(Cause::Recalled)) => self.roll_back(None),
            Some(Setback::Interrupted(Cause::Stale(Stale { key, .. }))) => {
                self.roll_back(Some(self.shared.memory.hash(&key)));
                self.stats.abort(key);
                job.rollbacks += 1;
            }
            Some(Setback::Failed) => {
                self.roll_back(None);
                job.rollbacks = MAX_RUNS;
            }
        }
        if job.rollbacks < MAX_RUNS {
            self.job = Some(job);
            return None;
        }
        Some(Report::without_run(self.clock.thread, job.tx))
    }

    pub(super) fn into_stats(mut self) -> Stats<B::Key> {
        self.close();
        self.stats
    }

    fn execute(&mut self, tx: usize) -> Result<Ended<B>, Setback<B::Key>> {
        let machine = self.machine.as_mut().ok_or(Setback::Failed)?;
        self.stats.executions += 1;
        let start = self.clock.now();
        machine.view().begin(LATEST);
        machine.view().holder().begin(tx);
        let output = catch_unwind(AssertUnwindSafe(|| machine.execute(tx, &mut self.writes)));
        self.stats.timeline.extend(self.clock.span(start, tx, Activity::Speculation));
        let Ok(output) = output else {
            self.close();
            self.open();
            return Err(Setback::Failed);
        };
        let reads = machine.view().end().map_err(Setback::Interrupted)?;
        // A run may have assumed what it did not see, such as its sender's nonce.
        let is_founded = reads.iter().all(|read| read.holds_on(Some(&read.value)));
        // A run must not release its locks on an assumption, so it makes its checks here.
        let passes = |output: &_| self.shared.block.checks(output).iter().all(Check::passes);
        let output = output.filter(|it| is_founded && passes(it)).ok_or(Setback::Failed)?;
        machine.view().holder().plan(&self.shared.memory, &reads, &self.writes);
        Ok((reads, output))
    }

    /// Upgrades the locks, and checks that no other holder's adds have broken a read meanwhile.
    fn secure(&mut self, reads: &Reads<B>) -> Result<Profile, Cause<B::Key>> {
        let holder = self.machine.as_mut().ok_or(Cause::Recalled)?.view().holder();
        holder.upgrade(reads, &self.writes)?;
        // The counters are read first, so the check covers every run that this one is put after.
        let profile = holder.profile();
        self.stats.validations += 1;
        let stale = self.shared.memory.first_stale(LATEST, reads);
        stale.map_or(Ok(profile), |stale| Err(Cause::Stale(stale)))
    }

    fn finish(
        &mut self,
        tx: usize,
        reads: Reads<B>,
        output: B::Output,
        mut profile: Profile,
    ) -> Report<B> {
        let published = self.shared.publish(&mut self.writes);
        if let Some(machine) = &mut self.machine {
            machine.view().holder().release(&mut profile);
        }
        self.adopt(self.shared.queue.pass(tx));
        let run = Some(Finished { reads, output, published });
        Report { thread: self.clock.thread, tx, profile, run }
    }

    fn roll_back(&mut self, culprit: Option<u64>) {
        self.writes.clear();
        if let Some(machine) = &mut self.machine {
            machine.view().holder().roll_back(culprit);
        }
    }

    fn open(&mut self) {
        let Shared { block, memory, locks, .. } = self.shared;
        let view = View::locking(memory, Holder::new(locks, self.clock.thread, self.may_sleep));
        self.machine = catch_unwind(AssertUnwindSafe(|| block.speculator(view))).ok().flatten();
    }

    fn close(&mut self) {
        self.roll_back(None);
        if let Some(mut machine) = self.machine.take() {
            self.stats.absorb(mem::take(&mut machine.view().holder().stats));
        }
    }
}
