//! The tables, and the writes that move them forwards and back.
//!
//! Headers, state and reverts change in one write transaction, so after a crash the file is at a
//! whole block.

use crate::{
    Result, chain,
    reader::{ReadError, Reader},
};
use alloy_consensus::Header;
use alloy_primitives::{U256, keccak256};
use redb::{Database, ReadableDatabase, ReadableTable, Table, TableDefinition, WriteTransaction};
use revm::{
    database::{
        BundleState, OriginalValuesKnown, RevertToSlot,
        states::{PlainStateReverts, StateChangeset},
    },
    state::AccountInfo,
};
use std::{collections::BTreeMap, path::Path};

pub(crate) type RawAddress = [u8; 20];
pub(crate) type Word = [u8; 32];
/// The nonce, the balance and the code hash.
pub(crate) type AccountRow = (u64, Word, Word);

pub(crate) const HEADERS: TableDefinition<u64, &[u8]> = TableDefinition::new("headers");
pub(crate) const ACCOUNTS: TableDefinition<RawAddress, AccountRow> =
    TableDefinition::new("accounts");
pub(crate) const SLOTS: TableDefinition<(RawAddress, Word), Word> = TableDefinition::new("slots");
pub(crate) const CODE: TableDefinition<Word, &[u8]> = TableDefinition::new("code");
/// What each account and slot was before each block that changed it.
const OLD_ACCOUNTS: TableDefinition<(u64, RawAddress), Option<AccountRow>> =
    TableDefinition::new("old accounts");
const OLD_SLOTS: TableDefinition<(u64, RawAddress, Word), Word> = TableDefinition::new("old slots");

const ZERO: Word = [0; 32];

pub(crate) struct Store(Database);

impl Store {
    /// Opens the file, and writes the genesis if it has no block.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let store = Self(Database::create(path)?);
        let transaction = store.0.begin_write()?;
        Tables::open(&transaction)?.write_genesis_if_new()?;
        transaction.commit()?;
        Ok(store)
    }

    pub(crate) fn reader(&self) -> std::result::Result<Reader, ReadError> {
        Reader::new(&self.0.begin_read()?)
    }

    pub(crate) fn head(&self) -> Result<Header> {
        Ok(self.reader()?.head()?.ok_or("the database has no genesis")?)
    }

    /// Writes the blocks after the head and their bundle. It counts once the caller commits it.
    pub(crate) fn stage(
        &self,
        headers: &[Header],
        bundle: &BundleState,
    ) -> Result<WriteTransaction> {
        let (changes, reverts) = bundle.to_plain_state_and_reverts(OriginalValuesKnown::Yes);
        let transaction = self.0.begin_write()?;
        let mut tables = Tables::open(&transaction)?;
        // The reverts go first, since they copy wiped storage from the old state.
        tables.write_reverts(headers, reverts)?;
        tables.write_changes(changes)?;
        for header in headers {
            tables.headers.insert(header.number, &alloy_rlp::encode(header)[..])?;
        }
        drop(tables);
        Ok(transaction)
    }

    /// Undoes every block after `number`.
    pub(crate) fn unwind_to(&self, number: u64) -> Result<()> {
        let transaction = self.0.begin_write()?;
        Tables::open(&transaction)?.unwind_to(number)?;
        Ok(transaction.commit()?)
    }
}

struct Tables<'a> {
    headers: Table<'a, u64, &'static [u8]>,
    accounts: Table<'a, RawAddress, AccountRow>,
    slots: Table<'a, (RawAddress, Word), Word>,
    code: Table<'a, Word, &'static [u8]>,
    old_accounts: Table<'a, (u64, RawAddress), Option<AccountRow>>,
    old_slots: Table<'a, (u64, RawAddress, Word), Word>,
}

impl<'a> Tables<'a> {
    fn open(transaction: &'a WriteTransaction) -> Result<Self> {
        Ok(Self {
            headers: transaction.open_table(HEADERS)?,
            accounts: transaction.open_table(ACCOUNTS)?,
            slots: transaction.open_table(SLOTS)?,
            code: transaction.open_table(CODE)?,
            old_accounts: transaction.open_table(OLD_ACCOUNTS)?,
            old_slots: transaction.open_table(OLD_SLOTS)?,
        })
    }

    fn write_genesis_if_new(&mut self) -> Result<()> {
        if self.headers.first()?.is_some() {
            return Ok(());
        }
        let (header, accounts, codes) = chain::genesis()?;
        self.headers.insert(0, &alloy_rlp::encode(header)[..])?;
        for (address, account) in accounts.0 {
            let row = (account.nonce, account.balance.to_be_bytes(), account.code_hash.0);
            self.set_account(address.into(), Some(row))?;
            for (slot, value) in account.storage {
                self.set_slot(address.into(), slot.to_be_bytes(), value.to_be_bytes())?;
            }
        }
        for code in codes {
            self.code.insert(keccak256(&code).0, &code[..])?;
        }
        Ok(())
    }

    fn write_reverts(&mut self, headers: &[Header], reverts: PlainStateReverts) -> Result<()> {
        let blocks = headers.iter().zip(reverts.accounts.into_iter().zip(reverts.storage));
        for (&Header { number, .. }, (accounts, storage)) in blocks {
            for (address, old) in accounts {
                self.old_accounts.insert((number, address.into_array()), old.as_ref().map(row))?;
            }
            for revert in storage {
                let address = revert.address.into_array();
                // A bundle knows only the slots that were read; a wipe loses the others too.
                let mut old = if revert.wiped { self.slots_of(address)? } else { BTreeMap::new() };
                for (slot, value) in revert.storage_revert {
                    let old = old.entry(slot.to_be_bytes()).or_insert(ZERO);
                    if let RevertToSlot::Some(value) = value {
                        *old = value.to_be_bytes();
                    }
                }
                for (slot, value) in old {
                    self.old_slots.insert((number, address, slot), value)?;
                }
            }
        }
        Ok(())
    }

    fn write_changes(&mut self, changes: StateChangeset) -> Result<()> {
        for (address, account) in changes.accounts {
            self.set_account(address.into(), account.as_ref().map(row))?;
        }
        for change in changes.storage {
            let address = change.address.into_array();
            if change.wipe_storage {
                self.slots.retain_in((address, ZERO)..=(address, [0xff; 32]), |_, _| false)?;
            }
            for (slot, value) in change.storage {
                self.set_slot(address, slot.to_be_bytes(), value.to_be_bytes())?;
            }
        }
        for (hash, code) in changes.contracts {
            self.code.insert(hash.0, code.original_byte_slice())?;
        }
        Ok(())
    }

    /// The newest reverts come off first, so the oldest value is the one that stays.
    fn unwind_to(&mut self, number: u64) -> Result<()> {
        while self.old_accounts.last()?.is_some_and(|(key, _)| key.value().0 > number) {
            let last = self.old_accounts.pop_last()?.map(|(key, old)| (key.value(), old.value()));
            last.map_or(Ok(()), |((_, address), old)| self.set_account(address, old))?;
        }
        while self.old_slots.last()?.is_some_and(|(key, _)| key.value().0 > number) {
            let last = self.old_slots.pop_last()?.map(|(key, old)| (key.value(), old.value()));
            last.map_or(Ok(()), |((_, address, slot), old)| self.set_slot(address, slot, old))?;
        }
        Ok(self.headers.retain(|other, _| other <= number)?)
    }

    fn slots_of(&self, address: RawAddress) -> Result<BTreeMap<Word, Word>> {
        let rows = self.slots.range((address, ZERO)..=(address, [0xff; 32]))?;
        rows.map(|row| Ok(row.map(|(key, value)| (key.value().1, value.value()))?)).collect()
    }

    fn set_account(&mut self, address: RawAddress, account: Option<AccountRow>) -> Result<()> {
        match account {
            Some(account) => self.accounts.insert(address, account)?,
            None => self.accounts.remove(address)?,
        };
        Ok(())
    }

    fn set_slot(&mut self, address: RawAddress, slot: Word, value: Word) -> Result<()> {
        match value {
            ZERO => self.slots.remove((address, slot))?,
            _ => self.slots.insert((address, slot), value)?,
        };
        Ok(())
    }
}

fn row(info: &AccountInfo) -> AccountRow {
    (info.nonce, info.balance.to_be_bytes(), info.code_hash.0)
}

pub(crate) fn info((nonce, balance, code_hash): AccountRow) -> AccountInfo {
    let (balance, code_hash) = (U256::from_be_bytes(balance), code_hash.into());
    AccountInfo { nonce, balance, code_hash, code: None, account_id: None }
}
