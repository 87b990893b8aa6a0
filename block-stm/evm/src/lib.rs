//! Executes Ethereum blocks on every core, with exactly the sequential result.

mod chain;
mod error;
mod precompiles;
pub mod stock;
pub mod verify;

pub use chain::ChainSpec;
pub use error::{BoxedError, Error, InvalidBlock};
pub use {alloy_consensus, alloy_eips, alloy_evm, alloy_hardforks, alloy_primitives, revm};

/// A signed transaction with its sender.
pub type RecoveredTx = alloy_consensus::transaction::Recovered<alloy_consensus::TxEnvelope>;

/// A block whose senders are known.
pub type RecoveredBlock = alloy_consensus::Block<RecoveredTx>;

/// A block's receipts, requests and gas, as alloy-evm reports them.
pub type BlockResult = alloy_evm::block::BlockExecutionResult<alloy_consensus::ReceiptEnvelope>;
