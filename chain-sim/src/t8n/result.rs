//! `result.json`, with geth's keys.

use crate::files::input::t8n::Env;
use alloy_consensus::{
    Eip658Value, Header, ReceiptEnvelope, Transaction, Typed2718,
    proofs::{calculate_receipt_root, calculate_transaction_root, calculate_withdrawals_root},
};
use alloy_eips::eip7928::BlockAccessList;
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::{Address, B256, Bloom, Bytes, Log, U64, U128, U256, keccak256};
use block_stm_evm::{BlockResult, ChainSpec, RecoveredTx};
use serde::Serialize;

/// There is no block to take a hash of. geth's receipts and logs carry this in its place.
const NO_BLOCK_HASH: B256 = {
    let mut bytes = [0; 32];
    (bytes[0], bytes[1]) = (0x13, 0x37);
    B256::new(bytes)
};

/// What a transition came to.
#[derive(Debug)]
pub(super) struct Facts<'a> {
    pub(super) chain: &'a ChainSpec,
    pub(super) env: &'a Env,
    pub(super) header: &'a Header,
    pub(super) included: &'a [RecoveredTx],
    pub(super) executed: &'a BlockResult,
    pub(super) state_root: B256,
    /// The state root after each transaction; empty from Byzantium on.
    pub(super) roots: &'a [B256],
    pub(super) access_list: Option<BlockAccessList>,
    pub(super) prices_blobs: bool,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Summary {
    state_root: B256,
    tx_root: B256,
    receipts_root: B256,
    logs_hash: B256,
    logs_bloom: Bloom,
    receipts: Vec<Receipt>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    rejected: Vec<Rejected>,
    current_difficulty: Option<U256>,
    gas_used: U64,
    #[serde(skip_serializing_if = "Option::is_none")]
    current_base_fee: Option<U64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    withdrawals_root: Option<B256>,
    #[serde(skip_serializing_if = "Option::is_none")]
    current_excess_blob_gas: Option<U64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    blob_gas_used: Option<U64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    requests_hash: Option<B256>,
    requests: Option<Vec<Bytes>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    block_access_list: Option<Bytes>,
    #[serde(skip_serializing_if = "Option::is_none")]
    block_access_list_hash: Option<B256>,
}

#[derive(Debug, Serialize)]
pub(super) struct Rejected {
    /// The transaction's place in the input.
    pub(super) index: usize,
    pub(super) error: String,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
struct Receipt {
    #[serde(rename = "type", skip_serializing_if = "U64::is_zero")]
    kind: U64,
    root: Bytes,
    status: U64,
    cumulative_gas_used: U64,
    logs_bloom: Bloom,
    logs: Vec<PlacedLog>,
    contract_address: Address,
    gas_used: U64,
    /// Always null, as in geth.
    effective_gas_price: (),
    #[serde(skip_serializing_if = "Option::is_none")]
    blob_gas_used: Option<U64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    blob_gas_price: Option<U128>,
    #[serde(flatten)]
    place: Place,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
struct Place {
    transaction_hash: B256,
    block_hash: B256,
    block_number: U64,
    transaction_index: U64,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
struct PlacedLog {
    #[serde(flatten)]
    log: Log,
    #[serde(flatten)]
    place: Place,
    block_timestamp: U64,
    log_index: U64,
    removed: bool,
}

impl Summary {
    pub(super) fn new(facts: Facts<'_>, rejected: Vec<Rejected>) -> Self {
        let Facts { chain, env, header, executed, prices_blobs, .. } = facts;
        let logs: Vec<_> = executed.receipts.iter().flat_map(ReceiptEnvelope::logs).collect();
        let blooms = executed.receipts.iter().map(ReceiptEnvelope::logs_bloom);
        let merged = chain.is_paris_active_at_block(header.number);
        let prague = chain.is_prague_active_at_timestamp(header.timestamp);
        let access_list = facts.access_list.as_ref().map(alloy_rlp::encode);
        Self {
            state_root: facts.state_root,
            tx_root: calculate_transaction_root(facts.included),
            receipts_root: receipts_root(&executed.receipts, facts.roots),
            logs_hash: keccak256(alloy_rlp::encode(logs)),
            logs_bloom: blooms.fold(Bloom::ZERO, |all, bloom| all | *bloom),
            receipts: receipts(&facts),
            rejected,
            current_difficulty: (!merged).then_some(header.difficulty),
            gas_used: U64::from(executed.gas_used),
            current_base_fee: header.base_fee_per_gas.or(env.base_fee).map(U64::from),
            withdrawals_root: env.withdrawals.as_deref().map(calculate_withdrawals_root),
            current_excess_blob_gas: header.excess_blob_gas.filter(|_| prices_blobs).map(U64::from),
            blob_gas_used: prices_blobs.then_some(U64::from(executed.blob_gas_used)),
            requests_hash: prague.then(|| executed.requests.requests_hash()),
            requests: prague.then(|| executed.requests.to_vec()),
            block_access_list_hash: access_list.as_ref().map(keccak256),
            block_access_list: access_list.map(Bytes::from),
        }
    }
}

/// Until EIP-658 a receipt held a state root where it now holds a status.
fn receipts_root(receipts: &[ReceiptEnvelope], roots: &[B256]) -> B256 {
    let mut receipts = receipts.to_vec();
    for (receipt, root) in receipts.iter_mut().zip(roots) {
        if let ReceiptEnvelope::Legacy(legacy) = receipt {
            legacy.receipt.status = Eip658Value::PostState(*root);
        }
    }
    calculate_receipt_root(&receipts)
}

fn receipts(facts: &Facts<'_>) -> Vec<Receipt> {
    let header = facts.header;
    let blobs = facts.chain.blob_params(header.timestamp).zip(header.excess_blob_gas);
    let blob_gas_price = blobs.map(|(params, excess)| U128::from(params.calc_blob_fee(excess)));
    let (mut receipts, mut gas_before, mut log_indices) = (Vec::new(), 0, 0_u64..);
    for (index, (tx, receipt)) in facts.included.iter().zip(&facts.executed.receipts).enumerate() {
        let place = Place {
            transaction_hash: *tx.tx_hash(),
            block_hash: NO_BLOCK_HASH,
            block_number: U64::from(header.number),
            transaction_index: U64::from(index),
        };
        let logs = receipt.logs().iter().zip(&mut log_indices).map(|(log, index)| PlacedLog {
            log: log.clone(),
            place,
            block_timestamp: U64::from(header.timestamp),
            log_index: U64::from(index),
            removed: false,
        });
        let created = tx.is_create().then(|| tx.signer().create(tx.nonce()));
        receipts.push(Receipt {
            kind: U64::from(tx.ty()),
            root: facts.roots.get(index).map(|root| Bytes::from(root.0)).unwrap_or_default(),
            status: U64::from(receipt.status()),
            cumulative_gas_used: U64::from(receipt.cumulative_gas_used()),
            logs_bloom: *receipt.logs_bloom(),
            logs: logs.collect(),
            contract_address: created.unwrap_or_default(),
            gas_used: U64::from(receipt.cumulative_gas_used() - gas_before),
            effective_gas_price: (),
            blob_gas_used: tx.blob_gas_used().map(U64::from),
            blob_gas_price: blob_gas_price.filter(|_| tx.is_eip4844()),
            place,
        });
        gas_before = receipt.cumulative_gas_used();
    }
    receipts
}
