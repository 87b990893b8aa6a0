//! The chain that every workload runs on.

use alloy_eips::{
    eip1559::{ETHEREUM_BLOCK_GAS_LIMIT_30M, INITIAL_BASE_FEE},
    eip7840::BlobParams,
};
use alloy_genesis::{ChainConfig, Genesis, GenesisAccount};
use alloy_primitives::{Address, U256};
use std::collections::BTreeMap;

pub(crate) const CHAIN_ID: u64 = 1337;
pub(crate) const TIMESTAMP: u64 = 0;

/// A Cancun genesis whose blocks hold at least `gas`.
pub(crate) fn new(alloc: BTreeMap<Address, GenesisAccount>, gas: u64) -> Genesis {
    let config = ChainConfig {
        chain_id: CHAIN_ID,
        homestead_block: Some(0),
        eip150_block: Some(0),
        eip155_block: Some(0),
        eip158_block: Some(0),
        byzantium_block: Some(0),
        constantinople_block: Some(0),
        petersburg_block: Some(0),
        istanbul_block: Some(0),
        muir_glacier_block: Some(0),
        berlin_block: Some(0),
        london_block: Some(0),
        arrow_glacier_block: Some(0),
        gray_glacier_block: Some(0),
        merge_netsplit_block: Some(0),
        terminal_total_difficulty: Some(U256::ZERO),
        terminal_total_difficulty_passed: true,
        shanghai_time: Some(0),
        cancun_time: Some(0),
        blob_schedule: [("cancun".to_owned(), BlobParams::cancun())].into(),
        ..ChainConfig::default()
    };
    Genesis {
        config,
        alloc,
        timestamp: TIMESTAMP,
        gas_limit: gas.max(ETHEREUM_BLOCK_GAS_LIMIT_30M),
        base_fee_per_gas: Some(INITIAL_BASE_FEE.into()),
        excess_blob_gas: Some(0),
        blob_gas_used: Some(0),
        ..Genesis::default()
    }
}
