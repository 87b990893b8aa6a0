//! alloy-evm's sequential executor: the reference for results and the baseline for speed.

use crate::{BlockResult, ChainSpec, Error, RecoveredBlock, RecoveredTx};
use alloy_consensus::{BlockBody, Header};
use alloy_evm::{
    Database, EthEvmFactory, Evm, EvmFactory,
    block::BlockExecutor,
    eth::{EthBlockExecutionCtx, EthBlockExecutor, receipt_builder::AlloyReceiptBuilder},
};
use revm::database::{State, states::bundle_state::BundleRetention};
use std::borrow::Cow;

/// Executes `block` on one thread and merges its changes, with reverts, into `state`'s bundle.
pub fn execute<DB: Database>(
    chain: &ChainSpec,
    state: &mut State<DB>,
    block: &RecoveredBlock,
) -> Result<BlockResult, Error> {
    let mut evm = EthEvmFactory::default().create_evm(&mut *state, chain.evm_env(&block.header));
    chain.precompiles.install(evm.precompiles_mut());
    let context = context(&block.header, &block.body);
    let mut executor = EthBlockExecutor::new(evm, context, chain, AlloyReceiptBuilder::default());
    executor.apply_pre_execution_changes().map_err(|error| Error::from_stock(error, None))?;
    for (index, tx) in block.body.transactions.iter().enumerate() {
        next_access_index(executor.evm.db_mut());
        executor.execute_transaction(tx).map_err(|error| Error::from_stock(error, Some(index)))?;
    }
    next_access_index(executor.evm.db_mut());
    let result =
        executor.apply_post_execution_changes().map_err(|error| Error::from_stock(error, None))?;
    state.merge_transitions(BundleRetention::Reverts);
    Ok(result)
}

/// Moves on to the next index of the EIP-7928 access list, if one is being built.
fn next_access_index<DB: Database>(state: &mut State<DB>) {
    if state.bal_state.bal_builder.is_some() {
        state.bump_bal_index();
    }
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
