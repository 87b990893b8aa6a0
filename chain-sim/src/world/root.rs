//! The state root: a world's accounts and slots as tries.

use super::{
    Account, World,
    trie::Trie,
    update::{Change, Update},
};
use alloy_primitives::{Address, B256, U256, keccak256};
use alloy_rlp::{BufMut, Encodable};
use alloy_trie::TrieAccount;
use rayon::prelude::*;

/// The least work that is handed to another thread: accounts, which may have slots, and bare keys.
const ACCOUNTS_PER_TASK: usize = 8;
const SLOTS_PER_TASK: usize = 128;

pub(super) type StateTrie = Trie<Leaf>;

/// An account in the state trie.
#[derive(Clone)]
pub(super) struct Leaf {
    balance: U256,
    nonce: u64,
    code_hash: B256,
    storage: Trie<U256>,
}

impl World {
    /// The root of the state trie. It means something only if this world is a whole state.
    ///
    /// The first call builds the trie, for this world and its clones, on rayon's current pool.
    pub fn state_root(&self) -> B256 {
        self.trie().root()
    }

    /// The state root that [`apply`](Self::apply) would leave. Only the paths to what changed are
    /// hashed, and `apply` does not hash them again.
    pub fn state_root_after(&self, update: &Update) -> B256 {
        self.trie_after(update).root()
    }

    fn trie(&self) -> &StateTrie {
        self.trie.get().unwrap_or_else(|| {
            // Not inside `get_or_init`: a rayon thread that waits there may take up a task that
            // wants this very trie.
            let accounts = Vec::from_iter(self.accounts.iter());
            let leaves = accounts.into_par_iter().with_min_len(ACCOUNTS_PER_TASK);
            let leaves =
                leaves.map(|(address, account)| (keccak256(address), Some(account.into())));
            let trie = Trie::default().with(leaves.collect());
            self.trie.get_or_init(|| trie)
        })
    }

    pub(super) fn trie_after(&self, update: &Update) -> StateTrie {
        let before = self.trie();
        if let Some((_, after)) = update.hashed.get().filter(|(root, _)| *root == before.root()) {
            return after.clone();
        }
        let edit = |(address, change): &(Address, Option<Change>)| {
            let key = keccak256(address);
            let leaf =
                change.as_ref().map(|&Change { balance, nonce, code_hash, wiped, ref slots }| {
                    let kept = if wiped { None } else { before.get(&key) };
                    let storage = kept.map(|leaf| leaf.storage.clone()).unwrap_or_default();
                    Leaf { balance, nonce, code_hash, storage: with_slots(&storage, slots) }
                });
            (key, leaf)
        };
        let edits = update.accounts.par_iter().with_min_len(ACCOUNTS_PER_TASK).map(edit);
        let after = before.with(edits.collect());
        update.hashed.get_or_init(|| (before.root(), after.clone()));
        after
    }
}

fn with_slots(storage: &Trie<U256>, slots: &[(U256, U256)]) -> Trie<U256> {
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
