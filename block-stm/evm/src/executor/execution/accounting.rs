//! The stock executor's gas totals, kept up for transactions that it does not run.

use super::receipts::ReceiptStub;
use crate::machine::{Effects, Machine};
use crate::{ChainSpec, InvalidBlock, RecoveredTx};
use alloy_consensus::Transaction;
use alloy_evm::Evm;
use alloy_evm::eth::{EthBlockExecutor, receipt_builder::AlloyReceiptBuilder};
use revm::context::Cfg;

pub(super) type Stock<'a> = EthBlockExecutor<'a, Machine<'a>, &'a ChainSpec, AlloyReceiptBuilder>;

/// The stock executor makes this check when it runs a transaction, not when it commits one.
pub(super) fn check_gas(
    stock: &Stock<'_>,
    index: usize,
    gas_limit: u64,
) -> Result<(), InvalidBlock> {
    let (config, block_limit) = (stock.evm.cfg_env(), stock.evm.block().gas_limit);
    let fits = |wanted: u64, used: u64| match block_limit.saturating_sub(used) {
        available if wanted > available => {
            Err(InvalidBlock::GasLimit { index, gas_limit, available })
        }
        _ => Ok(()),
    };
    let capped = gas_limit.min(config.tx_gas_limit_cap());
    if config.enable_amsterdam_eip8037 {
        fits(capped, stock.block_regular_gas_used)?;
        fits(gas_limit, stock.block_state_gas_used)
    } else {
        fits(capped, stock.cumulative_tx_gas_used)
    }
}

/// The gas totals of the stock executor's `commit_transaction`.
#[inline]
pub(super) fn count_gas(stock: &mut Stock<'_>, tx: &RecoveredTx, effects: &Effects) -> ReceiptStub {
    let gas = effects.result.gas();
    stock.block_regular_gas_used += gas.block_regular_gas_used();
    stock.block_state_gas_used += gas.block_state_gas_used();
    stock.cumulative_tx_gas_used += gas.tx_gas_used();
    stock.blob_gas_used = stock.blob_gas_used.saturating_add(tx.blob_gas_used().unwrap_or(0));
    ReceiptStub { tx_type: tx.inner().tx_type(), cumulative_gas_used: stock.cumulative_tx_gas_used }
}
