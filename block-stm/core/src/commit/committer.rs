//! The committer's loop. It takes the next transaction from the scheduler, and commits its
//! incarnation if the `rule` allows. Otherwise it executes the transaction on the ledger, with no
//! read set and no validation: this is Pot's fast transaction (Vale et al.).

use super::rule::{Rejection, apply_rule};
use super::sequential::execute_in_order;
use super::stretch::{self, FoldedStretch};
use super::unpublished::UnpublishedWrites;
use crate::host::{Admission, Block, LedgerOf, Workers, WritesOf};
use crate::scheduler::{Publication, Scheduler, TakenStretch, TakenTx, Task};
use crate::stats::{Activity, SpanTimer, Stats};
use crate::tuning::{CommitTuner, Decision, Fate};
use std::{mem, ops::Range};

/// Something for the committer to do. A driver may let other threads act between any two steps.
pub(crate) enum CommitStep<B: Block> {
    /// Apply the rule to the next transaction, and execute it if need be.
    Decide(TakenTx<B>),
    /// Show the other threads what the committer's own execution wrote.
    Publish { decision: Decision, resumes: bool },
    /// Have the shards check and apply a stretch.
    Fold(TakenStretch<B>),
    /// Make final what held of that stretch.
    Deliver(FoldedStretch<B>),
}

pub(crate) enum NextStep<B: Block> {
    Commit(CommitStep<B>),
    /// The committer's own worker must do this before the next transaction can be taken.
    Task(Task),
    /// Other threads are working on the next transaction.
    Wait,
}

pub(crate) struct Committer<'a, B: Block> {
    scheduler: &'a Scheduler<'a, B>,
    pub(crate) tuner: Box<dyn CommitTuner + 'a>,
    /// The first transaction that is not final. The scheduler's `commit_idx` is one further while the
    /// committer is deciding on that transaction.
    next: usize,
    /// The transactions that are executed in order after `stop_speculation`.
    rest: Range<usize>,
    /// The transaction at which the last stretch was cut short. It is decided singly, so that the
    /// committer never takes the same stretch twice.
    cut_at: Option<usize>,
    /// Whether the committer has had to wait for the next transaction, or to speculate on it.
    has_waited: bool,
    /// The writes of the committer's own execution, until they are published.
    write_set: WritesOf<B>,
    unpublished: UnpublishedWrites<B::Key, B::Value>,
    timer: SpanTimer,
    pub(crate) stats: Stats<B::Key>,
}

impl<'a, B: Block> Committer<'a, B> {
    pub(crate) fn new(scheduler: &'a Scheduler<'a, B>) -> Self {
        Self {
            scheduler,
            tuner: scheduler.tuner().for_committer(),
            next: 0,
            rest: 0..0,
            cut_at: None,
            has_waited: false,
            write_set: Vec::new(),
            unpublished: UnpublishedWrites::new(),
            timer: SpanTimer { epoch: scheduler.setup.epoch, thread: 0 },
            stats: Stats::default(),
        }
    }

    /// The transaction to commit next, until the other threads have no more part in the block.
    pub(crate) fn next(&self) -> Option<usize> {
        (self.next < self.scheduler.transactions()).then_some(self.next)
    }

    /// Takes the next stretch or transaction, if it can.
    #[inline]
    pub(crate) fn next_step(&mut self, workers: Workers<'_>) -> NextStep<B> {
        let (scheduler, tx) = (self.scheduler, self.next);
        // A replay gives each transaction one run, so its committer always waits.
        let steals = !scheduler.is_replay() && self.tuner.steals();
        let task = scheduler.task_before_commit(tx, steals);
        if task.is_none() {
            if scheduler.setup.is_sharded
                && self.cut_at != Some(tx)
                && let Some(taken) =
                    scheduler.try_take_stretch(tx, self.tuner.stretch_lengths(), workers)
            {
                return NextStep::Commit(CommitStep::Fold(taken));
            }
            if let Some(taken) = scheduler.try_take(tx, steals) {
                return NextStep::Commit(CommitStep::Decide(taken));
            }
        }
        // The committer now depends on an incarnation, which could loop for lack of these writes.
        self.unpublished.flush(&scheduler.memory);
        self.has_waited = true;
        task.map_or(NextStep::Wait, NextStep::Task)
    }

    /// Takes `step`, and returns the one that must follow it.
    #[inline]
    pub(crate) fn perform<L: LedgerOf<B>>(
        &mut self,
        step: CommitStep<B>,
        ledger: &mut L,
        workers: Workers<'_>,
    ) -> Result<Option<CommitStep<B>>, L::Error> {
        match step {
            CommitStep::Decide(taken) => return self.decide(ledger, taken),
            CommitStep::Publish { decision, resumes } => self.publish(decision, resumes),
            CommitStep::Fold(taken) => {
                return Ok(Some(CommitStep::Deliver(stretch::fold(ledger, taken, workers))));
            }
            CommitStep::Deliver(folded) => self.deliver(ledger, folded, workers)?,
        }
        Ok(None)
    }

    fn decide<L: LedgerOf<B>>(
        &mut self,
        ledger: &mut L,
        TakenTx { incarnations, incarnation }: TakenTx<B>,
    ) -> Result<Option<CommitStep<B>>, L::Error> {
        let tx = self.next;
        let mut decision = Decision::new(Fate::NoIncarnation, incarnations.0);
        // In a replay, an incarnation that ran to its end has already resumed its successors.
        let resumes = !(self.scheduler.is_replay() && incarnation.is_some());
        let admission = ledger.admit(tx)?;
        if admission != Admission::Include {
            self.leave_out(admission, resumes);
            return Ok(None);
        }
        if let Some(mut incarnation) = incarnation {
            let start = self.timer.now();
            self.stats.validations += 1;
            decision.had_checks = !incarnation.checks.is_empty();
            let rejection = match apply_rule(ledger, &mut incarnation) {
                Ok(output) => {
                    ledger.commit(tx, &incarnation.read_set, output)?;
                    self.stats.speculative_commits += 1;
                    self.stats.deferred_checks += incarnation.checks.len() as u64;
                    self.stats.timeline.extend(self.timer.span(start, tx, Activity::Commit));
                    self.advance(Decision { fate: Fate::Committed, ..decision });
                    self.scheduler.continue_wave();
                    return Ok(None);
                }
                Err(rejection) => rejection,
            };
            self.scheduler.abort_taken(tx);
            decision.fate = self.note_rejection(rejection);
        }
        let is_chain_kept = self.execute(ledger)?;
        Ok(Some(CommitStep::Publish { decision, resumes: resumes && !is_chain_kept }))
    }

    fn note_rejection(&mut self, rejection: Rejection<B::Key>) -> Fate {
        let memory = &self.scheduler.memory;
        match rejection {
            Rejection::Stale(key) => {
                let oldest = self.next.saturating_sub(self.tuner.speculation_lag());
                self.unpublished.flush_if_missed(&key, oldest..self.next, memory);
                self.stats.abort(key);
                Fate::Rejected
            }
            Rejection::Refused => {
                self.unpublished.flush(memory);
                Fate::Rejected
            }
            Rejection::FailedCheck => {
                self.unpublished.flush(memory);
                self.stats.failed_checks += 1;
                Fate::FailedCheck
            }
        }
    }

    /// Executes and commits the next transaction on the ledger. Returns whether the committer keeps
    /// the chain of its descendants, which then stay suspended and need no published writes.
    fn execute<L: LedgerOf<B>>(&mut self, ledger: &mut L) -> Result<bool, L::Error> {
        let (scheduler, tx, start) = (self.scheduler, self.next, self.timer.now());
        self.stats.executions += 1;
        self.stats.fast_executions += 1;
        let keeps_chain = scheduler.heads_only_a_chain(tx) && self.tuner.keeps_chain(tx);
        self.tuner.on_execution_start(tx);
        ledger.run(tx, (!keeps_chain).then_some(&mut self.write_set))?;
        if self.tuner.on_execution_end(tx) {
            self.unpublished.flush(&scheduler.memory);
            scheduler.offer_again(tx + 1);
        }
        self.stats.timeline.extend(self.timer.span(start, tx, Activity::FastExecution));
        Ok(keeps_chain)
    }

    fn publish(&mut self, decision: Decision, resumes: bool) {
        let tx = self.next;
        if !self.tuner.publishes(tx) {
            self.unpublished.append(tx, &mut self.write_set);
        }
        let then = Publication { resumes, starts_wave: self.tuner.execution_starts_wave(tx) };
        self.scheduler.publish(tx, &mut self.write_set, then);
        self.advance(decision);
        if self.tuner.stops_speculation(self.next) {
            self.stop_speculation();
        }
    }

    fn deliver<L: LedgerOf<B>>(
        &mut self,
        ledger: &mut L,
        mut folded: FoldedStretch<B>,
        workers: Workers<'_>,
    ) -> Result<(), L::Error> {
        let mut start = self.timer.now();
        let admission = folded.deliver(ledger, workers, |number| {
            self.stats.timeline.extend(self.timer.span(start, self.next, Activity::Commit));
            self.advance(Decision::new(Fate::Committed, number.0));
            start = self.timer.now();
        })?;
        let delivered = self.next - folded.taken.first;
        self.stats.validations += delivered as u64;
        self.stats.speculative_commits += delivered as u64;
        self.stats.folded_commits += delivered as u64;
        if delivered < folded.taken.incarnations.len() {
            self.tuner.on_stretch_cut();
            self.cut_at = Some(self.next);
        }
        let is_left_out = admission != Admission::Include;
        self.scheduler.end_stretch(folded.taken, delivered + usize::from(is_left_out));
        if is_left_out {
            self.leave_out(admission, !self.scheduler.is_replay());
        }
        Ok(())
    }

    /// Passes over the next transaction, or over all that are left, as the ledger has decided.
    fn leave_out(&mut self, admission: Admission, resumes: bool) {
        if admission == Admission::Stop {
            self.next = self.scheduler.transactions();
        } else {
            let then =
                Publication { resumes, starts_wave: self.tuner.execution_starts_wave(self.next) };
            self.scheduler.publish(self.next, &mut Vec::new(), then);
            self.advance(Decision::new(Fate::NoIncarnation, 0));
        }
    }

    fn advance(&mut self, decision: Decision) {
        let tx = self.next;
        self.next += 1;
        let was_awaited = mem::take(&mut self.has_waited);
        let steering = self.tuner.on_decision(Decision { was_awaited, ..decision }, self.next);
        // A committed incarnation may have changed the tuner's mind about publishing.
        if decision.fate == Fate::Committed
            && self.unpublished.oldest().is_some()
            && self.tuner.publishes(tx)
        {
            self.unpublished.flush(&self.scheduler.memory);
        }
        // The memory only uses this to free old versions, so it is told when the window moves, and
        // not at every commit. It must not merge versions over a write that it has yet to be given.
        if steering.window.is_some() {
            self.scheduler.memory.note_complete(self.unpublished.oldest().unwrap_or(self.next));
        }
        self.scheduler.steer(self.next, steering);
    }

    /// Halts the other threads, and keeps all transactions that are left for `finish`.
    pub(crate) fn stop_speculation(&mut self) {
        self.scheduler.halt();
        self.rest = self.next..self.scheduler.transactions();
        self.next = self.rest.end;
    }

    /// Executes the first of the transactions that `stop_speculation` kept, if there is one.
    pub(crate) fn execute_one<L: LedgerOf<B>>(&mut self, ledger: &mut L) -> Result<bool, L::Error> {
        let Some(tx) = self.rest.next() else { return Ok(false) };
        if execute_in_order(tx..tx + 1, self.timer, ledger, &mut self.stats)? == Admission::Stop {
            self.rest = 0..0;
        }
        Ok(true)
    }

    /// Halts the other threads, and ends the block while they leave.
    pub(crate) fn finish<L: LedgerOf<B>>(
        mut self,
        ledger: &mut L,
        workers: Workers<'_>,
    ) -> Result<Stats<B::Key>, L::Error> {
        self.scheduler.halt();
        execute_in_order(self.rest, self.timer, ledger, &mut self.stats)?;
        ledger.finish_on(workers)?;
        Ok(self.stats)
    }
}
