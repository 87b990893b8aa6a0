//! A node of the trie, and its hash.

use alloy_primitives::B256;
use alloy_rlp::Encodable;
use alloy_trie::{
    Nibbles, TrieMask,
    nodes::{BranchNodeRef, ExtensionNodeRef, LeafNodeRef, RlpNode},
};
use std::{hint::black_box, sync::Arc};

pub(super) const KEY_NIBBLES: usize = 64;
/// The RLP of a branch with sixteen hashes, which no other node exceeds.
const LONGEST_NODE: usize = 532;

pub(super) type Children<V> = [Option<Arc<TrieNode<V>>>; 16];

/// A leaf, or a branch together with the extension above it if it needs one. It stands for the
/// nibbles `start..end` of `key`.
///
/// The order of the fields puts what a parent needs of a child beside the count of its `Arc`, so
/// that sharing a child and hashing over it cost one cache miss between them.
#[repr(C)]
pub(super) struct TrieNode<V> {
    /// What the parent's RLP holds: the hash, or the node itself if that is shorter.
    pub(super) reference: RlpNode,
    start: u8,
    end: u8,
    /// Of a branch, only the nibbles before `end` count.
    pub(super) key: B256,
    pub(super) body: Body<V>,
}

#[derive(Clone)]
pub(super) enum Body<V> {
    Leaf(V),
    /// At least two, by their nibble at `end`.
    Branch(Children<V>),
}

impl<V> TrieNode<V> {
    pub(super) fn end(&self) -> usize {
        self.end.into()
    }
}

impl<V: Clone + Encodable> TrieNode<V> {
    /// Makes a node and hashes it.
    pub(super) fn new(key: B256, start: usize, end: usize, body: Body<V>) -> Arc<Self> {
        let reference = body.reference(&Nibbles::unpack(key).slice(start..end));
        Arc::new(Self { reference, start: start as u8, end: end as u8, key, body })
    }

    /// This node under a parent that forks just before `start`.
    pub(super) fn starting_at(self: &Arc<Self>, start: usize) -> Arc<Self> {
        if usize::from(self.start) == start {
            return Arc::clone(self);
        }
        Self::new(self.key, start, self.end(), self.body.clone())
    }
}

impl<V: Encodable> Body<V> {
    fn reference(&self, path: &Nibbles) -> RlpNode {
        let mut rlp = Vec::with_capacity(LONGEST_NODE);
        let children = match self {
            Self::Leaf(value) => {
                return LeafNodeRef::new(path, &alloy_rlp::encode(value)).rlp(&mut rlp);
            }
            Self::Branch(children) => children,
        };
        let (mut references, mut mask) = (Vec::with_capacity(children.len()), TrieMask::default());
        for (nibble, child) in (0..).zip(children) {
            if let Some(child) = child {
                references.push(child.reference.clone());
                mask.set_bit(nibble);
            }
        }
        let branch = BranchNodeRef::new(&references, mask).rlp(&mut rlp);
        if path.is_empty() {
            return branch;
        }
        rlp.clear();
        ExtensionNodeRef::new(path, &branch).rlp(&mut rlp)
    }
}

/// Brings the children into the cache. The misses of plain loads overlap, while those of the atomic
/// increments that share the children would each be waited for.
pub(super) fn prefetch<V>(children: &Children<V>) {
    let touch = |child: &Arc<TrieNode<V>>| Arc::strong_count(child) ^ child.end();
    black_box(children.iter().flatten().map(touch).fold(0, |all, one| all ^ one));
}
