//! Block-STM's two counters, from which every thread takes the lowest task.
//!
//! They are hints. A transaction that a race lets them skip is run by the committer, and one that
//! misses a validation is checked at its commit. So `Relaxed` is enough throughout.

use super::Costs;
use crate::runtime::sync::{AtomicBool, AtomicUsize, Relaxed};
use crossbeam_utils::CachePadded;
use std::ops::Range;

/// Validations claimed at once.
const VALIDATION_BATCH: usize = 8;

pub(super) struct Counters {
    /// The lowest transaction that may be ready to execute.
    execution: CachePadded<AtomicUsize>,
    /// The lowest transaction that may have read something which has changed since.
    validation: CachePadded<AtomicUsize>,
    /// No transaction from here on is started yet.
    horizon: AtomicUsize,
    /// Whether the validation counter is ever lowered.
    has_waves: AtomicBool,
}

/// Transactions that one thread will look at.
pub(super) enum Claim {
    Execute(Range<usize>),
    Validate(Range<usize>),
}

impl Counters {
    pub(super) fn new(horizon: usize) -> Self {
        Self {
            execution: CachePadded::default(),
            validation: CachePadded::default(),
            horizon: AtomicUsize::new(horizon),
            has_waves: AtomicBool::new(true),
        }
    }

    /// Takes the lowest tasks from `floor` on. Executions before `lead` are left to the committer, if
    /// there are later ones.
    pub(super) fn claim(&self, floor: usize, lead: usize, costs: &Costs) -> Option<Claim> {
        loop {
            let (execution, validation) =
                (self.execution.load(Relaxed), self.validation.load(Relaxed));
            // The next transaction to commit is about to be checked anyway.
            let first = costs.next_shared(validation.max(floor.saturating_add(1)));
            if first < execution {
                let end = execution.min(first + VALIDATION_BATCH);
                if self.validation.compare_exchange(validation, end, Relaxed, Relaxed).is_ok() {
                    return Some(Claim::Validate(first..end));
                }
                continue;
            }
            let horizon = self.horizon.load(Relaxed);
            let mut firsts =
                [lead, floor].map(|from| costs.next_shared(execution.max(from))).into_iter();
            let first = firsts.find(|&first| first < horizon)?;
            let end = costs.batch_end(first).min(horizon);
            if self.execution.compare_exchange(execution, end, Relaxed, Relaxed).is_ok() {
                // Each run is validated when it ends, so the wave need not follow the batch.
                let _ = self.validation.compare_exchange(validation, end, Relaxed, Relaxed);
                return Some(Claim::Execute(first..end));
            }
        }
    }

    pub(super) fn has_work(&self, floor: usize, costs: &Costs) -> bool {
        let execution = self.execution.load(Relaxed);
        costs.next_shared(execution.max(floor)) < self.horizon.load(Relaxed)
            || costs.next_shared(self.validation.load(Relaxed).max(floor.saturating_add(1)))
                < execution
    }

    pub(super) fn execute_from(&self, tx: usize) {
        lower(&self.execution, tx);
    }

    pub(super) fn validate_from(&self, tx: usize) {
        if self.has_waves.load(Relaxed) {
            lower(&self.validation, tx);
        }
    }

    pub(super) fn set_waves(&self, has_waves: bool) {
        self.has_waves.store(has_waves, Relaxed);
    }

    pub(super) fn is_claimed(&self, tx: usize) -> bool {
        self.execution.load(Relaxed) > tx
    }

    /// Keeps the other threads off the transactions before `end` that nobody has claimed.
    pub(super) fn reserve(&self, end: usize) {
        let claimed = self.execution.fetch_max(end, Relaxed);
        // If no wave is under way, there is none to follow over them.
        if claimed < end && self.validation.load(Relaxed) >= claimed {
            self.validation.fetch_max(end, Relaxed);
        }
    }

    pub(super) fn set_horizon(&self, horizon: usize) {
        self.horizon.store(horizon, Relaxed);
    }
}

fn lower(counter: &AtomicUsize, to: usize) {
    if counter.load(Relaxed) > to {
        counter.fetch_min(to, Relaxed);
    }
}
