//! Blocks, and what executing one gives.

use crate::state::StateKey;
use alloy_consensus::{BlockBody, Header};
use alloy_evm::eth::EthBlockExecutionCtx;
use std::borrow::Cow;

/// A signed transaction with its sender.
pub type RecoveredTx = alloy_consensus::transaction::Recovered<alloy_consensus::TxEnvelope>;

/// A block whose senders are known.
pub type RecoveredBlock = alloy_consensus::Block<RecoveredTx>;

/// A block's receipts, requests and gas, as alloy-evm reports them.
pub type BlockResult = alloy_evm::block::BlockExecutionResult<alloy_consensus::ReceiptEnvelope>;

/// What the engine did for a block: runs, aborts, validations, waits, and the keys to blame.
pub type Stats = block_stm::Stats<StateKey>;

/// A block's outcome. Its changes, with reverts, are in the `State`'s bundle.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Executed {
    /// The receipts, requests and gas.
    pub result: BlockResult,
    /// What the engine did.
    pub stats: Stats,
}

/// What alloy-evm needs of a block besides its environment and its transactions.
pub(crate) fn context<'a>(
    header: &Header,
    body: &'a BlockBody<RecoveredTx>,
) -> EthBlockExecutionCtx<'a> {
    EthBlockExecutionCtx {
        parent_hash: header.parent_hash,
        parent_beacon_block_root: header.parent_beacon_block_root,
        ommers: &body.ommers,
        withdrawals: body.withdrawals.as_ref().map(|list| Cow::Borrowed(list.as_slice())),
        extra_data: header.extra_data.clone(),
        tx_count_hint: Some(body.transactions.len()),
        slot_number: header.slot_number,
    }
}
