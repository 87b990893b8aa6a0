//! Why a block was not executed. Only [`Error::InvalidBlock`] is a verdict on the block.

mod access_list;
mod schedule;
mod violation;

use crate::state::BoxedError;
use alloy_evm::block::{BlockExecutionError, BlockValidationError};
use revm::context::result::InvalidTransaction;
pub use {access_list::AccessListError, schedule::ScheduleError, violation::Violation};

/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The block breaks the chain's rules, on every node.
    #[error("invalid block: {0}")]
    InvalidBlock(#[from] InvalidBlock),
    /// The schedule is malformed or lacks a dependency. The block may well be valid.
    #[error("bad schedule: {0}")]
    BadSchedule(#[from] ScheduleError),
    /// The access list is not the one that the block makes. The block may well be valid.
    #[error("bad access list: {0}")]
    BadAccessList(#[from] AccessListError),
    /// The database failed on something that the block needs. The block may well be valid.
    #[error("the database failed{}: {source}", in_transaction(*index))]
    Database {
        /// The transaction that needed it; `None` before the first and after the last.
        index: Option<usize>,
        /// The database's own error.
        source: BoxedError,
    },
    /// A precompile reported a fatal error, or something panicked. The block may well be valid.
    #[error("execution failed{}: {message}", in_transaction(*index))]
    Fatal {
        /// The transaction that was running, if any.
        index: Option<usize>,
        /// What went wrong.
        message: String,
    },
    /// The executor's [`CancelToken`](crate::CancelToken) was cancelled.
    #[error("cancelled")]
    Cancelled,
    /// The `State` is set up in a way that the executor cannot honour. Nothing was run.
    #[error("unsupported: {0}")]
    Unsupported(&'static str),
}

/// The rule that a block breaks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum InvalidBlock {
    /// The header or the body breaks a rule, or disagrees with the result of execution.
    #[error(transparent)]
    Header(#[from] Violation),
    /// A transaction cannot be included at its place.
    #[error("transaction {index}: {reason}")]
    Transaction {
        /// Its position in the block.
        index: usize,
        /// revm's reason.
        reason: InvalidTransaction,
    },
    /// A transaction's gas limit is above what the earlier ones left of the block's.
    #[error(
        "transaction {index}: gas limit {gas_limit} is above the {available} left in the block"
    )]
    GasLimit {
        /// Its position in the block.
        index: usize,
        /// Its gas limit.
        gas_limit: u64,
        /// The gas that was left.
        available: u64,
    },
    /// A step before or after the transactions failed, such as a system call.
    #[error("{0}")]
    SystemStep(String),
}

fn in_transaction(index: Option<usize>) -> String {
    index.map(|index| format!(" in transaction {index}")).unwrap_or_default()
}

impl Error {
    /// Sorts an error of alloy-evm's executor, met in transaction `index` or outside any.
    pub(crate) fn from_stock(error: BlockExecutionError, index: Option<usize>) -> Self {
        use BlockValidationError as Stock;
        let invalid = match error {
            BlockExecutionError::Validation(invalid) => invalid,
            BlockExecutionError::Internal(error) => {
                return Self::Fatal { index, message: error.to_string() };
            }
        };
        match (&invalid, index) {
            (Stock::InvalidTx { error, .. }, Some(index))
                if let Some(reason) = error.as_invalid_tx_err() =>
            {
                InvalidBlock::Transaction { index, reason: reason.clone() }.into()
            }
            (
                &Stock::TransactionGasLimitMoreThanAvailableBlockGas {
                    transaction_gas_limit: gas_limit,
                    block_available_gas: available,
                },
                Some(index),
            ) => InvalidBlock::GasLimit { index, gas_limit, available }.into(),
            _ => InvalidBlock::SystemStep(invalid.to_string()).into(),
        }
    }
}
