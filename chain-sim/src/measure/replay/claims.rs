//! The checks of a block in JSON that has no parent to be checked against.

use crate::files::input::rpc_block::Claims;
use alloy_consensus::Header;
use alloy_hardforks::EthereumHardforks;
use block_stm_evm::{ChainSpec, RecoveredBlock, verify::Violation};

/// Checks that the header has the fields that execution would otherwise take for zero.
pub(super) fn fork_fields(chain: &ChainSpec, header: &Header) -> Result<(), Violation> {
    let cancun = chain.is_cancun_active_at_timestamp(header.timestamp);
    let london = chain.is_london_active_at_block(header.number);
    [
        ("base fee", header.base_fee_per_gas.is_some(), london),
        ("excess blob gas", header.excess_blob_gas.is_some(), cancun),
        ("beacon root", header.parent_beacon_block_root.is_some(), cancun),
    ]
    .into_iter()
    .try_for_each(|(field, present, expected)| match (present, expected) {
        (false, true) => Err(Violation::Missing { field }),
        (true, false) => Err(Violation::Premature { field }),
        _ => Ok(()),
    })
}

/// Names the first transaction that is not what the JSON says. The root could not tell which.
pub(super) fn transactions(claims: &Claims, block: &RecoveredBlock) -> Result<(), String> {
    for (index, (claim, tx)) in claims.transactions.iter().zip(&block.body.transactions).enumerate()
    {
        let (hash, signer) = (*tx.tx_hash(), tx.signer());
        if let Some(stated) = claim.hash.filter(|&stated| stated != hash) {
            return Err(format!(
                "transaction {index}: hash is {stated}, but its fields give {hash}"
            ));
        }
        if let Some(stated) = claim.sender.filter(|&stated| stated != signer) {
            return Err(format!("transaction {index}: from is {stated}, but {signer} signed it"));
        }
    }
    Ok(())
}
