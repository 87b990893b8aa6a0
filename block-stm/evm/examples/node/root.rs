//! The state root, from the whole state each time. A real node keeps a trie.

use alloy_consensus::{
    TrieAccount,
    proofs::{state_root_unhashed, storage_root_unhashed},
};
use alloy_primitives::{Address, B256, KECCAK256_EMPTY, U256};
use revm::{database::BundleState, state::AccountInfo};
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Accounts(pub(crate) BTreeMap<Address, Account>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Account {
    pub(crate) nonce: u64,
    pub(crate) balance: U256,
    pub(crate) code_hash: B256,
    /// Holds no zeros.
    pub(crate) storage: BTreeMap<U256, U256>,
}

impl Accounts {
    /// The account at `address`, which is added if need be.
    pub(crate) fn entry(&mut self, address: Address) -> &mut Account {
        let (balance, code_hash) = (U256::ZERO, KECCAK256_EMPTY);
        let empty = Account { nonce: 0, balance, code_hash, storage: BTreeMap::new() };
        self.0.entry(address).or_insert(empty)
    }

    /// Sets an account's fields and the given slots.
    pub(crate) fn set(
        &mut self,
        address: Address,
        info: &AccountInfo,
        slots: impl IntoIterator<Item = (U256, U256)>,
    ) {
        let account = self.entry(address);
        (account.nonce, account.balance) = (info.nonce, info.balance);
        account.code_hash = info.code_hash;
        account.storage.extend(slots);
        account.storage.retain(|_, value| !value.is_zero());
    }

    pub(crate) fn with(mut self, bundle: &BundleState) -> Self {
        for (address, change) in &bundle.state {
            if change.was_destroyed() || change.info.is_none() {
                self.0.remove(address);
            }
            if let Some(info) = &change.info {
                let slots = change.storage.iter().map(|(key, slot)| (*key, slot.present_value));
                self.set(*address, info, slots);
            }
        }
        self
    }

    pub(crate) fn root(&self) -> B256 {
        state_root_unhashed(self.0.iter().map(|(address, account)| {
            let Account { nonce, balance, code_hash, ref storage } = *account;
            let slots = storage.iter().map(|(key, value)| (B256::from(*key), *value));
            let storage_root = storage_root_unhashed(slots);
            (*address, TrieAccount { nonce, balance, storage_root, code_hash })
        }))
    }
}
