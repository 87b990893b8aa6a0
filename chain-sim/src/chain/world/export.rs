//! A world's accounts in the form that files hold.

use super::{Allocation, World};
use alloy_primitives::{Address, B256, Bytes, U64, U256};
use serde::{Serialize, Serializer};
use std::collections::BTreeMap;

/// Accounts in order of address, so that a file is the same each time that it is written.
pub type Allocations = BTreeMap<Address, Allocation>;

impl World {
    /// Every account.
    pub fn allocations(&self) -> Allocations {
        let accounts = self.accounts.iter().map(|(address, account)| {
            let code = self.code.get(&account.code_hash).map(|code| code.original_bytes());
            let storage = account.storage.iter().map(|(key, value)| (*key, *value)).collect();
            let (balance, nonce) = (account.balance, account.nonce);
            (*address, Allocation { balance, nonce, code: code.unwrap_or_default(), storage })
        });
        accounts.collect()
    }
}

impl Allocation {
    /// Whether it has no wei, nonce or code (EIP-161).
    pub fn is_empty(&self) -> bool {
        self.balance.is_zero() && self.nonce == 0 && self.code.is_empty()
    }
}

/// As geth writes an account: the balance, and whatever else is not zero.
impl Serialize for Allocation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Written<'a> {
            balance: U256,
            #[serde(skip_serializing_if = "U64::is_zero")]
            nonce: U64,
            #[serde(skip_serializing_if = "Option::is_none")]
            code: Option<&'a Bytes>,
            #[serde(skip_serializing_if = "BTreeMap::is_empty")]
            storage: BTreeMap<B256, B256>,
        }
        let slots = self.storage.iter().filter(|(_, value)| !value.is_zero());
        let written = Written {
            balance: self.balance,
            nonce: U64::from(self.nonce),
            code: Some(&self.code).filter(|code| !code.is_empty()),
            storage: slots.map(|(key, value)| ((*key).into(), (*value).into())).collect(),
        };
        written.serialize(serializer)
    }
}
