//! `env.json`: the block's own values, or its parent's from which they follow.

use crate::files::input::{
    Cause, block_hashes,
    node::{FromNode, Node},
};
use alloy_eips::eip4895::Withdrawal;
use alloy_primitives::{Address, B256, U256};
use std::collections::BTreeMap;

/// An older ommer would earn less than nothing.
const MAX_OMMER_DELTA: u8 = 8;

/// Which of the optional values must be there depends on the fork.
#[derive(Debug)]
pub(crate) struct Env {
    pub(crate) coinbase: Address,
    pub(crate) gas_limit: u64,
    pub(crate) number: u64,
    pub(crate) timestamp: u64,
    pub(crate) difficulty: Option<U256>,
    pub(crate) random: Option<U256>,
    pub(crate) base_fee: Option<u64>,
    pub(crate) excess_blob_gas: Option<u64>,
    pub(crate) beacon_root: Option<B256>,
    pub(crate) slot_number: u64,
    pub(crate) block_hashes: Option<BTreeMap<u64, B256>>,
    pub(crate) ommers: Vec<Ommer>,
    pub(crate) withdrawals: Option<Vec<Withdrawal>>,
    pub(crate) parent: ParentFields,
}

#[derive(Debug)]
pub(crate) struct ParentFields {
    pub(crate) timestamp: u64,
    pub(crate) difficulty: Option<U256>,
    pub(crate) ommers_hash: B256,
    pub(crate) base_fee: Option<u64>,
    pub(crate) gas_used: u64,
    pub(crate) gas_limit: u64,
    pub(crate) excess_blob_gas: Option<u64>,
    pub(crate) blob_gas_used: Option<u64>,
}

#[derive(Debug)]
pub(crate) struct Ommer {
    /// How many blocks older it is, 8 at most.
    pub(crate) delta: u8,
    pub(crate) address: Address,
}

impl FromNode for Env {
    fn from_node(node: Node<'_>) -> Result<Self, Cause> {
        Ok(Self {
            coinbase: node.required("currentCoinbase")?,
            gas_limit: node.required("currentGasLimit")?,
            number: node.required("currentNumber")?,
            timestamp: node.required("currentTimestamp")?,
            difficulty: node.optional("currentDifficulty")?,
            random: node.optional("currentRandom")?,
            base_fee: node.optional("currentBaseFee")?,
            excess_blob_gas: node.optional("currentExcessBlobGas")?,
            beacon_root: node.optional("parentBeaconBlockRoot")?,
            slot_number: node.or_default("slotNumber")?,
            block_hashes: node
                .get("blockHashes")?
                .map(|node| block_hashes::read(node, None))
                .transpose()?,
            ommers: node.or_default("ommers")?,
            withdrawals: node.optional("withdrawals")?,
            parent: ParentFields {
                timestamp: node.or_default("parentTimestamp")?,
                difficulty: node.optional("parentDifficulty")?,
                ommers_hash: node.or_default("parentUncleHash")?,
                base_fee: node.optional("parentBaseFee")?,
                gas_used: node.or_default("parentGasUsed")?,
                gas_limit: node.or_default("parentGasLimit")?,
                excess_blob_gas: node.optional("parentExcessBlobGas")?,
                blob_gas_used: node.optional("parentBlobGasUsed")?,
            },
        })
    }
}

impl FromNode for Ommer {
    fn from_node(node: Node<'_>) -> Result<Self, Cause> {
        let delta = node.required("delta")?;
        if delta > MAX_OMMER_DELTA {
            return Err(node.member("delta")?.expected(format_args!("at most {MAX_OMMER_DELTA}")));
        }
        Ok(Self { delta, address: node.required("address")? })
    }
}
