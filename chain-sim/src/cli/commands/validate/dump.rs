//! What the validator found for each block, in enough detail to compare with another client.

use crate::chain::blockchain::Validated;
use alloy_consensus::{Header, ReceiptEnvelope};
use alloy_eips::Encodable2718;
use alloy_primitives::{Address, B256, Bytes, U64, U256};
use block_stm_evm::RecoveredBlock;
use revm::database::BundleAccount;
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Debug, Serialize)]
pub(super) struct Dump {
    genesis: Header,
    blocks: Vec<Block>,
}

#[derive(Debug, Serialize)]
struct Block {
    header: Header,
    transactions: Vec<Bytes>,
    receipts: Vec<ReceiptEnvelope>,
    /// `None` is an account that the block deleted.
    changes: BTreeMap<Address, Option<Account>>,
}

/// An account after the block, with the slots that the block changed.
#[derive(Debug, Serialize)]
struct Account {
    balance: U256,
    nonce: U64,
    storage: BTreeMap<B256, B256>,
}

impl Dump {
    pub(super) fn new(genesis: &Header) -> Self {
        Self { genesis: genesis.clone(), blocks: Vec::new() }
    }

    pub(super) fn push(&mut self, block: &RecoveredBlock, validated: &Validated) {
        let changes = validated.bundle.state.iter();
        self.blocks.push(Block {
            header: block.header.clone(),
            transactions: block.body.transactions().map(|tx| tx.encoded_2718().into()).collect(),
            receipts: validated.executed.result.receipts.clone(),
            changes: changes.map(|(address, change)| (*address, account(change))).collect(),
        });
    }
}

fn account(change: &BundleAccount) -> Option<Account> {
    let info = change.info.as_ref()?;
    let slots = change.storage.iter().map(|(key, slot)| ((*key).into(), slot.present_value.into()));
    Some(Account { balance: info.balance, nonce: U64::from(info.nonce), storage: slots.collect() })
}
