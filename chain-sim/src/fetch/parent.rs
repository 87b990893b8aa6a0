//! The state after a block's parent, read from the node one value at a time.

use super::{Client, FetchError, quantity};
use crate::{
    input::reply,
    world::{Allocation, Allocations},
};
use alloy_primitives::{Address, B256, Bytes, U256};
use revm::{Database, bytecode::Bytecode, database_interface::DBErrorMarker, state::AccountInfo};
use serde_json::json;
use std::fmt;

#[derive(Clone, Copy)]
pub(super) struct Parent<'a> {
    pub(super) client: &'a Client,
    pub(super) number: u64,
}

impl Parent<'_> {
    pub(super) fn balance(self, address: Address) -> Result<U256, FetchError> {
        self.client.get("eth_getBalance", json!([address, quantity(self.number)]), reply::word)
    }

    pub(super) fn nonce(self, address: Address) -> Result<u64, FetchError> {
        let params = json!([address, quantity(self.number)]);
        self.client.get("eth_getTransactionCount", params, reply::count)
    }

    pub(super) fn code(self, address: Address) -> Result<Bytes, FetchError> {
        self.client.get("eth_getCode", json!([address, quantity(self.number)]), reply::bytes)
    }

    pub(super) fn slot(self, address: Address, key: U256) -> Result<U256, FetchError> {
        let params = json!([address, B256::from(key), quantity(self.number)]);
        self.client.get("eth_getStorageAt", params, reply::word)
    }

    /// The account without its storage.
    pub(super) fn account(self, address: Address) -> Result<Allocation, FetchError> {
        let (balance, nonce) = (self.balance(address)?, self.nonce(address)?);
        Ok(Allocation { balance, nonce, code: self.code(address)?, ..Allocation::default() })
    }
}

/// The parent's state as a database, which puts all that is read from it into `accounts`.
pub(super) struct Recording<'a> {
    pub(super) parent: Parent<'a>,
    pub(super) accounts: &'a mut Allocations,
    /// The executor hands a database's error on only as text.
    pub(super) failure: Option<FetchError>,
}

#[derive(Debug, thiserror::Error)]
#[error("the node's state could not be read")]
pub(super) struct Unreadable;

impl DBErrorMarker for Unreadable {}

impl Recording<'_> {
    fn keep<T>(&mut self, read: Result<T, FetchError>) -> Result<T, Unreadable> {
        read.map_err(|error| {
            self.failure = Some(error);
            Unreadable
        })
    }
}

impl Database for Recording<'_> {
    type Error = Unreadable;

    fn basic(&mut self, address: Address) -> Result<Option<AccountInfo>, Unreadable> {
        let Allocation { balance, nonce, code, .. } = self.keep(self.parent.account(address))?;
        let kept = self.accounts.entry(address).or_default();
        (kept.balance, kept.nonce, kept.code) = (balance, nonce, code.clone());
        let code = Bytecode::new_legacy(code);
        Ok((!kept.is_empty()).then(|| AccountInfo::new(balance, nonce, code.hash_slow(), code)))
    }

    fn storage(&mut self, address: Address, key: U256) -> Result<U256, Unreadable> {
        let value = self.keep(self.parent.slot(address, key))?;
        self.accounts.entry(address).or_default().storage.insert(key, value);
        Ok(value)
    }

    /// An account comes with its code.
    fn code_by_hash(&mut self, _: B256) -> Result<Bytecode, Unreadable> {
        Err(Unreadable)
    }

    /// No system contract asks for one.
    fn block_hash(&mut self, _: u64) -> Result<B256, Unreadable> {
        Err(Unreadable)
    }
}

impl fmt::Debug for Recording<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recording").field("block", &self.parent.number).finish_non_exhaustive()
    }
}
