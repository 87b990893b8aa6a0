//! The system contracts that a block must be able to call for its requests.

use super::Violation;
use crate::{ChainSpec, Error, InvalidBlock};
use alloy_consensus::Header;
use alloy_eips::eip7002::WITHDRAWAL_REQUEST_PREDEPLOY_ADDRESS;
use alloy_eips::eip7251::CONSOLIDATION_REQUEST_PREDEPLOY_ADDRESS;
use alloy_evm::block::system_calls::{
    BUILDER_DEPOSIT_REQUEST_PREDEPLOY_ADDRESS, BUILDER_EXIT_REQUEST_PREDEPLOY_ADDRESS,
};
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::Address;
use revm::Database;

/// The contracts that a block at `timestamp` calls after its transactions: those of EIP-7002 and
/// EIP-7251 from Prague on, and those of EIP-8282 from Amsterdam on.
pub fn request_contract_addresses(chain: &ChainSpec, timestamp: u64) -> Vec<Address> {
    let prague = [WITHDRAWAL_REQUEST_PREDEPLOY_ADDRESS, CONSOLIDATION_REQUEST_PREDEPLOY_ADDRESS];
    let amsterdam =
        [BUILDER_DEPOSIT_REQUEST_PREDEPLOY_ADDRESS, BUILDER_EXIT_REQUEST_PREDEPLOY_ADDRESS];
    let prague = chain.is_prague_active_at_timestamp(timestamp).then_some(prague);
    let amsterdam = chain.is_amsterdam_active_at_timestamp(timestamp).then_some(amsterdam);
    prague.into_iter().chain(amsterdam).flatten().collect()
}

/// Checks that each of those has code in `state`, which is the whole state after the block. The stock
/// executor takes a contract with no code to have no requests, but such a block is invalid.
pub fn request_contracts(
    chain: &ChainSpec,
    header: &Header,
    state: &mut impl Database,
) -> Result<(), Error> {
    for address in request_contract_addresses(chain, header.timestamp) {
        let account = state.basic(address);
        let account =
            account.map_err(|error| Error::Database { index: None, source: error.into() })?;
        if account.is_none_or(|account| account.is_code_hash_empty_or_zero()) {
            return Err(InvalidBlock::from(Violation::NoRequestContract { address }).into());
        }
    }
    Ok(())
}
