//! A block's transactions as the engine sees them, and each thread's speculative machine.

use super::Guide;
use crate::machine::{Effects, Laziness, Machine, Omissions, Planner, Source};
use crate::state::{Base, Frozen, OpenDatabase, Sharding, StateKey, StateValue, View, Writes};
use crate::{ChainSpec, RecoveredTx, access_list::Foresight};
use alloy_consensus::Transaction;
use alloy_evm::{EvmEnv, ToTxEnv};
use block_stm::host::{self, ShardSet};

/// About what a plain transfer takes, in nanoseconds.
const TRANSFER_COST: u64 = 1_000;
pub(super) const TRANSFER_GAS: u64 = 21_000;
/// On the high side, since a gas limit is seldom used up.
const GAS_PER_NANOSECOND: u64 = 8;

/// About how many nanoseconds `tx` takes. `gas` is what a schedule says that it uses.
#[inline]
pub(crate) fn cost(tx: &(impl Transaction + ?Sized), gas: Option<u64>) -> u64 {
    match gas {
        Some(TRANSFER_GAS) => TRANSFER_COST,
        None if tx.input().is_empty() => TRANSFER_COST,
        Some(gas) => gas / GAS_PER_NANOSECOND,
        None => tx.gas_limit() / GAS_PER_NANOSECOND,
    }
}

pub(super) struct Transactions<'a> {
    pub(super) chain: &'a ChainSpec,
    pub(super) env: &'a EvmEnv,
    pub(super) list: &'a [RecoveredTx],
    pub(super) frozen: &'a Frozen,
    pub(super) databases: &'a dyn OpenDatabase,
    pub(super) guide: Guide<'a>,
    pub(super) omissions: Option<Omissions<'a>>,
    pub(super) lazy_storage: bool,
    pub(super) reports_in_full: bool,
    pub(super) sharding: Sharding,
}

impl host::Block for Transactions<'_> {
    type Key = StateKey;
    type Value = StateValue;
    type Output = Box<Effects>;
    type Speculator<'a>
        = Speculator<'a>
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

    fn speculator<'a>(&'a self, view: View<'a>) -> Option<Speculator<'a>> {
        let source = Source::speculative(view, Base::new(self.frozen, self.databases.open()?));
        Some(Speculator {
            machine: Machine::new(self.chain, self.env.clone(), source, self.reports_in_full),
            planner: (self.sharding.shards() > 1)
                .then(|| Planner::new(&self.sharding, self.env.block_env.beneficiary)),
            block: self,
        })
    }

    fn shards(&self, effects: &Box<Effects>) -> ShardSet {
        effects.plan.shards
    }
}

pub(super) struct Speculator<'a> {
    machine: Machine<'a>,
    planner: Option<Planner<'a>>,
    block: &'a Transactions<'a>,
}

impl<'a> host::Speculator<'a, StateKey, StateValue> for Speculator<'a> {
    type Output = Box<Effects>;

    fn view(&mut self) -> &mut View<'a> {
        &mut self.machine.speculative().view
    }

    fn execute(&mut self, tx: usize, writes: &mut Writes) -> Option<Box<Effects>> {
        let laziness = match self.block.guide {
            Guide::Schedule(schedule) => Laziness::Listed(schedule.lazy_slots(tx)),
            Guide::Nothing | Guide::Locks if self.block.lazy_storage => Laziness::Contended,
            Guide::Nothing | Guide::Locks => Laziness::Off,
            Guide::AccessList(list) => {
                self.machine.speculative().foresight = Some(Foresight::new(list, tx));
                Laziness::Off
            }
        };
        let (mut effects, omissions) = (Box::<Effects>::default(), self.block.omissions.as_ref());
        let env = self.block.list[tx].to_tx_env();
        self.machine.speculate((tx, env), laziness, omissions, &mut effects, writes)?;
        if let Some(planner) = &mut self.planner {
            let reads = self.machine.speculative().view.reads_mut();
            effects.plan = planner.plan(reads, &effects).unwrap_or_default();
        }
        Some(effects)
    }
}
