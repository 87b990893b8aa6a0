//! A block's transactions as the engine sees them, and each thread's speculative machine.

use super::{Guide, planner::Planner};
use crate::machine::{Effects, Laziness, Machine, Proofs, StateSource, UnpublishedAdds};
use crate::state::{Base, Frozen, OpenDatabase, Sharding, StateKey, StateValue, View, Writes};
use crate::tuning::{Options, cost, seems_to_hold_proof};
use crate::{ChainSpec, RecoveredTx, access_list::BalReader};
use alloy_consensus::Transaction;
use alloy_evm::{EvmEnv, ToTxEnv};
use block_stm::host::{self, Check, ShardSet};
use std::sync::Arc;

pub(super) struct EvmBlock<'a> {
    pub(super) chain: &'a ChainSpec,
    pub(super) env: &'a EvmEnv,
    pub(super) list: &'a [RecoveredTx],
    pub(super) frozen: &'a Frozen,
    pub(super) databases: &'a dyn OpenDatabase,
    pub(super) guide: Guide<'a>,
    pub(super) unpublished: Option<UnpublishedAdds<'a>>,
    pub(super) proofs: Arc<Proofs>,
    pub(super) options: Options,
    /// See `Policy::tracks_changed_slots`.
    pub(super) tracks_changed_slots: bool,
    pub(super) reports_in_full: bool,
    pub(super) sharding: Sharding,
}

impl host::Block for EvmBlock<'_> {
    type Key = StateKey;
    type Value = StateValue;
    type Output = Box<Effects>;
    type Speculator<'a>
        = EvmSpeculator<'a>
    where
        Self: 'a;

    fn transactions(&self) -> usize {
        self.list.len()
    }

    fn cost(&self, tx: usize) -> u64 {
        let gas = match self.guide {
            Guide::Schedule(schedule) => Some(schedule.gas()[tx]),
            Guide::Nothing | Guide::Locks | Guide::AccessList(_) => None,
        };
        cost(self.list[tx].inner(), gas)
    }

    fn has_bounded_runs(&self) -> bool {
        true
    }

    fn speculator<'a>(&'a self, view: View<'a>) -> Option<EvmSpeculator<'a>> {
        let source = StateSource::speculative(view, Base::new(self.frozen, self.databases.open()?));
        let mut machine = Machine::new(
            self.chain,
            self.env.clone(),
            source,
            self.reports_in_full,
            self.options.fast_paths,
        );
        machine.share_proofs(&self.proofs);
        Some(EvmSpeculator {
            machine,
            planner: Planner::new(&self.sharding, self.env.block_env.beneficiary),
            block: self,
        })
    }

    fn checks<'o>(&self, effects: &'o Box<Effects>) -> &'o [Check] {
        &effects.checks
    }

    fn expects_checks(&self, tx: usize) -> bool {
        self.options.fast_paths.deferred_proofs && seems_to_hold_proof(self.list[tx].input())
    }
}

pub(super) struct EvmSpeculator<'a> {
    machine: Machine<'a>,
    planner: Planner<'a>,
    block: &'a EvmBlock<'a>,
}

impl<'a> host::Speculator<'a, StateKey, StateValue> for EvmSpeculator<'a> {
    type Output = Box<Effects>;

    fn view(&mut self) -> &mut View<'a> {
        &mut self.machine.speculative().view
    }

    fn execute(&mut self, tx: usize, writes: &mut Writes) -> Option<Box<Effects>> {
        let laziness = match self.block.guide {
            Guide::Schedule(schedule) => Laziness::Listed(schedule.lazy_slots(tx)),
            Guide::Nothing | Guide::Locks if !self.block.options.lazy_storage => Laziness::Off,
            Guide::Nothing if !self.block.tracks_changed_slots => Laziness::Contended,
            Guide::Nothing | Guide::Locks => Laziness::Changed,
            Guide::AccessList(list) => {
                self.machine.speculative().access_list = Some(BalReader::new(list, tx));
                Laziness::Off
            }
        };
        let (mut effects, unpublished) =
            (Box::<Effects>::default(), self.block.unpublished.as_ref());
        let env = self.block.list[tx].to_tx_env();
        self.machine.speculate((tx, env), laziness, unpublished, &mut effects, writes)?;
        Some(effects)
    }

    fn shards(&mut self, effects: &mut Box<Effects>) -> ShardSet {
        let reads = self.machine.speculative().view.reads_mut();
        effects.plan = self.planner.plan(reads, effects).unwrap_or_default();
        effects.plan.shards
    }
}
