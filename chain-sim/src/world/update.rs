//! A block's changes to a world, and the state root with or without them.

use super::{Account, World};
use alloy_primitives::{B256, map::AddressMap};
use alloy_trie::{
    TrieAccount,
    root::{state_root_unhashed, storage_root_unhashed},
};
use revm::{
    bytecode::Bytecode,
    database::{BundleAccount, BundleState},
};
use std::sync::OnceLock;

/// Changes that are worked out but not yet made, so that a wrong root can still refuse them.
#[derive(Debug, Default)]
pub struct Update {
    /// `None` deletes the account.
    accounts: AddressMap<Option<Account>>,
    code: Vec<(B256, Bytecode)>,
}

impl World {
    /// The root of the state trie. It means something only if this world is a whole state.
    pub fn state_root(&self) -> B256 {
        self.state_root_after(&Update::default())
    }

    /// Works out what `bundle`, made by executing on this world, changes.
    pub fn stage(&self, bundle: &BundleState) -> Update {
        let accounts = bundle.state.iter();
        Update {
            accounts: accounts
                .map(|(address, change)| (*address, changed(self.accounts.get(address), change)))
                .collect(),
            code: bundle.contracts.iter().map(|(hash, code)| (*hash, code.clone())).collect(),
        }
    }

    /// The state root that [`apply`](Self::apply) would leave. The account trie is built anew; the
    /// storage tries of unchanged accounts are not.
    pub fn state_root_after(&self, update: &Update) -> B256 {
        let kept = self.accounts.iter().filter(|(key, _)| !update.accounts.contains_key(*key));
        let new = update.accounts.iter().filter_map(|(key, new)| Some((key, new.as_ref()?)));
        state_root_unhashed(kept.chain(new).map(|(address, account)| (*address, leaf(account))))
    }

    /// Makes the changes that [`stage`](Self::stage) worked out.
    pub fn apply(&mut self, update: Update) {
        for (address, account) in update.accounts {
            match account {
                Some(account) => self.accounts.insert(address, account),
                None => self.accounts.remove(&address),
            };
        }
        self.code.extend(update.code);
    }
}

fn changed(before: Option<&Account>, change: &BundleAccount) -> Option<Account> {
    let info = change.info.as_ref()?;
    let before = before.filter(|_| !change.was_destroyed());
    let (mut storage, mut storage_root) = before
        .map(|account| (account.storage.clone(), account.storage_root.clone()))
        .unwrap_or_default();
    for (key, slot) in &change.storage {
        storage_root = OnceLock::new();
        if slot.present_value.is_zero() {
            storage.remove(key);
        } else {
            storage.insert(*key, slot.present_value);
        }
    }
    let (balance, nonce, code_hash) = (info.balance, info.nonce, info.code_hash);
    Some(Account { balance, nonce, code_hash, storage, storage_root })
}

fn leaf(account: &Account) -> TrieAccount {
    let storage_root = *account.storage_root.get_or_init(|| {
        storage_root_unhashed(account.storage.iter().map(|(key, value)| ((*key).into(), *value)))
    });
    let Account { nonce, balance, code_hash, .. } = *account;
    TrieAccount { nonce, balance, storage_root, code_hash }
}
