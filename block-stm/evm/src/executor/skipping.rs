//! Executes a block as given, but passes over the transactions that would make it invalid.

use super::{Executor, execution::Guide};
use crate::policy::{Included, Policy};
use crate::{ChainSpec, Error, Executed, InvalidBlock, RecoveredBlock, RecoveredTx};
use alloy_consensus::Transaction;
use block_stm::host::Admission;
use revm::Database;
use revm::context::result::InvalidTransaction;
use revm::database::State;

/// Why a transaction was passed over.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Skipped {
    /// It was invalid at its turn.
    #[error("{0}")]
    Invalid(InvalidTransaction),
    /// Its gas limit is above what the earlier ones left of the block's.
    #[error("its gas limit is above the gas left in the block")]
    Gas,
    /// It has more blobs than the earlier ones left room for.
    #[error("it has more blobs than the block has room left for")]
    Blobs,
}

impl Executor {
    /// Executes `block` with Block-STM, in its order and whatever its header says of the outcome.
    /// A transaction that is invalid or does not fit has no effect and no receipt; those are
    /// returned with their positions, in ascending order.
    pub fn execute_skipping<DB: Database, D: Database>(
        &mut self,
        chain: &ChainSpec,
        state: &mut State<DB>,
        open: impl Fn() -> Result<D, D::Error> + Sync,
        block: &RecoveredBlock,
    ) -> Result<(Executed, Vec<(usize, Skipped)>), Error> {
        let blobs = chain.blob_params(block.header.timestamp);
        let mut policy = Skipping {
            transactions: &block.body.transactions,
            blob_gas_left: blobs.map(|params| params.max_blob_gas_per_block()),
            skipped: Vec::new(),
        };
        let executed = self.run(chain, state, open, block, Guide::Nothing, &mut policy)?;
        Ok((executed, policy.skipped))
    }
}

struct Skipping<'a> {
    transactions: &'a [RecoveredTx],
    /// `None` before Cancun, where the EVM refuses a blob transaction for its type.
    blob_gas_left: Option<u64>,
    skipped: Vec<(usize, Skipped)>,
}

impl Skipping<'_> {
    fn blob_gas(&self, index: usize) -> u64 {
        self.transactions[index].blob_gas_used().unwrap_or(0)
    }
}

impl Policy for Skipping<'_> {
    fn admit(&mut self, index: usize, gas: Result<(), InvalidBlock>) -> Result<Admission, Error> {
        let reason = if self.blob_gas_left.is_some_and(|left| self.blob_gas(index) > left) {
            Skipped::Blobs
        } else if gas.is_err() {
            Skipped::Gas
        } else {
            return Ok(Admission::Include);
        };
        self.skipped.push((index, reason));
        Ok(Admission::Skip)
    }

    fn refuse(&mut self, index: usize, reason: InvalidTransaction) -> Result<(), Error> {
        self.skipped.push((index, Skipped::Invalid(reason)));
        Ok(())
    }

    fn record(&mut self, included: Included<'_>) -> Result<(), Error> {
        self.blob_gas_left = self.blob_gas_left.map(|left| left - self.blob_gas(included.index));
        Ok(())
    }
}
