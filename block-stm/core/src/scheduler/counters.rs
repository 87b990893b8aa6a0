//! Block-STM's two counters, from which a thread takes the lowest task unless one has been resumed.
//!
//! In the paper they must never skip a task. Here they may: the committer executes a transaction
//! that nobody has executed, and validates every incarnation that it commits. So `Relaxed` is enough
//! throughout, and there is no `decrease_cnt` or `num_active_tasks`.

use crate::runtime::stack::SharedStack;
use crate::runtime::sync::{AtomicBool, AtomicUsize, Relaxed};
use crate::tuning::Tuner;
use crossbeam_utils::CachePadded;
use std::ops::Range;

pub(super) struct Counters {
    /// The transactions from here on have not been claimed.
    execution_idx: CachePadded<AtomicUsize>,
    /// The lowest transaction that may have read something which has changed since.
    validation_idx: CachePadded<AtomicUsize>,
    /// How many validations have been claimed.
    validations: CachePadded<AtomicUsize>,
    /// Transactions whose wait is over. The paper decreases `execution_idx` to them, after which the
    /// threads must pass over every executed transaction again.
    resumed: SharedStack<usize>,
    /// `execution_idx` is not claimed beyond this.
    horizon: AtomicUsize,
    /// Whether `validation_idx` is ever decreased, which starts a wave of validations.
    has_waves: AtomicBool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum TaskKind {
    #[default]
    Execution,
    Validation,
}

impl Counters {
    pub(super) fn new(horizon: usize) -> Self {
        Self {
            execution_idx: CachePadded::default(),
            validation_idx: CachePadded::default(),
            validations: CachePadded::default(),
            resumed: SharedStack::new(),
            horizon: AtomicUsize::new(horizon),
            has_waves: AtomicBool::new(true),
        }
    }

    /// Claims a resumed transaction, or else the lowest tasks from `commit_idx` on: the paper's
    /// `next_version_to_validate` and `next_version_to_execute`, for a batch. Executions start at
    /// `preferred` if any are left there.
    pub(super) fn claim(
        &self,
        commit_idx: usize,
        preferred: usize,
        tuner: &dyn Tuner,
    ) -> Option<(TaskKind, Range<usize>)> {
        let advance =
            |idx: &AtomicUsize, from, to| idx.compare_exchange(from, to, Relaxed, Relaxed).is_ok();
        if let Some(tx) = self.resumed.pop() {
            return Some((TaskKind::Execution, tx..tx + 1));
        }
        loop {
            let execution_idx = self.execution_idx.load(Relaxed);
            let validation_idx = self.validation_idx.load(Relaxed);
            let due = first_to_validate(validation_idx, commit_idx, tuner)..execution_idx;
            if self.is_within_reach(&due, commit_idx, tuner) {
                let end = due.end.min(due.start.saturating_add(tuner.validation_batch()));
                if advance(&self.validation_idx, validation_idx, end) {
                    self.validations.fetch_add(end - due.start, Relaxed);
                    return Some((TaskKind::Validation, due.start..end));
                }
                continue;
            }
            let horizon = self.horizon.load(Relaxed);
            let firsts = [preferred, commit_idx].map(|at| tuner.next_shared(execution_idx.max(at)));
            let first = firsts.into_iter().find(|&first| first < horizon)?;
            let end = horizon.min(first.saturating_add(tuner.execution_batch(first)));
            if advance(&self.execution_idx, execution_idx, end) {
                // A worker validates its own incarnations if at all, so no wave need follow the batch.
                if due.is_empty() {
                    advance(&self.validation_idx, validation_idx, end);
                }
                return Some((TaskKind::Execution, first..end));
            }
        }
    }

    pub(super) fn has_tasks(&self, commit_idx: usize, tuner: &dyn Tuner) -> bool {
        let execution_idx = self.execution_idx.load(Relaxed);
        let first = first_to_validate(self.validation_idx.load(Relaxed), commit_idx, tuner);
        tuner.next_shared(execution_idx.max(commit_idx)) < self.horizon.load(Relaxed)
            || self.is_within_reach(&(first..execution_idx), commit_idx, tuner)
            || self.resumed.has_any()
    }

    /// Whether a wave goes on now, with the transactions that are `due` for validation.
    fn is_within_reach(&self, due: &Range<usize>, commit_idx: usize, tuner: &dyn Tuner) -> bool {
        let reach = || tuner.validation_reach(self.validations.load(Relaxed), due.end);
        !due.is_empty() && due.start - commit_idx < reach()
    }

    /// The last one offered is the first to be claimed.
    pub(super) fn offer_resumed(&self, tx: usize) {
        self.resumed.push(tx);
    }

    pub(super) fn decrease_execution_idx(&self, tx: usize) {
        decrease(&self.execution_idx, tx);
    }

    pub(super) fn decrease_validation_idx(&self, tx: usize) {
        if self.has_waves.load(Relaxed) {
            decrease(&self.validation_idx, tx);
        }
    }

    pub(super) fn set_waves(&self, has_waves: bool) {
        self.has_waves.store(has_waves, Relaxed);
    }

    pub(super) fn is_claimed(&self, tx: usize) -> bool {
        self.execution_idx.load(Relaxed) > tx
    }

    /// Keeps the other threads off the transactions before `end` that nobody has claimed.
    pub(super) fn reserve(&self, end: usize) {
        let claimed = self.execution_idx.fetch_max(end, Relaxed);
        // They have no incarnations to validate, so `validation_idx` skips them too, unless a wave
        // is still below them.
        if claimed < end && self.validation_idx.load(Relaxed) >= claimed {
            self.validation_idx.fetch_max(end, Relaxed);
        }
    }

    pub(super) fn set_horizon(&self, horizon: usize) {
        self.horizon.store(horizon, Relaxed);
    }
}

/// The transaction at `commit_idx` is skipped, since the committer is about to validate it.
fn first_to_validate(validation_idx: usize, commit_idx: usize, tuner: &dyn Tuner) -> usize {
    tuner.next_shared(validation_idx.max(commit_idx.saturating_add(1)))
}

fn decrease(idx: &AtomicUsize, to: usize) {
    if idx.load(Relaxed) > to {
        idx.fetch_min(to, Relaxed);
    }
}
