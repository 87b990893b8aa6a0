//! Accounts, code and block hashes in memory: a whole state, or the part that one block reads.
//!
//! The state is held twice. An `index` answers reads, with no Keccak and no write to shared memory.
//! A `trie` gives the `root`, and is built only if one is asked for. Clones share both.

mod account;
mod code;
mod export;
mod head;
mod index;
mod root;
#[cfg(test)]
mod tests;
mod trie;
mod update;

pub(crate) use code::analyse;
pub use export::Allocations;
pub use head::Head;
pub use update::Update;

use account::Account;
use alloy_primitives::{
    Address, B256, Bytes, KECCAK256_EMPTY, U256, keccak256,
    map::{AddressMap, FbBuildHasher, HashMap},
};
use code::Codes;
use index::PersistentMap;
use revm::{
    DatabaseRef,
    bytecode::Bytecode,
    database::{State, WrapDatabaseRef},
    database_interface::DBErrorMarker,
    primitives::{BLOCK_HASH_HISTORY, StorageKeyMap},
    state::AccountInfo,
};
use root::StateTrie;
use std::{
    sync::{Arc, OnceLock},
    thread,
    time::Duration,
};

/// An account as input files give it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Allocation {
    /// Its wei.
    pub balance: U256,
    /// Its nonce.
    pub nonce: u64,
    /// Its code, empty for most.
    pub code: Bytes,
    /// Its slots. A slot that is not listed holds zero.
    pub storage: StorageKeyMap<U256>,
}

impl From<alloy_genesis::GenesisAccount> for Allocation {
    fn from(account: alloy_genesis::GenesisAccount) -> Self {
        let storage = account.storage.into_iter().flatten();
        Self {
            balance: account.balance,
            nonce: account.nonce.unwrap_or(0),
            code: account.code.unwrap_or_default(),
            storage: storage.map(|(key, value)| (key.into(), value.into())).collect(),
        }
    }
}

/// A state that any number of threads can read. An account that it lacks does not exist.
///
/// A clone is a snapshot: it takes constant time, and later changes to either leave the other alone.
#[derive(Clone, Debug)]
pub struct World {
    accounts: PersistentMap<Address, Account, FbBuildHasher<20>>,
    code: Codes,
    block_hashes: Arc<HashMap<u64, B256>>,
    /// Empty until a root is asked for. Only worlds with the same accounts share the cell.
    trie: Arc<OnceLock<StateTrie>>,
    latency: Duration,
}

/// Something that a block reads and the input does not give. No default would be right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Missing {
    /// `BLOCKHASH` asked for this block.
    #[error("the hash of block {0} is needed, but blockhashes.json does not give it")]
    BlockHash(u64),
    /// No account has code with this hash.
    #[error("no code has the hash {0}")]
    Code(B256),
}

impl DBErrorMarker for Missing {}

impl World {
    /// A world with these accounts and no block hashes.
    pub fn new(allocations: impl IntoIterator<Item = (Address, Allocation)>) -> Self {
        let mut codes = Codes::default();
        let accounts = allocations.into_iter().map(|(address, allocation)| {
            let Allocation { balance, nonce, code, mut storage } = allocation;
            let code_hash = if code.is_empty() { KECCAK256_EMPTY } else { keccak256(&code) };
            codes.acquire(code_hash, || Some(code::analyse(code)));
            storage.retain(|_, value| !value.is_zero());
            (address, Account { balance, nonce, code_hash, storage: storage.into() })
        });
        Self {
            accounts: AddressMap::from_iter(accounts).into(),
            code: codes,
            block_hashes: Arc::default(),
            trie: Arc::default(),
            latency: Duration::ZERO,
        }
    }

    /// Makes `hash` the answer of `BLOCKHASH` for block `number`.
    pub fn set_block_hash(&mut self, number: u64, hash: B256) {
        Arc::make_mut(&mut self.block_hashes).insert(number, hash);
    }

    /// Sets the hash of the newest block, and forgets those that its child cannot ask for.
    pub(crate) fn push_block_hash(&mut self, number: u64, hash: B256) {
        let hashes = Arc::make_mut(&mut self.block_hashes);
        hashes.retain(|&older, _| older < number && number - older < BLOCK_HASH_HISTORY);
        hashes.insert(number, hash);
    }

    /// Makes every read sleep for `latency`, as if it went to a disk.
    pub fn set_latency(&mut self, latency: Duration) {
        self.latency = latency;
    }

    /// An empty cache over this world, which gathers a block's changes into a bundle.
    pub fn state(&self) -> State<WrapDatabaseRef<&Self>> {
        State::builder().with_database_ref(self).with_bundle_update().build()
    }

    /// In words, the first thing that is not as in `expected`. Block hashes are not compared.
    pub fn first_difference(&self, expected: &Self) -> Option<String> {
        let addresses = self.accounts.iter().chain(expected.accounts.iter());
        let differences = addresses.filter_map(|(address, _)| {
            let difference = match (self.accounts.get(address), expected.accounts.get(address)) {
                (Some(found), Some(expected)) => found.first_difference(expected)?,
                (Some(_), None) => "it exists, but should not".to_owned(),
                (None, _) => "it does not exist, but should".to_owned(),
            };
            Some((address, difference))
        });
        differences.min().map(|(address, difference)| format!("account {address}: {difference}"))
    }

    fn wait(&self) {
        if !self.latency.is_zero() {
            thread::sleep(self.latency);
        }
    }
}

impl DatabaseRef for World {
    type Error = Missing;

    fn basic_ref(&self, address: Address) -> Result<Option<AccountInfo>, Missing> {
        self.wait();
        Ok(self.accounts.get(&address).map(|account| AccountInfo {
            balance: account.balance,
            nonce: account.nonce,
            code_hash: account.code_hash,
            account_id: None,
            code: None,
        }))
    }

    fn code_by_hash_ref(&self, code_hash: B256) -> Result<Bytecode, Missing> {
        self.wait();
        self.code.get(&code_hash).ok_or(Missing::Code(code_hash))
    }

    fn storage_ref(&self, address: Address, key: U256) -> Result<U256, Missing> {
        self.wait();
        Ok(self.accounts.get(&address).map_or(U256::ZERO, |account| account.slot(&key)))
    }

    fn block_hash_ref(&self, number: u64) -> Result<B256, Missing> {
        self.wait();
        self.block_hashes.get(&number).copied().ok_or(Missing::BlockHash(number))
    }
}
