//! One read transaction as a revm database. Each worker opens its own.

use crate::{
    root::Accounts,
    store::{self, ACCOUNTS, AccountRow, CODE, HEADERS, RawAddress, SLOTS, Word},
};
use alloy_consensus::Header;
use alloy_primitives::{Address, B256, Bytes, U256, keccak256};
use redb::{ReadOnlyTable, ReadTransaction, ReadableTable};
use revm::{Database, bytecode::Bytecode, database_interface::DBErrorMarker, state::AccountInfo};

/// The tables keep their transaction open, so all four show one moment.
pub(crate) struct Reader {
    accounts: ReadOnlyTable<RawAddress, AccountRow>,
    slots: ReadOnlyTable<(RawAddress, Word), Word>,
    code: ReadOnlyTable<Word, &'static [u8]>,
    headers: ReadOnlyTable<u64, &'static [u8]>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ReadError {
    #[error(transparent)]
    Transaction(#[from] redb::TransactionError),
    #[error(transparent)]
    Table(#[from] redb::TableError),
    #[error(transparent)]
    Storage(#[from] redb::StorageError),
    #[error("the database lacks {0}")]
    Missing(String),
}

impl DBErrorMarker for ReadError {}

impl Reader {
    pub(crate) fn new(transaction: &ReadTransaction) -> Result<Self, ReadError> {
        Ok(Self {
            accounts: transaction.open_table(ACCOUNTS)?,
            slots: transaction.open_table(SLOTS)?,
            code: transaction.open_table(CODE)?,
            headers: transaction.open_table(HEADERS)?,
        })
    }

    pub(crate) fn head(&self) -> crate::Result<Option<Header>> {
        let last = self.headers.last()?;
        Ok(last.map(|(_, rlp)| alloy_rlp::decode_exact(rlp.value())).transpose()?)
    }

    pub(crate) fn all_accounts(&self) -> Result<Accounts, ReadError> {
        let mut accounts = Accounts::default();
        for row in self.accounts.iter()? {
            let (address, account) = row?;
            accounts.set(address.value().into(), &store::info(account.value()), []);
        }
        for row in self.slots.iter()? {
            let (key, value) = row?;
            let (address, slot) = key.value();
            let storage = &mut accounts.entry(address.into()).storage;
            storage.insert(U256::from_be_bytes(slot), U256::from_be_bytes(value.value()));
        }
        Ok(accounts)
    }
}

impl Database for Reader {
    type Error = ReadError;

    fn basic(&mut self, address: Address) -> Result<Option<AccountInfo>, ReadError> {
        Ok(self.accounts.get(address.into_array())?.map(|row| store::info(row.value())))
    }

    fn code_by_hash(&mut self, hash: B256) -> Result<Bytecode, ReadError> {
        let code = self.code.get(hash.0)?;
        let code = code.ok_or_else(|| ReadError::Missing(format!("code {hash}")))?;
        // From Prague on, EIP-7702's delegations need `Bytecode::new_raw_checked`.
        Ok(Bytecode::new_legacy(Bytes::copy_from_slice(code.value())))
    }

    fn storage(&mut self, address: Address, slot: U256) -> Result<U256, ReadError> {
        let value = self.slots.get((address.into_array(), slot.to_be_bytes::<32>()))?;
        Ok(value.map_or(U256::ZERO, |value| U256::from_be_bytes(value.value())))
    }

    fn block_hash(&mut self, number: u64) -> Result<B256, ReadError> {
        let header = self.headers.get(number)?;
        Ok(keccak256(header.ok_or_else(|| ReadError::Missing(format!("block {number}")))?.value()))
    }
}
