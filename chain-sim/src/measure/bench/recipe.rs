//! How to generate a benchmark's block, in a form that can be handed to a child process.

use super::hostile::Attack;
use crate::{
    chain::blockchain::Blockchain,
    error::Error,
    measure::comparison::{self, Method},
};
use alloy_primitives::B256;
use block_stm_contracts::{Params, Workload};
use block_stm_evm::{Executor, RecoveredBlock, RecoveredTx, Schedule, stock};
use revm::database::WrapDatabaseRef;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use std::num::NonZeroUsize;

/// How many transactions are run to learn what one costs.
const SAMPLE: usize = 200;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Recipe {
    Workload(WorkloadMix),
    /// With this many transactions, or of what else the attack names.
    Attack(Attack, usize),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct WorkloadMix {
    #[serde(serialize_with = "to_name", deserialize_with = "from_name")]
    pub(super) workload: Workload,
    pub(super) size: Size,
    pub(super) contention: Contention,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum Size {
    Txs(usize),
    /// As many transactions as use about this much.
    Gas(u64),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum Contention {
    Percent(u8),
    Accounts(usize),
}

impl Recipe {
    /// The chain at its genesis, and the transactions.
    pub(super) fn generate(self) -> Result<(Blockchain, Vec<RecoveredTx>), Error> {
        match self {
            Self::Workload(mix) => mix.generate(),
            Self::Attack(attack, size) => attack.generate(size),
        }
    }

    /// What the validator is given in place of the miner's `schedule`.
    pub(super) fn spoil(self, schedule: Schedule) -> Result<Schedule, Error> {
        match self {
            Self::Workload(_) => Ok(schedule),
            Self::Attack(attack, size) => {
                attack.spoil(schedule, size).map_err(|error| comparison::failed(attack, error))
            }
        }
    }
}

impl WorkloadMix {
    pub(super) fn generate(self) -> Result<(Blockchain, Vec<RecoveredTx>), Error> {
        let mut params = Params::new(match self.size {
            Size::Txs(txs) => txs,
            Size::Gas(gas) => gas.div_ceil(self.gas_each()?) as usize,
        });
        match self.contention {
            Contention::Percent(percent) => params.conflict_percent = percent,
            Contention::Accounts(accounts) => params.accounts = Some(accounts),
        }
        comparison::generate(self.workload, &params)
    }

    fn gas_each(self) -> Result<u64, Error> {
        let (blockchain, transactions) = Self { size: Size::Txs(SAMPLE), ..self }.generate()?;
        let block = unmined(&blockchain, transactions)?;
        let result = stock::execute(blockchain.chain(), &mut blockchain.world().state(), &block);
        let result = result.map_err(|error| comparison::failed(Method::Sequential, error))?;
        Ok(result.gas_used / SAMPLE as u64)
    }
}

/// The next block with `transactions` in it, made without running them. Its roots are wrong.
pub(super) fn unmined(
    blockchain: &Blockchain,
    transactions: Vec<RecoveredTx>,
) -> Result<RecoveredBlock, Error> {
    let (world, mut executor) =
        (blockchain.world(), Executor::new(NonZeroUsize::MIN).map_err(Error::Threads)?);
    let open = || Ok(WrapDatabaseRef(world));
    let empty = executor.mine(
        blockchain.chain(),
        &mut world.state(),
        open,
        &blockchain.template(),
        Vec::new(),
    );
    let mut block =
        empty.map_err(|error| comparison::failed(Method::Miner, error))?.seal(B256::ZERO).block;
    block.body.transactions = transactions;
    Ok(block)
}

fn to_name<S: Serializer>(workload: &Workload, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(workload.name())
}

fn from_name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Workload, D::Error> {
    String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
}
