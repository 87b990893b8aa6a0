//! A body against its own header.

use super::Violation;
use super::ensure::{
    at_least, at_most, both, ensure, same_hash, same_optional_hash, same_optional_number,
};
use crate::{ChainSpec, RecoveredBlock};
use alloy_consensus::{Transaction, TxEip4844Variant, proofs::calculate_transaction_root};
use alloy_hardforks::EthereumHardforks;
use alloy_rlp::Encodable;

const MAX_OMMERS: u64 = 2;
const MAX_OMMER_DEPTH: u64 = 6;
/// alloy-evm adds 8 to an ommer's number to work out its reward.
const MAX_OMMER_NUMBER: u64 = u64::MAX - 8;
/// EIP-7934: 10 MiB, less 2 MiB for the beacon block.
pub(crate) const MAX_BLOCK_SIZE: u64 = 8 << 20;

/// Checks what needs neither the parent nor execution: that the body is the one that the header
/// commits to, and that it keeps to the limits on ommers, blobs and size.
///
/// Call it before executing an untrusted block, whose ommers could overflow their rewards.
pub fn body(chain: &ChainSpec, block: &RecoveredBlock) -> Result<(), Violation> {
    let (header, body) = (&block.header, &block.body);
    // A sidecar would also spoil the size and the root, which say less about the cause.
    blobs(chain, block)?;
    if chain.is_osaka_active_at_timestamp(header.timestamp) {
        at_most("block size", block.length() as u64, MAX_BLOCK_SIZE)?;
    }
    ommers(chain, block)?;
    let shanghai = chain.is_shanghai_active_at_timestamp(header.timestamp);
    both("withdrawals list", body.withdrawals.as_ref(), shanghai.then_some(()))?;
    let withdrawals_root = body.calculate_withdrawals_root();
    same_optional_hash("withdrawals root", header.withdrawals_root, withdrawals_root)?;
    let transactions_root = calculate_transaction_root(&body.transactions);
    same_hash("transactions root", header.transactions_root, transactions_root)
}

fn blobs(chain: &ChainSpec, block: &RecoveredBlock) -> Result<(), Violation> {
    let mut gas = 0u64;
    for (index, tx) in block.body.transactions.iter().enumerate() {
        if let Some(TxEip4844Variant::TxEip4844WithSidecar(_)) = tx.as_eip4844().map(|tx| tx.tx()) {
            return Err(Violation::BlobSidecar { index });
        }
        gas = gas.saturating_add(tx.blob_gas_used().unwrap_or(0));
    }
    let params = chain.blob_params(block.header.timestamp);
    same_optional_number("blob gas used", block.header.blob_gas_used, params.map(|_| gas))?;
    at_most("blob gas used", gas, params.map_or(0, |params| params.max_blob_gas_per_block()))
}

fn ommers(chain: &ChainSpec, block: &RecoveredBlock) -> Result<(), Violation> {
    let (number, ommers) = (block.header.number, &block.body.ommers);
    let allowed = if chain.is_paris_active_at_block(number) { 0 } else { MAX_OMMERS };
    at_most("ommer count", ommers.len() as u64, allowed)?;
    same_hash("ommers hash", block.header.ommers_hash, block.body.calculate_ommers_root())?;
    for ommer in ommers {
        // An ommer has a parent, so it is never number 0.
        at_least("ommer number", ommer.number, number.saturating_sub(MAX_OMMER_DEPTH).max(1))?;
        at_most("ommer number", ommer.number, number.saturating_sub(1).min(MAX_OMMER_NUMBER))?;
    }
    ensure(!matches!(&ommers[..], [first, second] if first == second), Violation::DuplicateOmmer)
}

#[cfg(test)]
mod tests;
