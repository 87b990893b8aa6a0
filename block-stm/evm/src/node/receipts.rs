//! Receipts for a node that builds their blooms on the executing thread.

use crate::machine::Blooms;
use alloy_consensus::{Receipt, ReceiptEnvelope, ReceiptWithBloom, TxEnvelope, TxType};
use alloy_evm::Evm;
use alloy_evm::eth::receipt_builder::{ReceiptBuilder, ReceiptBuilderCtx};
use alloy_primitives::Bloom;
use std::sync::{Mutex, PoisonError};

/// Builds the same receipts as alloy-evm's `AlloyReceiptBuilder`, but remembers the hashes of recent
/// addresses and topics. The node's executor builds receipts on one thread, so a block of many logs
/// would otherwise gain nothing from the engine. reth builds its blooms elsewhere, and needs none.
#[derive(Debug, Default)]
pub struct CachingReceiptBuilder(Mutex<Blooms>);

impl ReceiptBuilder for CachingReceiptBuilder {
    type Transaction = TxEnvelope;
    type Receipt = ReceiptEnvelope;

    fn build_receipt<E: Evm>(&self, ctx: ReceiptBuilderCtx<'_, TxType, E>) -> ReceiptEnvelope {
        let (status, logs) = (ctx.result.is_success().into(), ctx.result.into_logs());
        let mut bloom = Bloom::ZERO;
        self.0.lock().unwrap_or_else(PoisonError::into_inner).accrue(&logs, &mut bloom);
        let receipt = Receipt { status, cumulative_gas_used: ctx.cumulative_gas_used, logs };
        ReceiptEnvelope::from_typed(ctx.tx_type, ReceiptWithBloom::new(receipt, bloom))
    }
}
