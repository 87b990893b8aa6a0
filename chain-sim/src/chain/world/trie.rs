//! A Merkle Patricia trie that is never edited: a batch of edits makes a new one, which shares
//! every subtree that they leave alone.

mod node;
#[cfg(test)]
mod tests;

use alloy_primitives::{B256, keccak256};
use alloy_rlp::Encodable;
use alloy_trie::EMPTY_ROOT_HASH;
use node::{Body, Children, KEY_NIBBLES, TrieNode};
use rayon::prelude::*;
use std::{array, fmt, sync::Arc};

/// Fewer edits than this take less time than handing them to another thread.
const PARALLEL_EDITS: usize = 64;

/// A key and its new value. `None` deletes it.
pub(super) type TrieEdit<V> = (B256, Option<V>);

/// Values by their hashed keys. A clone takes constant time.
#[derive(Clone)]
pub(super) struct Trie<V>(Option<Arc<TrieNode<V>>>);

impl<V> Default for Trie<V> {
    fn default() -> Self {
        Self(None)
    }
}

impl<V> fmt::Debug for Trie<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Trie").field(&self.root()).finish()
    }
}

impl<V> Trie<V> {
    pub(super) fn root(&self) -> B256 {
        let Some(node) = &self.0 else { return EMPTY_ROOT_HASH };
        // Unlike any other node, the root is hashed however short it is.
        node.reference.as_hash().unwrap_or_else(|| keccak256(node.reference.as_slice()))
    }

    pub(super) fn get(&self, key: &B256) -> Option<&V> {
        let mut node = self.0.as_ref()?;
        loop {
            match &node.body {
                Body::Leaf(value) => return (node.key == *key).then_some(value),
                Body::Branch(children) => node = children[nibble(key, node.end())].as_ref()?,
            }
        }
    }
}

impl<V: Clone + Encodable + Send + Sync> Trie<V> {
    /// This trie after `edits`, whose keys must be distinct.
    pub(super) fn with(&self, mut edits: Vec<TrieEdit<V>>) -> Self {
        edits.par_sort_unstable_by(|(a, _), (b, _)| a.cmp(b));
        debug_assert!(edits.is_sorted_by(|(a, _), (b, _)| a < b));
        Self(merge(self.0.as_ref(), 0, &edits))
    }
}

/// The subtree that holds `old` and the sorted `edits`, all of whose keys agree up to `start`.
///
/// It takes the whole batch down at once, so a node is copied and hashed once however many edits
/// pass through it.
fn merge<V: Clone + Encodable + Send + Sync>(
    old: Option<&Arc<TrieNode<V>>>,
    start: usize,
    edits: &[TrieEdit<V>],
) -> Option<Arc<TrieNode<V>>> {
    let (Some((first, value)), Some((last, _))) = (edits.first(), edits.last()) else {
        return old.map(|node| node.starting_at(start));
    };
    let with_old = old.map_or(KEY_NIBBLES, |node| shared(first, &node.key).min(node.end()));
    let fork = shared(first, last).min(with_old);
    if fork == KEY_NIBBLES {
        return value.clone().map(|value| TrieNode::new(*first, start, fork, Body::Leaf(value)));
    }

    let mut parts: [_; 16] = array::from_fn(|_| (None, &edits[..0]));
    match old.map(|node| (node, &node.body)) {
        Some((node, Body::Branch(children))) if node.end() == fork => {
            node::prefetch(children);
            parts.iter_mut().zip(children).for_each(|(part, child)| part.0 = child.as_ref());
        }
        Some((node, _)) => parts[nibble(&node.key, fork)].0 = old,
        None => {}
    }
    for group in edits.chunk_by(|(a, _), (b, _)| nibble(a, fork) == nibble(b, fork)) {
        parts[nibble(&group[0].0, fork)].1 = group;
    }
    let child = |(old, edits)| merge(old, fork + 1, edits);
    let mut children = Children::default();
    if edits.len() < PARALLEL_EDITS {
        children = parts.map(child);
    } else {
        children.par_iter_mut().zip(parts).for_each(|(slot, part)| *slot = child(part));
    }

    let mut left = children.iter().flatten();
    match (left.next()?, left.next()) {
        (only, None) => Some(only.starting_at(start)),
        _ => Some(TrieNode::new(*first, start, fork, Body::Branch(children))),
    }
}

fn nibble(key: &B256, index: usize) -> usize {
    usize::from(if index.is_multiple_of(2) { key[index / 2] >> 4 } else { key[index / 2] & 0xf })
}

/// How many nibbles two keys begin with alike.
fn shared(a: &B256, b: &B256) -> usize {
    let byte = a.iter().zip(b).position(|(a, b)| a != b);
    byte.map_or(KEY_NIBBLES, |byte| 2 * byte + usize::from(a[byte] >> 4 == b[byte] >> 4))
}
