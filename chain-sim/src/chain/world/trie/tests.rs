use super::*;
use alloy_primitives::U256;
use alloy_trie::root::storage_root;
use proptest::{collection, option, prelude::*};
use std::collections::{BTreeMap, HashSet};

/// Keys that differ in a few nibbles only, at both ends and between. So they recur, share long
/// prefixes, and make nodes short enough to be inlined.
fn key() -> impl Strategy<Value = B256> {
    let byte = || prop::sample::select(&[0x00, 0x00, 0x00, 0x01, 0x10, 0xf1][..]);
    let alike = [byte(), byte(), byte(), byte()].prop_map(|bytes| {
        let mut key = B256::ZERO;
        [key[0], key[13], key[30], key[31]] = bytes;
        key
    });
    prop_oneof![9 => alike, 1 => any::<[u8; 32]>().prop_map(B256::from)]
}

/// Of every length, so that nodes fall on both sides of the 32 bytes at which they are hashed.
fn value() -> impl Strategy<Value = U256> {
    prop_oneof![(1..4_u8).prop_map(U256::from), (0..256_usize).prop_map(|bit| U256::ONE << bit)]
}

fn batch() -> impl Strategy<Value = BTreeMap<B256, Option<U256>>> {
    let of = |size| collection::vec((key(), option::weighted(0.6, value())), size);
    prop_oneof![6 => of(0..5), 1 => of(PARALLEL_EDITS..4 * PARALLEL_EDITS)]
        .prop_map(BTreeMap::from_iter)
}

fn nodes(node: &Arc<TrieNode<U256>>) -> Vec<&Arc<TrieNode<U256>>> {
    match &node.body {
        Body::Leaf(_) => vec![node],
        Body::Branch(children) => children.iter().flatten().flat_map(nodes).chain([node]).collect(),
    }
}

proptest! {
    #[test]
    fn every_version_has_the_root_of_alloy_trie_whatever_follows(
        batches in collection::vec(batch(), 1..10),
        stride in 1..40_usize,
    ) {
        let mut versions = vec![(Trie::default(), BTreeMap::new())];
        let add = |versions: &mut Vec<(Trie<_>, BTreeMap<_, _>)>, edits: Vec<TrieEdit<U256>>| {
            let (trie, mut model) = versions[versions.len() - 1].clone();
            for &(key, value) in &edits {
                match value {
                    Some(value) => model.insert(key, value),
                    None => model.remove(&key),
                };
            }
            versions.push((trie.with(edits), model));
        };
        for batch in &batches {
            add(&mut versions, batch.clone().into_iter().rev().collect());
        }
        // Then it is emptied, so that every branch collapses.
        let left = Vec::from_iter(versions[batches.len()].1.keys().map(|key| (*key, None)));
        left.chunks(stride).for_each(|edits| add(&mut versions, edits.to_vec()));

        for (trie, model) in &versions {
            prop_assert_eq!(trie.root(), storage_root(model.clone()));
            for key in batches.iter().flat_map(BTreeMap::keys) {
                prop_assert_eq!(trie.get(key), model.get(key));
            }
        }
    }
}

#[test]
fn short_leaves_and_branches_are_inlined() {
    let entries = [0x00, 0x01, 0x10].map(|last| (B256::with_last_byte(last), U256::ONE));
    let trie = Trie::default().with(entries.map(|(key, value)| (key, Some(value))).into());
    let nodes = nodes(trie.0.as_ref().unwrap());
    assert_eq!(nodes.iter().filter(|node| !node.reference.is_hash()).count(), 4);
    assert_eq!(trie.root(), storage_root(entries));
}

#[test]
fn an_edit_makes_only_the_nodes_on_its_path() {
    let edit = |number: u32, value| (keccak256(number.to_be_bytes()), value);
    let old = Trie::default().with((0..20_000).map(|n| edit(n, Some(U256::ONE))).collect());
    let kept: HashSet<_> = nodes(old.0.as_ref().unwrap()).into_iter().map(Arc::as_ptr).collect();
    for edit in [edit(7, Some(U256::MAX)), edit(7, None), edit(20_000, Some(U256::ONE))] {
        let new = old.with(vec![edit]);
        let nodes = nodes(new.0.as_ref().unwrap());
        let made = nodes.iter().filter(|node| !kept.contains(&Arc::as_ptr(node))).count();
        assert!((3..=8).contains(&made), "{made}");
    }
}
