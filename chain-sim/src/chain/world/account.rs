//! An account in a world, and what a block changes of it.

use super::index::PersistentMap;
use alloy_primitives::{B256, U256, map::FbBuildHasher};
use revm::database::BundleAccount;

#[derive(Clone, Debug)]
pub(super) struct Account {
    pub(super) balance: U256,
    pub(super) nonce: u64,
    pub(super) code_hash: B256,
    /// Holds no zeros.
    pub(super) storage: PersistentMap<U256, U256, FbBuildHasher<32>>,
}

impl Account {
    pub(super) fn slot(&self, key: &U256) -> U256 {
        self.storage.get(key).copied().unwrap_or_default()
    }

    pub(super) fn first_difference(&self, expected: &Self) -> Option<String> {
        fn differ<T: PartialEq + std::fmt::Display>(name: &str, a: T, b: T) -> Option<String> {
            (a != b).then(|| format!("{name} is {a}, but should be {b}"))
        }
        differ("balance", self.balance, expected.balance)
            .or_else(|| differ("nonce", self.nonce, expected.nonce))
            .or_else(|| differ("code hash", self.code_hash, expected.code_hash))
            .or_else(|| {
                let keys = self.storage.iter().chain(expected.storage.iter()).map(|(key, _)| key);
                let key = keys.filter(|key| self.slot(key) != expected.slot(key)).min()?;
                differ(&format!("slot {key:#x}"), self.slot(key), expected.slot(key))
            })
    }
}

/// An account after a block.
#[derive(Debug)]
pub(super) struct AccountUpdate {
    pub(super) balance: U256,
    pub(super) nonce: u64,
    pub(super) code_hash: B256,
    /// Whether the slots that it had are gone.
    pub(super) wiped: bool,
    /// Zero deletes a slot.
    pub(super) slots: Vec<(U256, U256)>,
}

impl AccountUpdate {
    pub(super) fn new(account: &BundleAccount) -> Option<Self> {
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

    pub(super) fn made_to(self, before: Option<Account>) -> Account {
        let Self { balance, nonce, code_hash, wiped, slots } = self;
        let mut storage = before.filter(|_| !wiped).map(|it| it.storage).unwrap_or_default();
        for (key, value) in slots {
            storage.edit(key, |_| Some(value).filter(|value| !value.is_zero()));
        }
        Account { balance, nonce, code_hash, storage }
    }
}
