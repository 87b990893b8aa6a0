//! The committed state: the caller's `State`, read as revm would read it had nothing been frozen.

use super::{AccountValue, AnyDatabase, Effect, Failed, Frozen, Generations, StateKey, StateValue};
use crate::BoxedError;
use alloy_primitives::{Address, B256, U256};
use revm::DatabaseCommit;
use revm::database::states::block_hash_cache::BlockHashCache;
use revm::database::states::{CacheAccount, bundle_state::BundleRetention};
use revm::database::{BundleState, CacheState, State};
use revm::database_interface::bal::BalState;
use revm::state::{Account, AccountInfo, Bytecode, EvmState};
use std::{cell::Cell, collections::hash_map::Entry};

/// Why a read last failed. alloy-evm would report some of these as an invalid block.
pub(crate) type DatabaseError = Cell<Option<BoxedError>>;

/// A `State` over any database.
pub(crate) trait NodeState: DatabaseCommit {
    fn cache(&mut self) -> &mut CacheState;
    fn cache_and_database(&mut self) -> (&mut CacheState, &mut dyn AnyDatabase);
    fn block_hashes(&mut self) -> &mut BlockHashCache;
    fn preloaded_bundle(&mut self) -> Option<&mut BundleState>;
    fn access_list(&mut self) -> &mut BalState;
    fn merge_with_reverts(&mut self);
}

impl<DB: revm::Database> NodeState for State<DB> {
    fn cache(&mut self) -> &mut CacheState {
        &mut self.cache
    }

    fn cache_and_database(&mut self) -> (&mut CacheState, &mut dyn AnyDatabase) {
        (&mut self.cache, &mut self.database)
    }

    fn block_hashes(&mut self) -> &mut BlockHashCache {
        &mut self.block_hashes
    }

    fn preloaded_bundle(&mut self) -> Option<&mut BundleState> {
        self.use_preloaded_bundle.then_some(&mut self.bundle_state)
    }

    fn access_list(&mut self) -> &mut BalState {
        &mut self.bal_state
    }

    fn merge_with_reverts(&mut self) {
        self.merge_transitions(BundleRetention::Reverts);
    }
}

pub(crate) struct Committed<'a> {
    state: &'a mut dyn NodeState,
    frozen: &'a Frozen,
    pub(crate) generations: &'a mut Generations,
    pub(crate) error: &'a DatabaseError,
}

impl<'a> Committed<'a> {
    pub(crate) fn new(
        state: &'a mut dyn NodeState,
        frozen: &'a Frozen,
        generations: &'a mut Generations,
        error: &'a DatabaseError,
    ) -> Self {
        Self { state, frozen, generations, error }
    }

    /// Makes the state as it is now the base that other threads read.
    pub(crate) fn freeze(&mut self) {
        self.frozen.freeze(self.state);
        self.generations.clear();
    }

    /// The value of `key`, if the cache has it. A key that it lacks is unchanged.
    #[inline]
    pub(crate) fn peek(&mut self, key: &StateKey) -> Option<StateValue> {
        let (StateKey::Account(address) | StateKey::Slot { address, .. }) = key;
        let cached = self.state.cache().accounts.get(address)?;
        let generation = self.generations.of(address);
        let StateKey::Slot { slot, .. } = *key else {
            let info = cached.account.as_ref().map(|account| account.info.copy_without_code());
            return Some(StateValue::Account(AccountValue { info, generation }));
        };
        let value = cached.storage_slot(slot).or_else(|| {
            let inherited = || generation == 0 && self.frozen.slot(address, slot).is_some();
            (cached.status.is_storage_known() && !inherited()).then_some(U256::ZERO)
        });
        value.map(StateValue::Slot)
    }

    pub(crate) fn account(&mut self, address: Address) -> Result<Option<AccountInfo>, Failed> {
        let (cache, database) = self.state.cache_and_database();
        let loaded = load(cache, self.frozen, address, || database.account(address));
        loaded.map(|cached| cached.account_info()).map_err(|error| keep(self.error, error))
    }

    pub(crate) fn slot(&mut self, address: Address, slot: U256) -> Result<U256, Failed> {
        let (cache, database) = self.state.cache_and_database();
        let cached = load(cache, self.frozen, address, || database.account(address))
            .map_err(|error| keep(self.error, error))?;
        let Some(account) = &mut cached.account else { return Ok(U256::ZERO) };
        let entry = match account.storage.entry(slot) {
            Entry::Occupied(entry) => return Ok(*entry.get()),
            Entry::Vacant(entry) => entry,
        };
        let inherited = self.frozen.slot(&address, slot);
        Ok(*entry.insert(match inherited.filter(|_| self.generations.of(&address) == 0) {
            Some(value) => value,
            None if cached.status.is_storage_known() => U256::ZERO,
            None => database.slot(address, slot).map_err(|error| keep(self.error, error))?,
        }))
    }

    pub(crate) fn code(&mut self, hash: B256) -> Result<Bytecode, Failed> {
        let (cache, database) = self.state.cache_and_database();
        let code = match cache.contracts.entry(hash) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(match self.frozen.code(&hash) {
                Some(code) => code,
                None => database.code(hash).map_err(|error| keep(self.error, error))?,
            }),
        };
        Ok(code.clone())
    }

    pub(crate) fn ancestor_hash(&mut self, number: u64) -> Result<B256, Failed> {
        if let Some(hash) = self.state.block_hashes().get(number) {
            return Ok(hash);
        }
        let loaded = self.state.cache_and_database().1.ancestor_hash(number);
        let hash = loaded.map_err(|error| keep(self.error, error))?;
        self.state.block_hashes().insert(number, hash);
        Ok(hash)
    }

    pub(crate) fn commit(&mut self, mut changes: EvmState) {
        for (&address, account) in &mut changes {
            self.prepare(address, account);
        }
        self.state.commit(changes);
    }

    /// Brings the cache to where it would be had the transaction read through it.
    fn prepare(&mut self, address: Address, account: &mut Account) {
        // Once an account with no code and no nonce changes, `State` takes every slot that it has
        // not cached for zero. So here it matters which slots were read.
        let keeps_reads = !account.storage.is_empty()
            && !account.is_created()
            && !account.is_loaded_as_not_existing()
            && account.original_info_mut().has_no_code_and_nonce();
        if keeps_reads {
            let original = || Ok::<_, std::convert::Infallible>(Some(account.original_info()));
            let Ok(cached) = load(self.state.cache(), self.frozen, address, original);
            for (&slot, value) in &account.storage {
                let slots = cached.account.as_mut().map(|cached| &mut cached.storage);
                slots.map(|slots| slots.entry(slot).or_insert(value.original_value));
            }
        }
        if !account.is_touched() {
            return;
        }
        if self.frozen.has_account(&address)
            && let Entry::Vacant(entry) = self.state.cache().accounts.entry(address)
            && let Some(cached) = self.frozen.account(&address)
        {
            entry.insert(cached);
        }
        let may_wipe = account.is_selfdestructed() || account.is_created() || account.is_empty();
        if may_wipe && Effect::on(account).wipes_storage() {
            self.generations.set(address, self.generations.of(&address) + 1);
        }
    }

    /// Moves on to the next index of the EIP-7928 access list, if one is being built.
    pub(crate) fn next_access_index(&mut self) {
        let access_list = self.state.access_list();
        if access_list.bal_builder.is_some() {
            access_list.bump_bal_index();
        }
    }

    /// Merges the block into the bundle, unless that is frozen. Returns whether it did.
    pub(crate) fn try_merge(&mut self) -> bool {
        let possible = !self.frozen.holds_bundle();
        if possible {
            self.state.merge_with_reverts();
        }
        possible
    }
}

fn keep(place: &DatabaseError, error: BoxedError) -> Failed {
    place.set(Some(error));
    Failed
}

fn load<'c, E>(
    cache: &'c mut CacheState,
    frozen: &Frozen,
    address: Address,
    stored: impl FnOnce() -> Result<Option<AccountInfo>, E>,
) -> Result<&'c mut CacheAccount, E> {
    let entry = match cache.accounts.entry(address) {
        Entry::Occupied(entry) => return Ok(entry.into_mut()),
        Entry::Vacant(entry) => entry,
    };
    if let Some(cached) = frozen.account(&address) {
        return Ok(entry.insert(cached));
    }
    Ok(entry.insert(match stored()? {
        None => CacheAccount::new_loaded_not_existing(),
        Some(info) if info.is_empty() => CacheAccount::new_loaded_empty_eip161(Default::default()),
        Some(info) => CacheAccount::new_loaded(info, Default::default()),
    }))
}
