//! A block's changes to a world, and the state root before and after them.

use super::root::{ACCOUNTS_PER_TASK, Leaf, StateTrie, with_slots};
use super::{World, account::AccountUpdate, trie::Trie};
use alloy_primitives::{Address, B256, KECCAK256_EMPTY, keccak256, map::B256Map};
use rayon::prelude::*;
use revm::{bytecode::Bytecode, database::BundleState};
use std::sync::{Arc, OnceLock};

/// Changes that are worked out but not yet made, so that a wrong root can still refuse them.
#[derive(Debug, Default)]
pub struct Update {
    /// `None` deletes the account.
    pub(super) accounts: Vec<(Address, Option<AccountUpdate>)>,
    code: B256Map<Bytecode>,
    /// The root before and the trie after, once a root has been asked for.
    pub(super) hashed: OnceLock<(B256, StateTrie)>,
}

impl World {
    /// Works out what `bundle`, made by executing on this world, changes.
    pub fn stage(&self, bundle: &BundleState) -> Update {
        let accounts =
            bundle.state.iter().map(|(address, after)| (*address, AccountUpdate::new(after)));
        Update {
            accounts: accounts.collect(),
            code: bundle.contracts.iter().map(|(hash, code)| (*hash, code.clone())).collect(),
            hashed: OnceLock::new(),
        }
    }

    /// Makes the changes that [`stage`](Self::stage) worked out. Clones stay as they were.
    pub fn apply(&mut self, update: Update) {
        // A world that has never been asked for a root goes on without a trie.
        let is_hashed = self.trie.get().is_some();
        let trie = is_hashed.then(|| self.trie_after(&update));
        self.trie = Arc::new(trie.map_or_else(OnceLock::new, OnceLock::from));

        let mut released = Vec::new();
        for (address, change) in update.accounts {
            self.accounts.edit(address, |before| {
                let old = before.as_ref().map_or(KECCAK256_EMPTY, |account| account.code_hash);
                let new = change.as_ref().map_or(KECCAK256_EMPTY, |change| change.code_hash);
                if old != new {
                    self.code.acquire(new, || update.code.get(&new).cloned());
                    released.push(old);
                }
                change.map(|change| change.made_to(before))
            });
        }
        // Last, since one account may give up the code that another takes on.
        released.into_iter().for_each(|hash| self.code.release(hash));
    }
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

    fn trie_after(&self, update: &Update) -> StateTrie {
        let before = self.trie();
        if let Some((_, after)) = update.hashed.get().filter(|(root, _)| *root == before.root()) {
            return after.clone();
        }
        let edit = |(address, change): &(Address, Option<AccountUpdate>)| {
            let key = keccak256(address);
            let leaf = change.as_ref().map(
                |&AccountUpdate { balance, nonce, code_hash, wiped, ref slots }| {
                    let kept = if wiped { None } else { before.get(&key) };
                    let storage = kept.map(|leaf| leaf.storage.clone()).unwrap_or_default();
                    Leaf { balance, nonce, code_hash, storage: with_slots(&storage, slots) }
                },
            );
            (key, leaf)
        };
        let edits = update.accounts.par_iter().with_min_len(ACCOUNTS_PER_TASK).map(edit);
        let after = before.with(edits.collect());
        update.hashed.get_or_init(|| (before.root(), after.clone()));
        after
    }
}
