//! A block as `eth_getBlockByNumber` gives it.

use super::{
    Cause, counts,
    json::Json,
    node::{FromNode, Node},
};
use crate::chain::block::SignedBlock;
use alloy_consensus::{BlockBody, Header};
use alloy_eips::eip4895::{Withdrawal, Withdrawals};
use alloy_primitives::{Address, B256};

/// What the JSON states although it follows from the block, and what it leaves out.
#[derive(Debug)]
pub(crate) struct Claims {
    pub(crate) hash: Option<B256>,
    pub(crate) transactions: Vec<TransactionClaims>,
    /// The ommers are listed by hash, so the body lacks them.
    pub(crate) ommers_missing: bool,
}

#[derive(Debug)]
pub(crate) struct TransactionClaims {
    pub(crate) hash: Option<B256>,
    pub(crate) sender: Option<Address>,
}

pub(super) fn read(node: Node<'_>) -> Result<(SignedBlock, Claims), Cause> {
    let header = node.parse()?;
    let transactions = node.member("transactions")?;
    counts::transactions(transactions.items()?.count())?;
    if holds_strings(transactions)? {
        return Err(transactions.error(
            "the block has only transaction hashes; \
             call eth_getBlockByNumber with `true` for full transactions",
        ));
    }
    let ommers = match node.get("uncles")? {
        Some(hashes) if holds_strings(hashes)? => hashes.parse::<Vec<B256>>().map(|_| None)?,
        _ => Some(node.or_default("uncles")?),
    };
    let claims = Claims {
        hash: node.optional("hash")?,
        transactions: transactions.parse()?,
        ommers_missing: ommers.is_none(),
    };
    let body = BlockBody {
        transactions: transactions.parse()?,
        ommers: ommers.unwrap_or_default(),
        withdrawals: node.optional("withdrawals")?.map(Withdrawals::new),
    };
    Ok((SignedBlock { header, body }, claims))
}

fn holds_strings(list: Node<'_>) -> Result<bool, Cause> {
    Ok(list.items()?.any(|item| matches!(item.json(), Json::Text(_))))
}

impl FromNode for TransactionClaims {
    fn from_node(node: Node<'_>) -> Result<Self, Cause> {
        Ok(Self { hash: node.optional("hash")?, sender: node.optional("from")? })
    }
}

impl FromNode for Header {
    fn from_node(node: Node<'_>) -> Result<Self, Cause> {
        Ok(Self {
            number: node.required("number")?,
            parent_hash: node.required("parentHash")?,
            ommers_hash: node.required("sha3Uncles")?,
            beneficiary: node.required("miner")?,
            state_root: node.required("stateRoot")?,
            transactions_root: node.required("transactionsRoot")?,
            receipts_root: node.required("receiptsRoot")?,
            logs_bloom: node.required("logsBloom")?,
            difficulty: node.required("difficulty")?,
            gas_limit: node.required("gasLimit")?,
            gas_used: node.required("gasUsed")?,
            timestamp: node.required("timestamp")?,
            extra_data: node.required("extraData")?,
            mix_hash: node.required("mixHash")?,
            nonce: node.required::<u64>("nonce")?.into(),
            base_fee_per_gas: node.optional("baseFeePerGas")?,
            withdrawals_root: node.optional("withdrawalsRoot")?,
            blob_gas_used: node.optional("blobGasUsed")?,
            excess_blob_gas: node.optional("excessBlobGas")?,
            parent_beacon_block_root: node.optional("parentBeaconBlockRoot")?,
            requests_hash: node.optional("requestsHash")?,
            block_access_list_hash: node.optional("blockAccessListHash")?,
            slot_number: node.optional("slotNumber")?,
        })
    }
}

impl FromNode for Withdrawal {
    fn from_node(node: Node<'_>) -> Result<Self, Cause> {
        Ok(Self {
            index: node.required("index")?,
            validator_index: node.required("validatorIndex")?,
            address: node.required("address")?,
            amount: node.required("amount")?,
        })
    }
}
