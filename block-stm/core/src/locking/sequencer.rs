//! The calling thread's commits: finished runs in the order of their lock profiles.
//!
//! A run is committed only if its reads hold on the ledger, by value. A transaction without such a
//! run is put off until all older ones are in or out, and then runs on the ledger. So none is
//! refused for the lack of something that an older one would have given it.

use super::profile::Sorter;
use super::{Finished, Report, Shared};
use crate::Stats;
use crate::commit::{LedgerOf, rebase, run_in_order};
use crate::host::{Admission, Block, Writes};
use crate::timeline::{Activity, Clock};
use std::mem;

/// ```text
/// Open ─────────────────────────────► Settled
///   ├─ no run ───────────► Failed ──────┤
///   └─ its run is stale ─► Rejected ────┘
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Open,
    /// Its sender's next transaction still waits for it.
    Failed,
    Rejected,
    /// In the block, or left out.
    Settled,
}

pub(super) struct Sequencer<'a, B: Block, L> {
    shared: &'a Shared<'a, B>,
    ledger: &'a mut L,
    sorter: Sorter<Finished<B>>,
    statuses: Vec<Status>,
    /// The first transaction that is not settled.
    pub(super) oldest: usize,
    is_stopped: bool,
    /// Transactions that are free to run, now that the ledger has settled their predecessors.
    pub(super) freed: Vec<usize>,
    clock: Clock,
    /// Empty buffers, kept for their capacity.
    reports: Vec<Report<B>>,
    writes: Writes<B::Key, B::Value>,
    stats: Stats<B::Key>,
}

impl<'a, B: Block, L: LedgerOf<B>> Sequencer<'a, B, L> {
    pub(super) fn new(shared: &'a Shared<'a, B>, ledger: &'a mut L) -> Self {
        Self {
            shared,
            ledger,
            sorter: Sorter::new(shared.threads, shared.locks.table.len()),
            statuses: vec![Status::Open; shared.block.transactions()],
            oldest: 0,
            is_stopped: false,
            freed: Vec::new(),
            clock: Clock { epoch: shared.epoch, thread: 0 },
            reports: Vec::new(),
            writes: Vec::new(),
            stats: Stats::default(),
        }
    }

    pub(super) fn is_done(&self) -> bool {
        self.is_stopped || self.oldest == self.statuses.len()
    }

    pub(super) fn receive(&mut self, Report { thread, tx, profile, run }: Report<B>) {
        match run {
            Some(run) => self.sorter.push(thread, tx, profile, run),
            None => self.statuses[tx] = Status::Failed,
        }
    }

    /// Takes the other threads' reports, and settles all that can be.
    pub(super) fn advance(&mut self) -> Result<(), L::Error> {
        if self.shared.has_reports() {
            let mut reports = mem::take(&mut self.reports);
            self.shared.collect(&mut reports);
            reports.drain(..).for_each(|report| self.receive(report));
            self.reports = reports;
        }
        while !self.is_done() {
            if let Some((tx, run)) = self.sorter.pop() {
                self.commit(tx, run)?;
            } else if self.statuses[self.oldest] != Status::Open {
                self.run_on_ledger(self.oldest)?;
            } else {
                break;
            }
        }
        self.shared.queue.follow(self.oldest);
        Ok(())
    }

    /// Ends a block in which no other thread has taken part.
    pub(super) fn run_the_rest(&mut self) -> Result<(), L::Error> {
        self.is_stopped = true;
        run_in_order(self.oldest..self.statuses.len(), self.clock, self.ledger, &mut self.stats)
            .map(drop)
    }

    /// Sends the other threads home, and ends the block while they go.
    pub(super) fn finish(self) -> Result<Stats<B::Key>, L::Error> {
        self.shared.halt();
        self.ledger.finish()?;
        Ok(self.stats)
    }

    fn commit(&mut self, tx: usize, run: Finished<B>) -> Result<(), L::Error> {
        let (Finished { mut reads, output, published }, start) = (run, self.clock.now());
        let predecessor = self.shared.queue.predecessor(tx);
        self.stats.validations += 1;
        let holds = predecessor.is_none_or(|earlier| self.statuses[earlier] == Status::Settled)
            && rebase(self.ledger, &mut reads).map_err(|key| self.stats.abort(key)).is_ok()
            && self.ledger.accepts(&reads, &output);
        if !holds {
            self.statuses[tx] = Status::Rejected;
        } else if self.admit(tx)? {
            self.ledger.commit(tx, &reads, output)?;
            self.stats.speculative_commits += 1;
            self.stats.timeline.extend(self.clock.span(start, tx, Activity::Commit));
            return Ok(());
        }
        self.shared.retract(published);
        Ok(())
    }

    /// It takes no locks, so it may make runs stale that are under way. Their commits find that.
    fn run_on_ledger(&mut self, tx: usize) -> Result<(), L::Error> {
        let (status, start) = (self.statuses[tx], self.clock.now());
        if self.admit(tx)? {
            self.stats.executions += 1;
            self.stats.fast_executions += 1;
            self.ledger.run(tx, Some(&mut self.writes))?;
            self.shared.publish(&mut self.writes);
            self.stats.timeline.extend(self.clock.span(start, tx, Activity::FastExecution));
        }
        if status == Status::Failed {
            self.freed.extend(self.shared.queue.pass(tx));
        }
        Ok(())
    }

    /// Settles `tx`. Returns whether the ledger takes it.
    fn admit(&mut self, tx: usize) -> Result<bool, L::Error> {
        let admission = self.ledger.admit(tx)?;
        self.is_stopped = admission == Admission::Stop;
        self.statuses[tx] = Status::Settled;
        while self.statuses.get(self.oldest) == Some(&Status::Settled) {
            self.oldest += 1;
        }
        Ok(admission == Admission::Include)
    }
}
