//! alloy-evm's sequential executor: the reference for results and the baseline for speed.

use crate::node::{
    BlockHint, CachingReceiptBuilder, ParallelCtx, ParallelEvmFactory, ParallelExecutorFactory,
    Report,
};
use crate::{BlockResult, ChainSpec, Error, RecoveredBlock, block::context};
use alloy_consensus::{ReceiptEnvelope, TxEnvelope};
use alloy_evm::block::{BlockExecutor, BlockExecutorFactory};
use alloy_evm::eth::receipt_builder::AlloyReceiptBuilder;
use alloy_evm::eth::{EthBlockExecutor, EthBlockExecutorFactory};
use alloy_evm::{Database, EthEvmFactory, Evm, EvmFactory};
use revm::database::{State, states::bundle_state::BundleRetention};

/// Executes `block` on one thread and merges its changes, with reverts, into `state`'s bundle.
pub fn execute<DB: Database>(
    chain: &ChainSpec,
    state: &mut State<DB>,
    block: &RecoveredBlock,
) -> Result<BlockResult, Error> {
    execute_with_progress(chain, state, block, |_| ())
}

/// Like [`execute`], and calls `starting` with the index of each transaction before it runs.
pub fn execute_with_progress<DB: Database>(
    chain: &ChainSpec,
    state: &mut State<DB>,
    block: &RecoveredBlock,
    starting: impl FnMut(usize),
) -> Result<BlockResult, Error> {
    let mut evm = EthEvmFactory::default().create_evm(&mut *state, chain.evm_env(&block.header));
    chain.precompiles.install(evm.precompiles_mut());
    let context = context(&block.header, &block.body);
    let executor = EthBlockExecutor::new(evm, context, chain, AlloyReceiptBuilder::default());
    let result = feed(executor, block, starting)?.1;
    state.merge_transitions(BundleRetention::Reverts);
    Ok(result)
}

/// Like [`execute`], but makes the stock executor through the [`node`](crate::node) wrappers and
/// with their receipt builder, as a node would. It is for tests and benchmarks of that path.
pub fn execute_wrapped<DB: Database>(
    evms: &ParallelEvmFactory,
    chain: &ChainSpec,
    state: &mut State<DB>,
    hint: BlockHint,
    block: &RecoveredBlock,
) -> Result<(BlockResult, Report), Error> {
    let stock =
        EthBlockExecutorFactory::new(CachingReceiptBuilder::default(), chain.clone(), evms.clone());
    let factory = ParallelExecutorFactory::new(stock);
    let mut evm = factory.evm_factory().create_evm(&mut *state, chain.evm_env(&block.header));
    if !chain.precompiles.is_empty() {
        chain.precompiles.install(evm.precompiles_mut());
    }
    let context = ParallelCtx::new(context(&block.header, &block.body), Some(hint));
    let executed = feed(factory.create_executor(evm, context), block, |_| ())
        .map(|(mut evm, result)| (result, evm.take_report()))?;
    state.merge_transitions(BundleRetention::Reverts);
    Ok(executed)
}

/// Gives `executor` the block, one transaction at a time.
fn feed<'a, DB: Database + 'a, E>(
    mut executor: E,
    block: &RecoveredBlock,
    mut starting: impl FnMut(usize),
) -> Result<(E::Evm, BlockResult), Error>
where
    E: BlockExecutor<Transaction = TxEnvelope, Receipt = ReceiptEnvelope>,
    E::Evm: Evm<DB = &'a mut State<DB>>,
{
    executor.apply_pre_execution_changes().map_err(|error| Error::from_stock(error, None))?;
    for (index, tx) in block.body.transactions.iter().enumerate() {
        starting(index);
        next_access_index(executor.evm_mut().db_mut());
        executor.execute_transaction(tx).map_err(|error| Error::from_stock(error, Some(index)))?;
    }
    next_access_index(executor.evm_mut().db_mut());
    executor.finish().map_err(|error| Error::from_stock(error, None))
}

/// Moves on to the next index of the EIP-7928 access list, if one is being built.
fn next_access_index<DB: Database>(state: &mut State<DB>) {
    if state.bal_state.bal_builder.is_some() {
        state.bump_bal_index();
    }
}
