//! A block's changes to a world.

use super::{Account, World, root::StateTrie};
use alloy_primitives::{Address, B256, KECCAK256_EMPTY, U256, map::B256Map};
use revm::{
    bytecode::Bytecode,
    database::{BundleAccount, BundleState},
};
use std::sync::{Arc, OnceLock};

/// Changes that are worked out but not yet made, so that a wrong root can still refuse them.
#[derive(Debug, Default)]
pub struct Update {
    /// `None` deletes the account.
    pub(super) accounts: Vec<(Address, Option<Change>)>,
    code: B256Map<Bytecode>,
    /// The root before and the trie after, once a root has been asked for.
    pub(super) hashed: OnceLock<(B256, StateTrie)>,
}

/// An account after a block.
#[derive(Debug)]
pub(super) struct Change {
    pub(super) balance: U256,
    pub(super) nonce: u64,
    pub(super) code_hash: B256,
    /// Whether the slots that it had are gone.
    pub(super) wiped: bool,
    /// Zero deletes a slot.
    pub(super) slots: Vec<(U256, U256)>,
}

impl World {
    /// Works out what `bundle`, made by executing on this world, changes.
    pub fn stage(&self, bundle: &BundleState) -> Update {
        let accounts = bundle.state.iter().map(|(address, after)| (*address, Change::new(after)));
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

impl Change {
    fn new(account: &BundleAccount) -> Option<Self> {
        let info = account.info.as_ref()?;
        let slots = account.storage.iter().map(|(key, slot)| (*key, slot.present_value));
        Some(Self {
            balance: info.balance,
            nonce: info.nonce,
            code_hash: info.code_hash,
            wiped: account.was_destroyed(),
            slots: slots.collect(),
        })
    }

    fn made_to(self, before: Option<Account>) -> Account {
        let Self { balance, nonce, code_hash, wiped, slots } = self;
        let mut storage = before.filter(|_| !wiped).map(|it| it.storage).unwrap_or_default();
        for (key, value) in slots {
            storage.edit(key, |_| Some(value).filter(|value| !value.is_zero()));
        }
        Account { balance, nonce, code_hash, storage }
    }
}
