//! The calling thread's commits: finished runs in the order of their lock profiles.
//!
//! A run is committed only if the commit rule allows it. A transaction without such a
//! run is put off until all older ones are settled, and then runs on the ledger. So none is
//! refused for the lack of something that an older one would have given it.

use super::block::{LockedBlock, ReleasedRun, RunReport};
use super::profile::Sorter;
use crate::commit::{Rejection, apply_rule, execute_in_order};
use crate::host::{Admission, Block, LedgerOf, Writes};
use crate::stats::{Activity, SpanTimer, Stats};
use std::mem;

/// ```text
/// Open ─────────────────────────────► Settled
///   ├─ no run ───────────► Failed ──────┤
///   └─ its run is stale ─► Rejected ────┘
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
enum Settlement {
    Open,
    /// Its sender's next transaction still waits for it.
    Failed,
    Rejected,
    /// In the block, or left out.
    Settled,
}

pub(crate) struct Sequencer<'a, B: Block, L> {
    shared: &'a LockedBlock<'a, B>,
    ledger: &'a mut L,
    sorter: Sorter<ReleasedRun<B>>,
    statuses: Vec<Settlement>,
    /// The first transaction that is not settled.
    pub(crate) oldest: usize,
    is_stopped: bool,
    /// Transactions that are free to run, now that the ledger has settled their predecessors.
    pub(crate) freed: Vec<usize>,
    timer: SpanTimer,
    /// Empty buffers, kept for their capacity.
    reports: Vec<RunReport<B>>,
    writes: Writes<B::Key, B::Value>,
    stats: Stats<B::Key>,
}

impl<'a, B: Block, L: LedgerOf<B>> Sequencer<'a, B, L> {
    pub(crate) fn new(shared: &'a LockedBlock<'a, B>, ledger: &'a mut L) -> Self {
        Self {
            shared,
            ledger,
            sorter: Sorter::new(shared.setup.threads, shared.locks.table.len()),
            statuses: vec![Settlement::Open; shared.block.transactions()],
            oldest: 0,
            is_stopped: false,
            freed: Vec::new(),
            timer: SpanTimer { epoch: shared.setup.epoch, thread: 0 },
            reports: Vec::new(),
            writes: Vec::new(),
            stats: Stats::default(),
        }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.is_stopped || self.oldest == self.statuses.len()
    }

    pub(crate) fn receive(&mut self, RunReport { thread, tx, profile, run }: RunReport<B>) {
        match run {
            Some(run) => self.sorter.push(thread, tx, profile, run),
            None => self.statuses[tx] = Settlement::Failed,
        }
    }

    /// Takes the other threads' reports, and settles all that can be.
    pub(crate) fn advance(&mut self) -> Result<(), L::Error> {
        if self.shared.has_reports() {
            let mut reports = mem::take(&mut self.reports);
            self.shared.collect(&mut reports);
            reports.drain(..).for_each(|report| self.receive(report));
            self.reports = reports;
        }
        while !self.is_done() {
            if let Some((tx, run)) = self.sorter.pop() {
                self.commit(tx, run)?;
            } else if self.statuses[self.oldest] != Settlement::Open {
                self.run_on_ledger(self.oldest)?;
            } else {
                break;
            }
        }
        self.shared.queue.follow(self.oldest);
        Ok(())
    }

    /// Ends a block in which no other thread has taken part.
    pub(crate) fn run_the_rest(&mut self) -> Result<(), L::Error> {
        self.is_stopped = true;
        execute_in_order(self.oldest..self.statuses.len(), self.timer, self.ledger, &mut self.stats)
            .map(drop)
    }

    /// Halts the other threads, and ends the block while they leave.
    pub(crate) fn finish(self) -> Result<Stats<B::Key>, L::Error> {
        self.shared.halt();
        self.ledger.finish()?;
        Ok(self.stats)
    }

    fn commit(&mut self, tx: usize, run: ReleasedRun<B>) -> Result<(), L::Error> {
        let (ReleasedRun { mut incarnation, published }, start) = (run, self.timer.now());
        let predecessor = self.shared.queue.predecessor(tx);
        self.stats.validations += 1;
        let is_due =
            predecessor.is_none_or(|earlier| self.statuses[earlier] == Settlement::Settled);
        match is_due.then(|| apply_rule(self.ledger, &mut incarnation)) {
            Some(Ok(output)) => {
                if self.admit(tx)? {
                    self.ledger.commit(tx, &incarnation.read_set, output)?;
                    self.stats.speculative_commits += 1;
                    self.stats.timeline.extend(self.timer.span(start, tx, Activity::Commit));
                    return Ok(());
                }
            }
            rejected => {
                self.statuses[tx] = Settlement::Rejected;
                if let Some(Err(Rejection::Stale(key))) = rejected {
                    self.stats.abort(key);
                }
            }
        }
        self.shared.retract(published);
        Ok(())
    }

    /// It takes no locks, so it may make runs stale that are under way. Their commits find that.
    fn run_on_ledger(&mut self, tx: usize) -> Result<(), L::Error> {
        let (status, start) = (self.statuses[tx], self.timer.now());
        if self.admit(tx)? {
            self.stats.executions += 1;
            self.stats.fast_executions += 1;
            self.ledger.run(tx, Some(&mut self.writes))?;
            self.shared.publish(&mut self.writes);
            self.stats.timeline.extend(self.timer.span(start, tx, Activity::FastExecution));
        }
        if status == Settlement::Failed {
            self.freed.extend(self.shared.queue.pass(tx));
        }
        Ok(())
    }

    /// Settles `tx`. Returns whether the ledger takes it.
    fn admit(&mut self, tx: usize) -> Result<bool, L::Error> {
        let admission = self.ledger.admit(tx)?;
        self.is_stopped = admission == Admission::Stop;
        self.statuses[tx] = Settlement::Settled;
        while self.statuses.get(self.oldest) == Some(&Settlement::Settled) {
            self.oldest += 1;
        }
        Ok(admission == Admission::Include)
    }
}
