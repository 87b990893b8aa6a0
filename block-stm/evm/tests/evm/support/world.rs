//! The state before the first block, as a database whose reads can be watched or made to fail.

use super::asm::Code;
use alloy_primitives::{Address, B256, U256, keccak256};
use revm::database_interface::DBErrorMarker;
use revm::state::{AccountInfo, Bytecode};
use revm::{Database, DatabaseRef};
use std::sync::Arc;
use std::{cell::Cell, collections::BTreeMap, marker::PhantomData};

/// What every `user` starts with.
pub(crate) const FUNDS: u64 = 1_000_000_000_000_000;
const USER_PREFIX: u8 = 0xaa;

/// An address that holds nothing unless the test puts something there.
pub(crate) fn at(number: u64) -> Address {
    numbered(0xcc, number)
}

/// An account with funds.
pub(crate) fn user(number: u64) -> Address {
    numbered(USER_PREFIX, number)
}

fn numbered(prefix: u8, number: u64) -> Address {
    let mut address = Address::left_padding_from(&number.to_be_bytes());
    address[0] = prefix;
    address
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Query {
    Account(Address),
    Slot(Address, U256),
    Code(B256),
    BlockHash(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cannot read {0:?}")]
pub(crate) struct Outage(pub(crate) Query);

impl DBErrorMarker for Outage {}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum CodeAccess {
    #[default]
    Both,
    WithAccountOnly,
    ByHashOnly,
}

type Probe = Arc<dyn Fn(Query) -> Result<(), Outage> + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct World {
    pub(crate) accounts: BTreeMap<Address, AccountInfo>,
    pub(crate) slots: BTreeMap<(Address, U256), U256>,
    pub(crate) code_access: CodeAccess,
    pub(crate) codes: BTreeMap<B256, Bytecode>,
    /// Worlds that differ in this have different block hashes.
    pub(crate) history: u64,
    probe: Option<Probe>,
}

impl World {
    pub(crate) fn account(&mut self, address: Address) -> &mut AccountInfo {
        self.accounts.entry(address).or_default()
    }

    pub(crate) fn fund(&mut self, address: Address, balance: u64) {
        self.account(address).balance = U256::from(balance);
    }

    pub(crate) fn contract(&mut self, address: Address, code: Code) {
        let code = Bytecode::new_raw(code.0.into());
        self.codes.insert(code.hash_slow(), code.clone());
        let account = self.account(address);
        (account.nonce, account.code_hash, account.code) = (1, code.hash_slow(), Some(code));
    }

    pub(crate) fn store(&mut self, address: Address, slot: u64, value: u64) {
        self.slots.insert((address, U256::from(slot)), U256::from(value));
    }

    /// Calls `probe` before every read, on the thread that makes it.
    pub(crate) fn probe(
        &mut self,
        probe: impl Fn(Query) -> Result<(), Outage> + Send + Sync + 'static,
    ) {
        self.probe = Some(Arc::new(probe));
    }

    pub(crate) fn fail_on(&mut self, broken: Query) {
        self.probe(move |query| if query == broken { Err(Outage(query)) } else { Ok(()) });
    }

    pub(crate) fn handle(&self) -> Handle<'_> {
        Handle(self, PhantomData)
    }

    fn ask(&self, query: Query) -> Result<(), Outage> {
        self.probe.as_ref().map_or(Ok(()), |probe| probe(query))
    }
}

impl DatabaseRef for World {
    type Error = Outage;

    fn basic_ref(&self, address: Address) -> Result<Option<AccountInfo>, Outage> {
        self.ask(Query::Account(address))?;
        let funded = || AccountInfo::from_balance(U256::from(FUNDS));
        let info = self.accounts.get(&address).cloned();
        let info = info.or_else(|| (address[0] == USER_PREFIX).then(funded));
        Ok(match self.code_access {
            CodeAccess::ByHashOnly => info.map(AccountInfo::without_code),
            _ => info,
        })
    }

    fn code_by_hash_ref(&self, hash: B256) -> Result<Bytecode, Outage> {
        self.ask(Query::Code(hash))?;
        let code =
            self.codes.get(&hash).filter(|_| self.code_access != CodeAccess::WithAccountOnly);
        code.cloned().ok_or(Outage(Query::Code(hash)))
    }

    fn storage_ref(&self, address: Address, slot: U256) -> Result<U256, Outage> {
        self.ask(Query::Slot(address, slot))?;
        Ok(self.slots.get(&(address, slot)).copied().unwrap_or_default())
    }

    fn block_hash_ref(&self, number: u64) -> Result<B256, Outage> {
        self.ask(Query::BlockHash(number))?;
        Ok(keccak256((number ^ self.history).to_be_bytes()))
    }
}

/// One thread's access to a world. Like a database transaction, it is `Send` but not `Sync`.
pub(crate) struct Handle<'a>(&'a World, PhantomData<Cell<()>>);

impl Database for Handle<'_> {
    type Error = Outage;

    fn basic(&mut self, address: Address) -> Result<Option<AccountInfo>, Outage> {
        self.0.basic_ref(address)
    }

    fn code_by_hash(&mut self, hash: B256) -> Result<Bytecode, Outage> {
        self.0.code_by_hash_ref(hash)
    }

    fn storage(&mut self, address: Address, slot: U256) -> Result<U256, Outage> {
        self.0.storage_ref(address, slot)
    }

    fn block_hash(&mut self, number: u64) -> Result<B256, Outage> {
        self.0.block_hash_ref(number)
    }
}

impl std::fmt::Debug for Handle<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Handle")
    }
}

impl std::fmt::Debug for World {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("World")
    }
}
