//! The outcome of execution against the header.

use super::Violation;
use super::ensure::{at_most, same_hash, same_number, same_optional_hash};
use crate::{BlockResult, ChainSpec};
use alloy_consensus::{Header, proofs::calculate_receipt_root};
use alloy_eips::eip7928::{
    AccountChanges, ITEM_COST, compute_block_access_list_hash, total_bal_items,
};
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::{B256, Bloom};

/// Checks the gas used, the logs bloom, the receipts root and the requests hash.
///
/// The receipts root is checked from Byzantium on only. An earlier receipt holds the state root
/// after its transaction (EIP-658), which execution does not compute.
pub fn result(chain: &ChainSpec, header: &Header, result: &BlockResult) -> Result<(), Violation> {
    same_number("gas used", header.gas_used, result.gas_used)?;
    let mut bloom = Bloom::ZERO;
    for receipt in &result.receipts {
        bloom.accrue_bloom(receipt.logs_bloom());
    }
    if header.logs_bloom != bloom {
        let (found, expected) = (Box::new(header.logs_bloom), Box::new(bloom));
        return Err(Violation::WrongBloom { found, expected });
    }
    if chain.is_byzantium_active_at_block(header.number) {
        same_hash("receipts root", header.receipts_root, calculate_receipt_root(&result.receipts))?;
    }
    let prague = chain.is_prague_active_at_timestamp(header.timestamp);
    let requests_hash = prague.then(|| result.requests.requests_hash());
    same_optional_hash("requests hash", header.requests_hash, requests_hash)
}

/// Checks the access list that the block really makes against the header's hash and the gas limit
/// (EIP-7928). Before Amsterdam a header has no such hash, and any list passes.
pub fn access_list(header: &Header, list: &[AccountChanges]) -> Result<(), Violation> {
    let Some(found) = header.block_access_list_hash else { return Ok(()) };
    at_most("access list items", total_bal_items(list), header.gas_limit / ITEM_COST as u64)?;
    same_hash("access list hash", found, compute_block_access_list_hash(list))
}

/// Checks the header's state root against the one that the block really leaves.
pub fn state_root(header: &Header, root: B256) -> Result<(), Violation> {
    same_hash("state root", header.state_root, root)
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloy_consensus::{Receipt, ReceiptEnvelope};
    use alloy_hardforks::EthereumHardfork::{self, *};
    use alloy_primitives::Log;

    /// Why a header that matched the result is refused after `edit`; empty if it is not.
    fn refusal(fork: EthereumHardfork, edit: fn(&mut Header)) -> String {
        let receipt =
            Receipt { status: true.into(), cumulative_gas_used: 30_000, logs: vec![Log::empty()] };
        let mut outcome = BlockResult { gas_used: 30_000, ..BlockResult::default() };
        outcome.receipts.push(ReceiptEnvelope::Legacy(receipt.with_bloom()));
        outcome.requests.push_request_with_type(1, [7]);
        let mut header = Header {
            gas_used: 30_000,
            logs_bloom: *outcome.receipts[0].logs_bloom(),
            receipts_root: calculate_receipt_root(&outcome.receipts),
            requests_hash: (fork >= Prague).then(|| outcome.requests.requests_hash()),
            ..Header::default()
        };
        edit(&mut header);
        let verdict = result(&ChainSpec::at_fork(1, fork), &header, &outcome);
        verdict.err().map(|error| error.to_string()).unwrap_or_default()
    }

    #[test]
    fn the_header_commits_to_the_result() {
        assert_eq!(refusal(Prague, |_| ()), "");
        assert_eq!(refusal(Prague, |h| h.gas_used = 1), "gas used is 1, but should be 30000");
        assert!(refusal(Prague, |h| h.logs_bloom = Bloom::ZERO).starts_with("logs bloom"));
        assert!(refusal(Prague, |h| h.requests_hash = Some(B256::ZERO)).starts_with("requests"));
        assert_eq!(refusal(Prague, |h| h.requests_hash = None), "requests hash is missing");
    }

    #[test]
    fn the_receipts_root_counts_from_byzantium_on() {
        assert_eq!(refusal(SpuriousDragon, |h| h.receipts_root = B256::ZERO), "");
        assert!(refusal(Byzantium, |h| h.receipts_root = B256::ZERO).starts_with("receipts root"));
    }
}
