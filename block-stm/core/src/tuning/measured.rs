//! The tuner that users get. It hands each question to the heuristic that answers it.

use super::budget::Budget;
use super::sharing::SharedSet;
use super::stopwatch::Stopwatch;
use super::stretch_length::{StretchLength, TAKEN_PER_JOB};
use super::throttle::{PROBE_DISTANCE, Payoff, Throttle};
use super::waves::{self, Waves};
use super::{BlockProfile, CommitTuner, Decision, Fate, MemoryLayout, Steering, Tuner};
use super::{batching, critical_path, estimates, lead, longest, sizes, stretch_length, waiting};
use std::mem;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

/// After this many executions on the ledger with no incarnation committed between them, the block is
/// taken for one chain. It is far more than the committer makes while the workers wake up.
const SERIAL_STREAK: usize = 256;

pub(super) struct MeasuredTuner {
    /// Each transaction's, in nanoseconds.
    costs: Box<[u32]>,
    sharing: SharedSet,
    /// The transactions that are expected to have checks, in ascending order.
    with_checks: Vec<usize>,
    threads: usize,
    is_replay: bool,
    /// Whether every transaction is shared from the start, and every incarnation can be a stretch.
    is_forced: bool,
    start: Instant,
}

impl MeasuredTuner {
    pub(super) fn new(block: &BlockProfile<'_>, is_forced: bool) -> Self {
        let BlockProfile { threads, cores, is_sharded, successors, .. } = *block;
        // Two threads are taken to have a core each, even on a machine with one.
        let cores = cores.max(2);
        let cost = |tx| (block.cost)(tx).try_into().unwrap_or(u32::MAX);
        let costs: Box<[u32]> = (0..block.transactions).map(cost).collect();
        let has_checks =
            |&tx: &usize| u64::from(costs[tx]) >= longest::LEAST_COST && (block.expects_checks)(tx);
        let with_checks: Vec<usize> = (0..costs.len()).filter(has_checks).collect();
        // Other threads can make a chain's checks while the committer goes on with the chain.
        let is_serial = with_checks.is_empty()
            && successors
                .is_some_and(|successors| critical_path::is_serial(&costs, successors, cores));
        let helpers = match (is_serial, is_sharded) {
            (true, _) => 0,
            // Without shards the overhead all falls on the committer, however many threads there are.
            (false, false) => 1,
            // A thread without a core of its own takes over none of it.
            (false, true) => cores - 1,
        };
        Self {
            sharing: SharedSet::new(&costs, helpers, is_forced),
            with_checks,
            costs,
            threads,
            is_replay: successors.is_some(),
            is_forced,
            start: Instant::now(),
        }
    }

    fn costs_from(&self, tx: usize) -> &[u32] {
        self.costs.get(tx..).unwrap_or_default()
    }
}

impl Tuner for MeasuredTuner {
    fn next_shared(&self, tx: usize) -> usize {
        self.sharing.next_shared(tx)
    }

    fn early_starters(&self) -> Vec<usize> {
        let mut long = longest::longest(&self.costs);
        long.retain(|&tx| self.is_shared(tx));
        long
    }

    fn committer_lead(&self, commit_idx: usize) -> usize {
        if self.is_forced { 0 } else { lead::lead(self.costs_from(commit_idx), self.threads) }
    }

    fn execution_batch(&self, first: usize) -> usize {
        batching::execution_batch(self.costs_from(first), self.threads)
    }

    fn validates_early(&self) -> bool {
        self.is_forced || waves::are_validations_useful(self.threads)
    }

    fn validation_batch(&self) -> usize {
        batching::VALIDATION_BATCH
    }

    fn validation_reach(&self, validations: usize, started: usize) -> usize {
        waves::reach(validations, started)
    }

    fn adapts_estimates(&self) -> bool {
        self.is_forced || estimates::are_adapted(self.threads)
    }

    fn is_replay_batch_full(&self, batch: &[usize], ready: usize) -> bool {
        batching::is_full(batch, &self.costs, ready, self.threads)
    }

    fn prepares_for_stretch(&self, ahead: usize) -> bool {
        self.is_forced || stretch_length::is_likely_in_stretch(ahead, self.threads)
    }

    fn taken_per_job(&self) -> usize {
        TAKEN_PER_JOB
    }

    fn expects_checks(&self, tx: usize) -> bool {
        self.with_checks.binary_search(&tx).is_ok()
    }

    fn committer_speculates(&self) -> bool {
        self.threads <= waiting::MOST_THREADS_TO_SPECULATE
    }

    fn grace_period(&self) -> Duration {
        waiting::grace_period(self.start.elapsed())
    }

    fn memory_layout(&self) -> MemoryLayout {
        sizes::memory_layout(self.costs.len(), self.threads)
    }

    fn for_committer(&self) -> Box<dyn CommitTuner + '_> {
        Box::new(MeasuredCommitTuner {
            block: self,
            throttle: Throttle::new(self.threads),
            waves: Waves::default(),
            stretch_length: StretchLength::new(self.is_forced),
            stopwatch: Stopwatch::default(),
            budget: Budget::default(),
            execution_start: None,
            waited: Duration::ZERO,
            executions_in_a_row: 0,
            last_payoff: Payoff::Unknown,
        })
    }
}

struct MeasuredCommitTuner<'a> {
    block: &'a MeasuredTuner,
    throttle: Throttle,
    waves: Waves,
    stretch_length: StretchLength,
    stopwatch: Stopwatch,
    budget: Budget,
    /// When the committer's execution began, if it is being timed.
    execution_start: Option<Instant>,
    /// How long the committer has waited for the next transaction.
    waited: Duration,
    /// The committer's executions since it last committed an incarnation.
    executions_in_a_row: usize,
    last_payoff: Payoff,
}

impl MeasuredCommitTuner<'_> {
    /// Whether the transaction's first incarnation paid.
    fn payoff(&self, decision: Decision) -> Payoff {
        let Decision { fate, incarnations, had_checks, .. } = decision;
        // An incarnation whose checks have passed has done the slowest part for any later run.
        let is_useful = had_checks && !self.block.is_replay;
        match fate {
            Fate::Committed if incarnations == 1 || is_useful => Payoff::Won,
            // A failed check is no sign of a conflict, or of a missing edge.
            _ if incarnations == 0 || is_useful || fate == Fate::FailedCheck => Payoff::Unknown,
            _ => Payoff::Lost,
        }
    }
}

impl CommitTuner for MeasuredCommitTuner<'_> {
    fn on_decision(&mut self, decision: Decision, next: usize) -> Steering {
        let (first_payoff, waited) = (self.payoff(decision), mem::take(&mut self.waited));
        // A later incarnation that was ready in time has cost the committer nothing. A wave may be why
        // it was ready, so the waves go by the first incarnation alone.
        let was_ready = decision.fate == Fate::Committed && !decision.was_awaited;
        let payoff = if was_ready { Payoff::Won } else { first_payoff };
        self.last_payoff = payoff;
        if payoff == Payoff::Lost {
            self.budget.lose(waited);
        }
        match decision.fate {
            Fate::NoIncarnation => {}
            Fate::Rejected | Fate::FailedCheck => self.stretch_length.shrink(),
            Fate::Committed => {
                self.stretch_length.grow();
                self.executions_in_a_row = 0;
            }
        }
        let waves = self.waves.record(first_payoff);
        Steering { waves, window: self.throttle.record(payoff, next) }
    }

    fn on_execution_start(&mut self, tx: usize) {
        let is_timed = !self.block.is_shared(tx) || self.block.sharing.is_light_from(tx);
        self.execution_start = if is_timed { self.stopwatch.start() } else { None };
        self.executions_in_a_row += 1;
    }

    fn on_execution_end(&mut self, tx: usize) -> bool {
        let (cost, left) = (self.block.costs[tx], self.block.costs_from(tx + 1).len());
        let took = self.execution_start.map(|at| at.elapsed());
        let is_slow = took.is_some_and(|took| self.stopwatch.proves_slow(took, cost, left));
        if is_slow {
            self.block.sharing.share_all();
        }
        is_slow
    }

    fn on_stretch_cut(&mut self) {
        self.stretch_length.shrink();
    }

    fn on_wait(&mut self, time: Duration) {
        self.waited += time;
    }

    fn on_interruption(&mut self, time: Duration) {
        self.budget.lose(time);
    }

    fn steals(&mut self) -> bool {
        self.throttle.is_losing() || self.budget.is_spent(self.block.start)
    }

    fn stretch_lengths(&mut self) -> RangeInclusive<usize> {
        self.stretch_length.allowed()
    }

    /// Publishing is a third of the cost of a serial block.
    fn publishes(&mut self, tx: usize) -> bool {
        !self.throttle.is_probing() && self.block.sharing.shares_any_from(tx + 1)
    }

    /// One wave serves many cheap transactions in a row, and probes are not worth any.
    fn execution_starts_wave(&mut self, tx: usize) -> bool {
        !self.throttle.is_probing() && (self.block.is_shared(tx) || self.block.is_shared(tx + 1))
    }

    fn speculation_lag(&mut self) -> usize {
        PROBE_DISTANCE
    }

    /// Where checks are to come, a worker can go on with the chain while they are made.
    fn keeps_chain(&mut self, tx: usize) -> bool {
        self.block.with_checks.last().is_none_or(|&last| last < tx)
    }

    fn stops_speculation(&mut self, next: usize) -> bool {
        let sharing = &self.block.sharing;
        // A graph that lacks one edge may lack all, and a replay has no validations to find that.
        let lacks_edges = self.block.is_replay && self.last_payoff == Payoff::Lost;
        // Scheduling a chain of transfers would double its time.
        let is_light_chain =
            self.executions_in_a_row >= SERIAL_STREAK && sharing.is_light_from(next);
        let gains_nothing = is_light_chain || !sharing.shares_any_from(next);
        lacks_edges || (gains_nothing && self.stopwatch.has_proved_quick())
    }
}
