//! The one place that decides. Transactions become final here, in order, by the `rule`.
//!
//! The committer applies the rule to one run, or has the shards apply it to a `stretch` of runs. A
//! transaction with no run that holds is run on the ledger there and then: the fast transaction,
//! which cannot be wrong.

mod deliver;
mod rule;
pub(crate) mod stretch;

use crate::access::{Run, Writes};
use crate::check::answer_of_all;
use crate::host::{Admission, Block, Ledger, Workers};
use crate::scheduler::{Head, Incarnation, Scheduler};
use crate::timeline::{Activity, Clock};
use crate::tuning::stopwatch::Stopwatch;
use crate::tuning::stretching::Stretching;
use crate::tuning::throttle::{Steering, Throttle, Verdict};
use crate::tuning::waves::Waves;
use crate::{Key, Stats, Value, withheld::Withheld};
pub(crate) use deliver::Folded;
pub(crate) use rule::rebase;
use std::time::Instant;
use std::{mem, ops::Range};

/// A ledger that takes the results of block `B`.
pub(crate) trait LedgerOf<B: Block>: Ledger<B::Key, B::Value, Output = B::Output> {}

impl<B: Block, L: Ledger<B::Key, B::Value, Output = B::Output>> LedgerOf<B> for L {}

/// A head that has no usable run.
pub(crate) struct Unfinished {
    tx: usize,
    had_run: bool,
    verdict: Verdict,
}

pub(crate) struct Committer<'a, B: Block> {
    scheduler: &'a Scheduler<'a, B>,
    next: usize,
    /// The transactions that are run in order once the other threads have been sent home.
    rest: Range<usize>,
    /// On the last transaction.
    verdict: Verdict,
    throttle: Throttle,
    stretching: Stretching,
    waves: Waves,
    /// The transaction at which the last stretch was cut short. It is committed singly.
    cut_at: Option<usize>,
    clock: Clock,
    stopwatch: Stopwatch,
    /// An empty buffer, kept for its capacity.
    writes: Writes<B::Key, B::Value>,
    withheld: Withheld<B::Key, B::Value>,
    stats: Stats<B::Key>,
}

impl<'a, B: Block> Committer<'a, B> {
    pub(crate) fn new(scheduler: &'a Scheduler<'a, B>) -> Self {
        let (throttle, stats) = (Throttle::new(), Stats::default());
        let clock = Clock { epoch: scheduler.settings.epoch, thread: 0 };
        Self {
            scheduler,
            next: 0,
            rest: 0..0,
            verdict: Verdict::Untried,
            throttle,
            stretching: Stretching::new(scheduler.settings.shares_all),
            waves: Waves::default(),
            cut_at: None,
            clock,
            stopwatch: Stopwatch::default(),
            writes: Vec::new(),
            withheld: Withheld::new(),
            stats,
        }
    }

    /// The transaction to commit next, until the other threads have no more part in the block.
    pub(crate) fn next(&self) -> Option<usize> {
        (self.next < self.scheduler.transactions()).then_some(self.next)
    }

    /// Takes the next transaction, unless another thread is still worth waiting for.
    pub(crate) fn claim(&self, is_impatient: bool) -> Option<Head<B>> {
        let steals = (is_impatient || self.throttle.is_losing()) && self.scheduler.speculates();
        self.scheduler.take_head(self.next, steals)
    }

    /// Commits the next stretch or transaction if it can be had. Returns what speculation did for
    /// the last transaction committed.
    pub(crate) fn step<L: LedgerOf<B>>(
        &mut self,
        ledger: &mut L,
        is_impatient: bool,
        workers: Workers<'_>,
    ) -> Result<Option<Verdict>, L::Error> {
        if let Some(taken) = self.claim_stretch(workers) {
            let folded = self.fold(ledger, taken, workers);
            self.deliver(ledger, folded, workers)?;
            return Ok(Some(self.verdict));
        }
        let Some(head) = self.claim(is_impatient) else { return Ok(None) };
        if let Some(unfinished) = self.try_commit(ledger, head)? {
            self.run_fast(ledger, &unfinished)?;
            self.publish(unfinished);
        }
        Ok(Some(self.verdict))
    }

    /// Commits the head's run if it holds. What is returned must be run and published.
    pub(crate) fn try_commit<L: LedgerOf<B>>(
        &mut self,
        ledger: &mut L,
        head: Head<B>,
    ) -> Result<Option<Unfinished>, L::Error> {
        let Head { tx, incarnation, run } = head;
        let had_run = run.is_some();
        let admission = ledger.admit(tx)?;
        if admission != Admission::Include {
            self.leave_out(tx, had_run, admission);
            return Ok(None);
        }
        let (memory, mut stale) = (&self.scheduler.memory, None);
        let had_checks = run.as_ref().is_some_and(|run| !run.checks.is_empty());
        // A run whose checks have passed has done its slowest part for any later run.
        let mut is_no_loss = had_checks && self.scheduler.speculates();
        if let Some(Run { mut reads, output, checks, .. }) = run {
            let start = self.clock.now();
            self.stats.validations += 1;
            let has_passed = answer_of_all(&checks) == Some(true);
            // A failed check says nothing against a graph either.
            is_no_loss |= !has_passed;
            self.stats.failed_checks += u64::from(!has_passed);
            match (rebase(ledger, &mut reads), output.filter(|_| has_passed)) {
                (Ok(()), Some(output)) if ledger.accepts(&reads, &output) => {
                    ledger.commit(tx, &reads, output)?;
                    self.withheld.hand_over(memory);
                    self.stats.speculative_commits += 1;
                    self.stats.deferred_checks += checks.len() as u64;
                    self.stats.timeline.extend(self.clock.span(start, tx, Activity::Commit));
                    self.stretching.note_held(1);
                    self.advance(if is_no_loss { Verdict::Won } else { verdict_on(incarnation) });
                    return Ok(None);
                }
                (checked, _) => stale = checked.err(),
            }
        }
        if had_run {
            self.scheduler.reject_head(tx);
            self.stretching.note_stale();
            match stale {
                Some(key) => {
                    self.withheld.answer_for(tx, &key, memory);
                    self.stats.abort(key);
                }
                None => self.withheld.hand_over(memory),
            }
        }
        let has_lost = incarnation > Incarnation(0) && !is_no_loss;
        let verdict = if has_lost { Verdict::Lost } else { Verdict::Untried };
        Ok(Some(Unfinished { tx, had_run, verdict }))
    }

    pub(crate) fn run_fast<L: LedgerOf<B>>(
        &mut self,
        ledger: &mut L,
        &Unfinished { tx, .. }: &Unfinished,
    ) -> Result<(), L::Error> {
        let start = self.clock.now();
        self.stats.executions += 1;
        self.stats.fast_executions += 1;
        let is_timed = !self.scheduler.is_shared(tx) || self.scheduler.is_light_from(tx);
        let timer = if is_timed { self.stopwatch.start() } else { None };
        self.stretching.note_fast();
        let has_readers = !self.scheduler.keeps_to_committer(tx);
        ledger.run(tx, has_readers.then_some(&mut self.writes))?;
        let left = self.scheduler.transactions() - tx - 1;
        if timer.is_some_and(|timer| self.stopwatch.proves_slow(timer.elapsed(), left)) {
            self.withheld.hand_over(&self.scheduler.memory);
            self.scheduler.share_all(tx + 1);
        }
        self.stats.timeline.extend(self.clock.span(start, tx, Activity::FastExecution));
        Ok(())
    }

    /// Shows the other threads what `run_fast` wrote, and sends them home if they are of no more use.
    pub(crate) fn publish(&mut self, unfinished: Unfinished) {
        let Unfinished { tx, had_run, verdict } = unfinished;
        if self.throttle.is_probing() || !self.scheduler.shares_any_from(tx + 1) {
            self.withheld.take(tx, &mut self.writes);
        }
        self.scheduler.replace_head(tx, had_run, self.throttle.is_probing(), &mut self.writes);
        self.advance(verdict);
        // A graph that misled one run may mislead all, and nothing would end their loops early.
        let is_misled = verdict == Verdict::Lost && !self.scheduler.speculates();
        let gains_nothing = !self.scheduler.shares_any_from(self.next)
            || (self.stretching.is_serial() && self.scheduler.is_light_from(self.next));
        if is_misled || (self.stopwatch.has_proved_quick() && gains_nothing) {
            self.go_alone();
        }
    }

    /// Sends the other threads home, and keeps all transactions that are left.
    pub(crate) fn go_alone(&mut self) {
        self.scheduler.halt();
        self.rest = self.next..self.scheduler.transactions();
        self.next = self.rest.end;
    }

    /// Runs the first of the transactions that `go_alone` kept. Returns whether there was one.
    pub(crate) fn run_one_alone<L: LedgerOf<B>>(
        &mut self,
        ledger: &mut L,
    ) -> Result<bool, L::Error> {
        let Some(tx) = self.rest.next() else { return Ok(false) };
        if run_in_order(tx..tx + 1, self.clock, ledger, &mut self.stats)? == Admission::Stop {
            self.rest = 0..0;
        }
        Ok(true)
    }

    /// Sends the other threads home, and ends the block while they go.
    pub(crate) fn finish<L: LedgerOf<B>>(
        mut self,
        ledger: &mut L,
        workers: Workers<'_>,
    ) -> Result<Stats<B::Key>, L::Error> {
        self.scheduler.halt();
        run_in_order(self.rest, self.clock, ledger, &mut self.stats)?;
        ledger.finish_on(workers)?;
        Ok(self.stats)
    }

    pub(crate) fn take_stats(&mut self) -> Stats<B::Key> {
        mem::take(&mut self.stats)
    }

    /// Passes over `tx`, or over all that are left, as the ledger has decided.
    fn leave_out(&mut self, tx: usize, had_run: bool, admission: Admission) {
        if admission == Admission::Stop {
            self.next = self.scheduler.transactions();
        } else {
            self.scheduler.replace_head(tx, had_run, self.throttle.is_probing(), &mut self.writes);
            self.advance(Verdict::Untried);
        }
    }

    fn advance(&mut self, verdict: Verdict) {
        (self.next, self.verdict) = (self.next + 1, verdict);
        if let Some(is_wanted) = self.waves.record(verdict) {
            self.scheduler.set_waves(is_wanted, self.next);
        }
        if let Some(Steering { reserved, horizon }) = self.throttle.record(verdict, self.next) {
            self.scheduler.steer(reserved, horizon);
        }
    }
}

/// What speculation did for a transaction whose run of this incarnation was committed.
fn verdict_on(incarnation: Incarnation) -> Verdict {
    if incarnation == Incarnation(1) { Verdict::Won } else { Verdict::Lost }
}

/// Runs a block with no speculation at all: every transaction is the fast one.
pub(crate) fn run_alone<K: Key, V: Value, L: Ledger<K, V>>(
    transactions: usize,
    epoch: Option<Instant>,
    ledger: &mut L,
) -> Result<Stats<K>, L::Error> {
    let mut stats = Stats::default();
    run_in_order(0..transactions, Clock { epoch, thread: 0 }, ledger, &mut stats)?;
    ledger.finish()?;
    Ok(stats)
}

/// Returns `Stop` if the ledger ended the block, and otherwise `Include`.
pub(crate) fn run_in_order<K: Key, V: Value, L: Ledger<K, V>>(
    transactions: Range<usize>,
    clock: Clock,
    ledger: &mut L,
    stats: &mut Stats<K>,
) -> Result<Admission, L::Error> {
    for tx in transactions {
        let start = clock.now();
        match ledger.admit(tx)? {
            Admission::Include => ledger.run(tx, None)?,
            Admission::Skip => continue,
            Admission::Stop => return Ok(Admission::Stop),
        }
        stats.executions += 1;
        stats.fast_executions += 1;
        stats.timeline.extend(clock.span(start, tx, Activity::FastExecution));
    }
    Ok(Admission::Include)
}
