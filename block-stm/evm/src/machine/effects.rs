//! What a run of a transaction made.

use super::lazy::MAX_LAZY_SLOTS;
use super::plan::Plan;
use crate::prefetch::prefetch;
use crate::state::{Read, TxChanges};
use alloy_primitives::{Bloom, Bytes, Log, U256};
use block_stm::host::Check;
use revm::context::result::{ExecutionResult, ResultGas};
use revm::state::EvmState;
use smallvec::SmallVec;
use std::mem;

/// The thread that made the run builds all of it, so that the ordered step only hands it on.
/// `result` and `report` are revm's `ResultAndState`.
pub(crate) struct Effects {
    pub(crate) result: ExecutionResult,
    /// revm's whole report, if the `State` is watched.
    pub(crate) report: Option<EvmState>,
    pub(crate) changes: TxChanges,
    /// revm's report without the routine accounts, if `changes` do not say enough of the others.
    pub(crate) unusual: Option<EvmState>,
    /// What the beneficiary is still owed. It is paid at commit, so fees cause no conflicts.
    pub(crate) fee: Option<U256>,
    /// The positions of the reads that were followed as futures, in ascending order.
    pub(crate) tracked: SmallVec<[u32; 4]>,
    /// The positions of the reads that could not have been, whatever the run's `Laziness`.
    pub(crate) untrackable: SmallVec<[u32; 4]>,
    pub(crate) plan: Plan,
    /// The proofs that a speculative run has assumed to be valid.
    pub(crate) checks: Vec<Check>,
    /// Whether the deposit contract made a log.
    pub(crate) may_deposit: bool,
    pub(crate) bloom: Bloom,
}

impl Effects {
    /// Makes room for the next run, which overwrites `result`.
    pub(super) fn clear(&mut self) {
        let Self {
            result: _,
            report,
            changes,
            unusual,
            fee,
            tracked,
            untrackable,
            plan,
            checks,
            may_deposit,
            bloom,
        } = self;
        (*report, *unusual, *fee, *plan, *may_deposit, *bloom) = Default::default();
        changes.clear();
        checks.clear();
        tracked.clear();
        untrackable.clear();
    }

    /// Starts to load this run's reads, its changes and the fields of its effects.
    #[inline]
    pub(crate) fn prefetch(&self, reads: &[Read]) {
        prefetch(reads);
        prefetch(self);
        self.changes.prefetch();
    }

    pub(crate) fn take_logs(&mut self) -> Vec<Log> {
        let (ExecutionResult::Success { logs, .. }
        | ExecutionResult::Revert { logs, .. }
        | ExecutionResult::Halt { logs, .. }) = &mut self.result;
        mem::take(logs)
    }

    pub(crate) fn take_result(&mut self) -> ExecutionResult {
        mem::replace(&mut self.result, no_result())
    }

    /// Whether the run's choice to follow the slot read at `position` as a future matches the rule of
    /// schedules: follow the first `MAX_LAZY_SLOTS` slots that earlier transactions changed, of those
    /// that can be followed. `is_due` says whether an earlier transaction changed this one.
    #[inline]
    pub(crate) fn tracks_as_due(&self, position: u32, is_due: bool) -> bool {
        let is_due = is_due && self.untrackable.binary_search(&position).is_err();
        let was_full = self.tracked.get(MAX_LAZY_SLOTS - 1).is_some_and(|&last| last < position);
        self.tracked.contains(&position) == (is_due && !was_full)
    }
}

/// Holds the place of a result, and allocates nothing.
fn no_result() -> ExecutionResult {
    ExecutionResult::Revert { gas: ResultGas::default(), logs: Vec::new(), output: Bytes::new() }
}

impl Default for Effects {
    fn default() -> Self {
        Self {
            result: no_result(),
            report: None,
            changes: TxChanges::default(),
            unusual: None,
            fee: None,
            tracked: SmallVec::new(),
            untrackable: SmallVec::new(),
            plan: Plan::default(),
            checks: Vec::new(),
            may_deposit: false,
            bloom: Bloom::ZERO,
        }
    }
}
