//! A header against its parent.

use super::Violation;
use super::{
    child,
    ensure::{at_least, at_most, both, ensure, same_hash, same_number, same_optional_number},
    next_header,
};
use crate::ChainSpec;
use alloy_consensus::{EMPTY_OMMER_ROOT_HASH, Header, constants::MAXIMUM_EXTRA_DATA_SIZE};
use alloy_eips::eip1559::GAS_LIMIT_BOUND_DIVISOR;
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::U256;

const MIN_GAS_LIMIT: u64 = 5000;
const MAX_GAS_LIMIT: u64 = (1 << 63) - 1;

/// Checks `header` by itself and as the child of `parent`, which is taken to be valid.
pub fn header(chain: &ChainSpec, parent: &Header, header: &Header) -> Result<(), Violation> {
    let rules = next_header(chain, parent, header.timestamp);
    same_hash("parent hash", header.parent_hash, rules.parent_hash)?;
    same_number("number", header.number, u128::from(parent.number) + 1)?;
    ensure(
        header.timestamp > parent.timestamp,
        Violation::Timestamp { found: header.timestamp, parent: parent.timestamp },
    )?;
    gas_limit(header.gas_limit, rules.gas_limit)?;
    at_most("gas used", header.gas_used, header.gas_limit)?;
    at_most("extra data size", header.extra_data.len() as u64, MAXIMUM_EXTRA_DATA_SIZE as u64)?;
    same_optional_number("base fee", header.base_fee_per_gas, child::base_fee(chain, parent))?;
    same_optional_number("excess blob gas", header.excess_blob_gas, rules.excess_blob_gas)?;
    if chain.is_paris_active_at_block(header.number) {
        no_proof_of_work(header)?;
    }
    both("withdrawals root", header.withdrawals_root, rules.withdrawals_root)?;
    both("blob gas used", header.blob_gas_used, rules.blob_gas_used)?;
    both("beacon root", header.parent_beacon_block_root, rules.parent_beacon_block_root)?;
    both("requests hash", header.requests_hash, rules.requests_hash)?;
    both("access list hash", header.block_access_list_hash, rules.block_access_list_hash)?;
    both("slot number", header.slot_number, rules.slot_number)?;
    Ok(())
}

/// The limit must differ from the `inherited` one by less than a 1024th of it.
fn gas_limit(limit: u64, inherited: u64) -> Result<(), Violation> {
    let step = (inherited / GAS_LIMIT_BOUND_DIVISOR).saturating_sub(1);
    at_most("gas limit", limit, inherited.saturating_add(step).min(MAX_GAS_LIMIT))?;
    at_least("gas limit", limit, (inherited - step).max(MIN_GAS_LIMIT))
}

/// The fields that EIP-3675 made constant.
fn no_proof_of_work(header: &Header) -> Result<(), Violation> {
    let (found, expected) = (header.difficulty, U256::ZERO);
    ensure(found == expected, Violation::WrongNumber { field: "difficulty", found, expected })?;
    same_number("nonce", header.nonce.into(), 0u64)?;
    same_hash("ommers hash", header.ommers_hash, EMPTY_OMMER_ROOT_HASH)
}

#[cfg(test)]
mod tests;
