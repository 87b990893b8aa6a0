//! The state before the block, as one speculating thread reads and remembers it.

use super::{AnyDatabase, BoxedError, Failed, Frozen, shared_reads::SharingReader};
use crate::tuning::sizes::HOT_CODE_USES;
use alloy_primitives::map::{AddressMap, B256Map, U256Map};
use alloy_primitives::{Address, B256, U256};
use revm::state::{AccountInfo, Bytecode};
use std::collections::hash_map::Entry;

pub(crate) struct BaseAccount {
    pub(crate) info: Option<AccountInfo>,
    slots: U256Map<U256>,
    /// The database's slots for this address are void.
    storage_is_known: bool,
}

/// A database error is dropped here: it counts only if the committer meets it too.
pub(crate) struct Base<'a> {
    frozen: &'a Frozen,
    database: Box<dyn AnyDatabase + 'a>,
    reader: SharingReader<'a>,
    accounts: AddressMap<BaseAccount>,
    /// Each with the number of times that it has been asked for.
    codes: B256Map<(Bytecode, u32)>,
}

impl<'a> Base<'a> {
    pub(crate) fn new(frozen: &'a Frozen, database: Box<dyn AnyDatabase + 'a>) -> Self {
        let reader = SharingReader::new(&frozen.reads);
        Self {
            frozen,
            database,
            reader,
            accounts: AddressMap::default(),
            codes: B256Map::default(),
        }
    }

    pub(crate) fn account(&mut self, address: Address) -> Result<&BaseAccount, Failed> {
        let stored = || self.reader.account(&mut *self.database, address);
        load(&mut self.accounts, self.frozen, address, stored).map(|found| &*found)
    }

    pub(crate) fn slot(&mut self, address: Address, slot: U256) -> Result<U256, Failed> {
        let stored = || self.reader.account(&mut *self.database, address);
        let account = load(&mut self.accounts, self.frozen, address, stored)?;
        Ok(match account.slots.entry(slot) {
            Entry::Occupied(entry) => *entry.get(),
            Entry::Vacant(entry) => *entry.insert(match self.frozen.slot(&address, slot) {
                Some(value) => value,
                None if account.storage_is_known => U256::ZERO,
                None => self.reader.slot(&mut *self.database, address, slot).map_err(|_| Failed)?,
            }),
        })
    }

    pub(crate) fn code(&mut self, hash: B256) -> Result<Bytecode, Failed> {
        let (code, uses) = match self.codes.entry(hash) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let load = || self.reader.code(&mut *self.database, hash).map_err(|_| Failed);
                entry.insert((self.frozen.code(&hash).map_or_else(load, Ok)?, 0))
            }
        };
        *uses = uses.saturating_add(1);
        if *uses == HOT_CODE_USES && code.is_legacy() {
            *code = Bytecode::new_legacy(code.original_bytes());
        }
        Ok(code.clone())
    }

    pub(crate) fn ancestor_hash(&mut self, number: u64) -> Result<B256, Failed> {
        let load = || self.database.ancestor_hash(number).map_err(|_| Failed);
        self.frozen.ancestor_hash(number).map_or_else(load, Ok)
    }
}

fn load<'m>(
    accounts: &'m mut AddressMap<BaseAccount>,
    frozen: &Frozen,
    address: Address,
    stored: impl FnOnce() -> Result<Option<AccountInfo>, BoxedError>,
) -> Result<&'m mut BaseAccount, Failed> {
    let entry = match accounts.entry(address) {
        Entry::Occupied(entry) => return Ok(entry.into_mut()),
        Entry::Vacant(entry) => entry,
    };
    let (info, slots, storage_is_known) = match frozen.account(&address) {
        Some(cached) => {
            let storage_is_known = cached.status.is_storage_known();
            let (info, slots) = cached.account.map(|found| (found.info, found.storage)).unzip();
            (info, slots.unwrap_or_default(), storage_is_known)
        }
        None => (stored().map_err(|_| Failed)?, U256Map::default(), false),
    };
    let storage_is_known = storage_is_known || info.is_none();
    Ok(entry.insert(BaseAccount { info, slots, storage_is_known }))
}
