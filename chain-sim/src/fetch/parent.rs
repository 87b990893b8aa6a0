//! The state after a block's parent, as a database that asks the node and keeps the answers.
//!
//! The traces spare it the requests for code and slots. Balances and nonces, which tracers have shown
//! wrongly in ways that no header could reveal, always come from the node's state.

use super::{Client, FetchError, client::quantity};
use crate::chain::world::{self, Allocation, Allocations};
use crate::files::input::reply;
use alloy_eips::{eip2935::HISTORY_STORAGE_ADDRESS, eip4788::BEACON_ROOTS_ADDRESS};
use alloy_primitives::{Address, B256, U256, map::AddressMap};
use revm::{Database, bytecode::Bytecode, database_interface::DBErrorMarker, state::AccountInfo};
use serde_json::json;
use std::{collections::BTreeMap, fmt};

pub(super) struct Parent<'a> {
    client: &'a Client,
    number: String,
    ancestors: &'a BTreeMap<u64, B256>,
    /// The first sight of each account and slot, as far as it is still believed.
    traced: AddressMap<Allocation>,
    /// All that has been read.
    pub(super) accounts: Allocations,
    /// The executor hands a database's error on only as text.
    pub(super) failure: Option<FetchError>,
}

#[derive(Debug, thiserror::Error)]
#[error("the node's state could not be read")]
pub(super) struct Unreadable;

impl DBErrorMarker for Unreadable {}

impl<'a> Parent<'a> {
    pub(super) fn new(
        client: &'a Client,
        number: u64,
        ancestors: &'a BTreeMap<u64, B256>,
        mut traced: AddressMap<Allocation>,
    ) -> Self {
        // A tracer sees these after the block's opening system calls.
        traced.retain(|address, _| {
            ![HISTORY_STORAGE_ADDRESS, BEACON_ROOTS_ADDRESS].contains(address)
        });
        let (number, accounts) = (quantity(number), Allocations::new());
        Self { client, number, ancestors, traced, accounts, failure: None }
    }

    /// Forgets all that the traces said. Returns whether they had said anything.
    pub(super) fn distrust_traces(&mut self) -> bool {
        self.accounts.retain(|address, _| !self.traced.contains_key(address));
        !std::mem::take(&mut self.traced).is_empty()
    }

    fn account(&mut self, address: Address) -> Result<Allocation, FetchError> {
        let params = || json!([address, self.number]);
        let balance = self.client.get("eth_getBalance", params(), reply::word)?;
        let nonce = self.client.get("eth_getTransactionCount", params(), reply::count)?;
        // Getting code raises an account's nonce, but for a contract made before Spurious Dragon.
        let is_as_before = |seen: &&Allocation| {
            seen.nonce == nonce
                && (nonce > 0
                    || seen.code.is_empty()
                    || (seen.balance == balance && !balance.is_zero()))
        };
        let code = match self.traced.get(&address).filter(is_as_before) {
            Some(seen) => seen.code.clone(),
            None => self.client.get("eth_getCode", params(), reply::bytes)?,
        };
        if self.traced.get(&address).is_some_and(|seen| seen.code != code) {
            self.traced.remove(&address);
        }
        Ok(Allocation { balance, nonce, code, ..Allocation::default() })
    }

    fn keep<T>(&mut self, read: Result<T, FetchError>) -> Result<T, Unreadable> {
        read.map_err(|error| {
            self.failure = Some(error);
            Unreadable
        })
    }
}

impl Database for Parent<'_> {
    type Error = Unreadable;

    /// A node shows an account that does not exist as an empty one.
    fn basic(&mut self, address: Address) -> Result<Option<AccountInfo>, Unreadable> {
        if !self.accounts.contains_key(&address) {
            let account = self.account(address);
            let account = self.keep(account)?;
            self.accounts.insert(address, account);
        }
        Ok(self.accounts.get(&address).filter(|it| !it.is_empty()).map(|it| {
            let code = world::analyse(it.code.clone());
            AccountInfo::new(it.balance, it.nonce, code.hash_slow(), code)
        }))
    }

    /// revm's `State` has loaded the account before.
    fn storage(&mut self, address: Address, key: U256) -> Result<U256, Unreadable> {
        let held = |account: Option<&Allocation>| account?.storage.get(&key).copied();
        let value = match held(self.accounts.get(&address)).or(held(self.traced.get(&address))) {
            Some(value) => value,
            None => {
                let params = json!([address, B256::from(key), self.number]);
                self.keep(self.client.get("eth_getStorageAt", params, reply::word))?
            }
        };
        self.accounts.entry(address).or_default().storage.insert(key, value);
        Ok(value)
    }

    /// An account comes with its code.
    fn code_by_hash(&mut self, _: B256) -> Result<Bytecode, Unreadable> {
        Err(Unreadable)
    }

    fn block_hash(&mut self, number: u64) -> Result<B256, Unreadable> {
        let lacking = || FetchError::NoReplay(format!("the node lacks the hash of block {number}"));
        self.keep(self.ancestors.get(&number).copied().ok_or_else(lacking))
    }
}

impl fmt::Debug for Parent<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Parent").field("block", &self.number).finish_non_exhaustive()
    }
}
