//! The state before a block: one map of accounts, or geth's list of one for each transaction.

use super::{
    Cause, alloc,
    json::{self, Json},
    node::Node,
    scalar::BareWord,
};
use crate::world::Allocation;
use alloy_primitives::map::{AddressMap, Entry};

pub(super) fn read(node: Node<'_>) -> Result<AddressMap<Allocation>, Cause> {
    if !matches!(node.json(), Json::List(_)) {
        return accounts(node);
    }
    // A later sight of an account or a slot may show what an earlier transaction wrote.
    let mut first_sights = AddressMap::default();
    for trace in node.items()? {
        for (address, account) in accounts(json::unwrap_reply(trace)?)? {
            match first_sights.entry(address) {
                Entry::Vacant(unseen) => drop(unseen.insert(account)),
                Entry::Occupied(mut seen) => {
                    for (key, value) in account.storage {
                        seen.get_mut().storage.entry(key).or_insert(value);
                    }
                }
            }
        }
    }
    Ok(first_sights)
}

fn accounts(node: Node<'_>) -> Result<AddressMap<Allocation>, Cause> {
    if node.get("pre")?.is_some() && node.get("post")?.is_some() {
        return Err(node.error("this trace omits what was only read; trace without `diffMode`"));
    }
    alloc::read(node, BareWord::Decimal)
}
