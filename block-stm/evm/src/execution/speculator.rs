//! A block's transactions as the engine sees them, and each thread's speculative machine.

use crate::machine::{Effects, Machine, Source};
use crate::state::{
    Base, Credit, Frozen, OpenDatabase, StateKey, StateValue, View, Writes, append_writes,
};
use crate::{ChainSpec, RecoveredTx};
use alloy_consensus::Transaction;
use alloy_evm::EvmEnv;
use block_stm::host::{self, Change};

/// About what a plain transfer takes, in nanoseconds.
const TRANSFER_COST: u64 = 1_000;
/// Gas of the limit, which is seldom used up, for each nanosecond.
const GAS_PER_NANOSECOND: u64 = 8;

pub(super) struct Transactions<'a> {
    pub(super) chain: &'a ChainSpec,
    pub(super) env: &'a EvmEnv,
    pub(super) list: &'a [RecoveredTx],
    pub(super) frozen: &'a Frozen,
    pub(super) databases: &'a dyn OpenDatabase,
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
        let tx = &self.list[tx];
        if tx.input().is_empty() { TRANSFER_COST } else { tx.gas_limit() / GAS_PER_NANOSECOND }
    }

    fn speculator<'a>(&'a self, view: View<'a>) -> Option<Speculator<'a>> {
        let source = Source::speculative(view, Base::new(self.frozen, self.databases.open()?));
        Some(Speculator {
            machine: Machine::new(self.chain, self.env.clone(), source),
            block: self,
        })
    }
}

pub(super) struct Speculator<'a> {
    machine: Machine<'a>,
    block: &'a Transactions<'a>,
}

impl<'a> host::Speculator<'a, StateKey, StateValue> for Speculator<'a> {
    type Output = Box<Effects>;

    fn view(&mut self) -> &mut View<'a> {
        &mut self.machine.speculative().view
    }

    fn execute(&mut self, tx: usize, writes: &mut Writes) -> Option<Box<Effects>> {
        let (tx, env) = (&self.block.list[tx], self.block.env);
        // Such a transaction is refused at commit, and may be made to run for very long.
        if tx.gas_limit() > env.block_env.gas_limit {
            return None;
        }
        let mut effects = Box::new(self.machine.run(tx).ok()?);
        let keeps_empty = self.machine.keeps_empty_accounts();
        let source = self.machine.speculative();
        if source.failed {
            return None;
        }
        append_writes(&mut effects.state, &source.generations, writes);
        if let Some(amount) = effects.fee {
            let fee = Credit { amount, is_debit: false, nonce_bumps: 0, keeps_empty };
            writes.push((StateKey::Account(env.block_env.beneficiary), Change::Add(fee)));
        }
        Some(effects)
    }
}
