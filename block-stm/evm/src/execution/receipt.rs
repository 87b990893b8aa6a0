//! Receipts with a bloom that was made beforehand, off the commit step.

use alloy_consensus::{Receipt, ReceiptEnvelope, ReceiptWithBloom, TxEnvelope, TxType};
use alloy_evm::Evm;
use alloy_evm::eth::receipt_builder::{ReceiptBuilder, ReceiptBuilderCtx};
use alloy_primitives::Bloom;

#[derive(Default)]
pub(super) struct Receipts {
    /// The bloom of the transaction that is committed next.
    pub(super) bloom: Bloom,
}

impl ReceiptBuilder for Receipts {
    type Transaction = TxEnvelope;
    type Receipt = ReceiptEnvelope;

    fn build_receipt<E: Evm>(&self, context: ReceiptBuilderCtx<'_, TxType, E>) -> ReceiptEnvelope {
        let receipt = Receipt {
            status: context.result.is_success().into(),
            cumulative_gas_used: context.cumulative_gas_used,
            logs: context.result.into_logs(),
        };
        ReceiptEnvelope::from_typed(context.tx_type, ReceiptWithBloom::new(receipt, self.bloom))
    }
}
