//! Block-STM's two counters, from which every thread takes the lowest task.
//!
//! In the paper they must never skip a task. Here they may: the committer executes a transaction
//! that nobody has executed, and validates every incarnation that it commits. So `Relaxed` is enough
//! throughout, and there is no `decrease_cnt` or `num_active_tasks`.

use crate::runtime::sync::{AtomicBool, AtomicUsize, Relaxed};
use crate::tuning::Tuner;
use crossbeam_utils::CachePadded;
use std::ops::Range;

pub(super) struct Counters {
    /// The lowest transaction that may be ready to execute.
    execution_idx: CachePadded<AtomicUsize>,
    /// The lowest transaction that may have read something which has changed since.
    validation_idx: CachePadded<AtomicUsize>,
    /// No transaction from here on is started yet.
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
            horizon: AtomicUsize::new(horizon),
            has_waves: AtomicBool::new(true),
        }
    }

    /// Claims the lowest tasks from `commit_idx` on: the paper's `next_version_to_validate` and
    /// `next_version_to_execute`, for a batch. Executions start at `preferred` if any are left there.
    pub(super) fn claim(
        &self,
        commit_idx: usize,
        preferred: usize,
        tuner: &dyn Tuner,
    ) -> Option<(TaskKind, Range<usize>)> {
        let advance =
            |idx: &AtomicUsize, from, to| idx.compare_exchange(from, to, Relaxed, Relaxed).is_ok();
        loop {
            let execution_idx = self.execution_idx.load(Relaxed);
            let validation_idx = self.validation_idx.load(Relaxed);
            let first = first_to_validate(validation_idx, commit_idx, tuner);
            if first < execution_idx {
                let end = execution_idx.min(first.saturating_add(tuner.validation_batch()));
                if advance(&self.validation_idx, validation_idx, end) {
                    return Some((TaskKind::Validation, first..end));
                }
                continue;
            }
            let horizon = self.horizon.load(Relaxed);
            let firsts = [preferred, commit_idx].map(|at| tuner.next_shared(execution_idx.max(at)));
            let first = firsts.into_iter().find(|&first| first < horizon)?;
            let end = horizon.min(first.saturating_add(tuner.execution_batch(first)));
            if advance(&self.execution_idx, execution_idx, end) {
                // A worker validates its own incarnations if at all, so no wave need follow the batch.
                advance(&self.validation_idx, validation_idx, end);
                return Some((TaskKind::Execution, first..end));
            }
        }
    }

    pub(super) fn has_tasks(&self, commit_idx: usize, tuner: &dyn Tuner) -> bool {
        let execution_idx = self.execution_idx.load(Relaxed);
        tuner.next_shared(execution_idx.max(commit_idx)) < self.horizon.load(Relaxed)
            || first_to_validate(self.validation_idx.load(Relaxed), commit_idx, tuner)
                < execution_idx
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
