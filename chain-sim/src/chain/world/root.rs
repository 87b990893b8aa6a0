//! The state root: a world's accounts and slots as tries.

use super::{account::Account, trie::Trie};
use alloy_primitives::{B256, U256, keccak256};
use alloy_rlp::{BufMut, Encodable};
use alloy_trie::TrieAccount;
use rayon::prelude::*;

/// The least work that is handed to another thread: accounts, which may have slots, and bare keys.
pub(super) const ACCOUNTS_PER_TASK: usize = 8;
const SLOTS_PER_TASK: usize = 128;

pub(super) type StateTrie = Trie<Leaf>;

/// An account in the state trie.
#[derive(Clone)]
pub(super) struct Leaf {
    pub(super) balance: U256,
    pub(super) nonce: u64,
    pub(super) code_hash: B256,
    pub(super) storage: Trie<U256>,
}

pub(super) fn with_slots(storage: &Trie<U256>, slots: &[(U256, U256)]) -> Trie<U256> {
    if slots.is_empty() {
        return storage.clone();
    }
    let edit = |&(key, value): &(U256, U256)| {
        (keccak256(B256::from(key)), Some(value).filter(|value| !value.is_zero()))
    };
    storage.with(slots.par_iter().with_min_len(SLOTS_PER_TASK).map(edit).collect())
}

impl From<&Account> for Leaf {
    fn from(&Account { balance, nonce, code_hash, ref storage }: &Account) -> Self {
        let slots = Vec::from_iter(storage.iter().map(|(key, value)| (*key, *value)));
        Self { balance, nonce, code_hash, storage: with_slots(&Trie::default(), &slots) }
    }
}

impl Leaf {
    fn fields(&self) -> TrieAccount {
        let Self { balance, nonce, code_hash, ref storage } = *self;
        TrieAccount { nonce, balance, storage_root: storage.root(), code_hash }
    }
}

impl Encodable for Leaf {
    fn encode(&self, out: &mut dyn BufMut) {
        self.fields().encode(out);
    }

    fn length(&self) -> usize {
        self.fields().length()
    }
}
