//! The state before a block: one map of accounts, or geth's list of one for each transaction.

use super::{Cause, alloc, document, json::Json, node::Node, scalar::BareWord};
use crate::chain::world::Allocation;
use alloy_primitives::map::{AddressMap, Entry};

/// The part of the state before a block that a file gives.
#[derive(Debug)]
pub(crate) struct Prestate {
    pub(crate) accounts: AddressMap<Allocation>,
    /// In a list of traces, the transaction in which each account is first seen. A slot that such a
    /// list lacks is unknown, and one that a map lacks holds zero.
    pub(crate) first_seen: Option<AddressMap<usize>>,
}

pub(super) fn read(node: Node<'_>) -> Result<Prestate, Cause> {
    if !matches!(node.json(), Json::List(_)) {
        return Ok(Prestate { accounts: accounts(node)?, first_seen: None });
    }
    // A later sight of an account or a slot may show what an earlier transaction wrote.
    let (mut first_sights, mut first_seen) = (AddressMap::default(), AddressMap::default());
    for (index, trace) in node.items()?.enumerate() {
        for (address, account) in accounts(document::unwrap_reply(trace)?)? {
            match first_sights.entry(address) {
                Entry::Vacant(unseen) => {
                    unseen.insert(account);
                    first_seen.insert(address, index);
                }
                Entry::Occupied(mut seen) => {
                    for (key, value) in account.storage {
                        seen.get_mut().storage.entry(key).or_insert(value);
                    }
                }
            }
        }
    }
    Ok(Prestate { accounts: first_sights, first_seen: Some(first_seen) })
}

fn accounts(node: Node<'_>) -> Result<AddressMap<Allocation>, Cause> {
    if node.get("pre")?.is_some() && node.get("post")?.is_some() {
        return Err(node.error("this trace omits what was only read; trace without `diffMode`"));
    }
    alloc::read(node, BareWord::Decimal)
}
