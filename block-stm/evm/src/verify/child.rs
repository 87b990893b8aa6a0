//! What a parent's header fixes of its child's.

use crate::ChainSpec;
use alloy_consensus::{EMPTY_ROOT_HASH, Header};
use alloy_eips::{
    eip1559::{
        DEFAULT_BASE_FEE_MAX_CHANGE_DENOMINATOR, DEFAULT_ELASTICITY_MULTIPLIER, INITIAL_BASE_FEE,
    },
    eip7685::EMPTY_REQUESTS_HASH,
    eip7928::EMPTY_BLOCK_ACCESS_LIST_HASH,
};
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::B256;

/// The header of an empty child of `parent`, but for its state root.
///
/// A number or a base fee that outgrows its field saturates. Such a parent has no valid child.
pub(crate) fn next_header(chain: &ChainSpec, parent: &Header, timestamp: u64) -> Header {
    let number = parent.number.saturating_add(1);
    let cancun = chain.is_cancun_active_at_timestamp(timestamp);
    let amsterdam = chain.is_amsterdam_active_at_timestamp(timestamp);
    // EIP-1559 keeps the old limit as the target.
    let elasticity = if london_begins(chain, parent) { DEFAULT_ELASTICITY_MULTIPLIER } else { 1 };
    Header {
        parent_hash: parent.hash_slow(),
        number,
        timestamp,
        gas_limit: parent.gas_limit.saturating_mul(elasticity),
        base_fee_per_gas: base_fee(chain, parent).map(|fee| fee.try_into().unwrap_or(u64::MAX)),
        withdrawals_root: chain
            .is_shanghai_active_at_timestamp(timestamp)
            .then_some(EMPTY_ROOT_HASH),
        blob_gas_used: cancun.then_some(0),
        // Before Osaka the parameters hold no reserve price (EIP-7918), which leaves EIP-4844's rule.
        excess_blob_gas: chain.blob_params(timestamp).map(|params| {
            params.next_block_excess_blob_gas_osaka(
                parent.excess_blob_gas.unwrap_or(0),
                parent.blob_gas_used.unwrap_or(0),
                parent.base_fee_per_gas.unwrap_or(0),
            )
        }),
        parent_beacon_block_root: cancun.then_some(B256::ZERO),
        requests_hash: chain
            .is_prague_active_at_timestamp(timestamp)
            .then_some(EMPTY_REQUESTS_HASH),
        block_access_list_hash: amsterdam.then_some(EMPTY_BLOCK_ACCESS_LIST_HASH),
        slot_number: amsterdam.then_some(0),
        ..Header::default()
    }
}

/// The base fee of `parent`'s child (EIP-1559). alloy's formula overflows near `u64::MAX`.
pub(super) fn base_fee(chain: &ChainSpec, parent: &Header) -> Option<u128> {
    if !chain.is_london_active_at_block(parent.number.saturating_add(1)) {
        return None;
    }
    let Some(fee) = parent.base_fee_per_gas.filter(|_| !london_begins(chain, parent)) else {
        return Some(INITIAL_BASE_FEE.into());
    };
    let (fee, used) = (u128::from(fee), u128::from(parent.gas_used));
    let target = u128::from(parent.gas_limit / DEFAULT_ELASTICITY_MULTIPLIER);
    let change = (fee * used.abs_diff(target))
        .checked_div(target * u128::from(DEFAULT_BASE_FEE_MAX_CHANGE_DENOMINATOR))
        .unwrap_or(0);
    Some(if used > target { fee + change.max(1) } else { fee - change })
}

fn london_begins(chain: &ChainSpec, parent: &Header) -> bool {
    !chain.is_london_active_at_block(parent.number)
        && chain.is_london_active_at_block(parent.number.saturating_add(1))
}
