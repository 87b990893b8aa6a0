//! Accounts by address: the shape of a genesis `alloc`, a test's `pre` and a traced prestate.

use super::{
    Cause,
    json::Json,
    node::Node,
    scalar::{self, BareWord},
};
use crate::chain::world::Allocation;
use alloy_primitives::{B256, U256, keccak256, map::AddressMap};
use revm::primitives::StorageKeyMap;

/// The last four say nothing about the state, but geth writes or accepts them.
const FIELDS: [&str; 9] = [
    "balance",
    "nonce",
    "code",
    "storage",
    "codeHash",
    "secretKey",
    "address",
    "comment",
    "_comment",
];

pub(super) fn read(node: Node<'_>, bare: BareWord) -> Result<AddressMap<Allocation>, Cause> {
    let mut accounts = AddressMap::default();
    for (key, entry) in node.entries()? {
        let address = scalar::address(key)
            .ok_or_else(|| entry.error("the key is not an address of 20 bytes in hex"))?;
        if accounts.insert(address, account(entry, bare)?).is_some() {
            return Err(entry.error("the account is given twice"));
        }
    }
    Ok(accounts)
}

fn account(node: Node<'_>, bare: BareWord) -> Result<Allocation, Cause> {
    // Tracers leave out what is zero, so a misspelt field would otherwise pass for zero. In a genesis
    // geth needs the balance, and passes over the fields that it does not know.
    let is_lenient = matches!(bare, BareWord::Hex) && node.get("balance")?.is_some();
    for (key, value) in node.entries()?.filter(|_| !is_lenient) {
        if !FIELDS.iter().any(|field| field.eq_ignore_ascii_case(key)) {
            return Err(value.error("unknown field; an account has balance, nonce, code, storage"));
        }
    }
    let account = Allocation {
        balance: node.or_default("balance")?,
        nonce: node.or_default("nonce")?,
        code: node.or_default("code")?,
        storage: node.get("storage")?.map(|n| storage(n, bare)).transpose()?.unwrap_or_default(),
    };
    let code_hash = node.optional::<B256>("codeHash")?.filter(|hash| !hash.is_zero());
    if code_hash.is_some_and(|hash| hash != keccak256(&account.code)) {
        return Err(node.error("`code` is missing or does not match `codeHash`"));
    }
    Ok(account)
}

fn storage(node: Node<'_>, bare: BareWord) -> Result<StorageKeyMap<U256>, Cause> {
    let mut slots = StorageKeyMap::default();
    for (key, entry) in node.entries()? {
        let key = scalar::word(key, bare)
            .map_err(|expected| entry.error(format_args!("the key is not {expected}")))?;
        let value = match entry.json() {
            Json::Text(text) => scalar::word(text.trim(), bare).map_err(|e| entry.expected(e))?,
            _ => entry.parse()?,
        };
        if slots.insert(key, value).is_some_and(|earlier| earlier != value) {
            return Err(entry.error("the slot is given twice, with different values"));
        }
    }
    Ok(slots)
}
