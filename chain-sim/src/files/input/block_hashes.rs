//! An object from block numbers to their hashes.

use super::{Cause, node::Node, scalar};
use alloy_primitives::B256;
use std::collections::BTreeMap;

/// Refuses a hash for the number of `parent` that is not its hash.
pub(super) fn read(
    node: Node<'_>,
    parent: Option<(u64, B256)>,
) -> Result<BTreeMap<u64, B256>, Cause> {
    let mut hashes = BTreeMap::new();
    for (key, entry) in node.entries()? {
        let number = scalar::number(key).ok().and_then(|number| u64::try_from(number).ok());
        let number = number.ok_or_else(|| entry.error("the key is not a block number"))?;
        let hash = entry.parse()?;
        if hashes.insert(number, hash).is_some_and(|earlier| earlier != hash) {
            return Err(entry.error("the block is given twice, with different hashes"));
        }
        if let Some((_, parent)) = parent.filter(|parent| parent.0 == number && parent.1 != hash) {
            return Err(entry.expected(format_args!("the parent hash {parent}")));
        }
    }
    Ok(hashes)
}
