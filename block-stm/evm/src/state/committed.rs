//! The committed state: the fold over the caller's `State`, read as revm would read a `State` that
//! had been given every transaction and had nothing frozen.

use super::changes::{has_reads_to_keep, wipes_storage};
use super::node::Parts;
use super::shared_reads::SharingReader;
use super::{
    Beneath, Credit, Edit, Failed, Fold, Frozen, Generations, NodeState, Presence, SlotChange,
    StateKey, StateValue, Touch, TxChanges,
};
use crate::BoxedError;
use alloy_primitives::{Address, B256, U256};
use block_stm::host::Workers;
use revm::database::CacheState;
use revm::database::states::CacheAccount;
use revm::state::{Account, AccountInfo, Bytecode, EvmState, TransactionId};
use std::{cell::Cell, collections::hash_map::Entry, convert::Infallible};

/// Why a read last failed. alloy-evm would report some of these as an invalid block.
pub(crate) type DatabaseError = Cell<Option<BoxedError>>;

pub(crate) struct CommittedState<'a> {
    state: &'a mut dyn NodeState,
    frozen: &'a Frozen,
    fold: &'a mut Fold,
    reader: SharingReader<'a>,
    /// The last account whose slots were asked for, if it is known to have code.
    with_code: Option<Address>,
    /// The slots of accounts with code that the current run has read and the cache lacks. They are
    /// cached at its commit, unless it has changed them and the fold therefore has them.
    fetched: Vec<(Address, U256, U256)>,
    pub(crate) generations: &'a mut Generations,
    pub(crate) error: &'a DatabaseError,
}

impl<'a> CommittedState<'a> {
    pub(crate) fn new(
        state: &'a mut dyn NodeState,
        frozen: &'a Frozen,
        fold: &'a mut Fold,
        generations: &'a mut Generations,
        error: &'a DatabaseError,
    ) -> Self {
        let reader = SharingReader::new(&frozen.reads);
        Self {
            state,
            frozen,
            fold,
            reader,
            with_code: None,
            fetched: Vec::new(),
            generations,
            error,
        }
    }

    /// Makes the state as it is now the base that other threads read.
    pub(crate) fn freeze(&mut self) {
        self.frozen.freeze(self.state);
        self.generations.clear();
    }

    /// Makes room for about as many accounts as `transactions` will touch, since growing the cache
    /// would move every entry.
    pub(crate) fn reserve(&mut self, transactions: usize) {
        self.state.cache().accounts.reserve(transactions);
    }

    /// Whether the block will be merged into a bundle that has no accounts yet.
    pub(crate) fn has_empty_bundle(&mut self) -> bool {
        let Parts { transitions, bundle, .. } = self.state.parts();
        transitions.is_some() && bundle.state.is_empty() && !self.frozen.holds_bundle()
    }

    /// The fold, and what lies under it.
    #[inline]
    pub(crate) fn layers(&mut self) -> (&mut Fold, Beneath<'_>) {
        let (frozen, generations) = (self.frozen, &*self.generations);
        (self.fold, Beneath { cache: self.state.cache(), frozen, generations })
    }

    /// The value of `key`, unless it is as it was before the block.
    #[inline]
    pub(crate) fn peek(&mut self, key: &StateKey) -> Option<StateValue> {
        if let StateKey::Slot { address, .. } = *key {
            self.settle_if_without_code(address);
        }
        let (fold, beneath) = self.layers();
        fold.shards[fold.sharding.of(key)].peek(beneath, key)
    }

    /// A change to an account with no code can hide its slots, so the `State` must know of it
    /// before it is asked for one.
    #[inline]
    fn settle_if_without_code(&mut self, address: Address) {
        if self.with_code == Some(address) {
            return;
        }
        match self.fold.has_code(address) {
            Some(true) => self.with_code = Some(address),
            Some(false) => self.fold.settle_account(&mut self.state.parts(), self.frozen, address),
            None => {}
        }
    }

    /// An account without code is not cached, since a transaction that loads one nearly always pays
    /// it or is paid for by it. The fold then has it.
    pub(crate) fn account(&mut self, address: Address) -> Result<Option<AccountInfo>, Failed> {
        let (fold, beneath) = self.layers();
        if let Some(held) = fold.account_shard(address).held(beneath, &address) {
            return Ok(held);
        }
        let Parts { cache, database, .. } = self.state.parts();
        let info =
            self.reader.account(database, address).map_err(|error| keep(self.error, error))?;
        if let Some(info) = info.as_ref().filter(|info| !info.is_code_hash_empty_or_zero()) {
            cache
                .accounts
                .insert(address, CacheAccount::new_loaded(info.clone(), Default::default()));
        }
        Ok(info)
    }

    pub(crate) fn slot(&mut self, address: Address, slot: U256) -> Result<U256, Failed> {
        if let Some(value) = self.fold.slot(address, slot) {
            return Ok(value);
        }
        self.settle_if_without_code(address);
        let Parts { cache, database, .. } = self.state.parts();
        let stored =
            || self.fold.first(address).map_or_else(|| self.reader.account(database, address), Ok);
        let cached =
            load(cache, self.frozen, address, stored).map_err(|error| keep(self.error, error))?;
        let Some(account) = &mut cached.account else { return Ok(U256::ZERO) };
        if let Some(&value) = account.storage.get(&slot) {
            return Ok(value);
        }
        let inherited = self.frozen.slot(&address, slot);
        let value = match inherited.filter(|_| self.generations.of(&address) == 0) {
            Some(value) => value,
            None if cached.status.is_storage_known() => U256::ZERO,
            None => self
                .reader
                .slot(database, address, slot)
                .map_err(|error| keep(self.error, error))?,
        };
        if account.info.is_code_hash_empty_or_zero() {
            account.storage.insert(slot, value);
        } else {
            self.fetched.push((address, slot, value));
        }
        Ok(value)
    }

    /// Caches the slots that the current run has fetched, but for those among its `changes`. It must
    /// come before any of the run is committed, and follow every run that has read a slot.
    #[inline]
    pub(crate) fn cache_fetched(&mut self, changes: &TxChanges) {
        if self.fetched.is_empty() {
            return;
        }
        let accounts = &mut self.state.cache().accounts;
        for (address, slot, value) in self.fetched.drain(..) {
            if !changes.has_slot(&address, &slot)
                && let Some(CacheAccount { account: Some(cached), .. }) = accounts.get_mut(&address)
            {
                cached.storage.insert(slot, value);
            }
        }
    }

    pub(crate) fn code(&mut self, hash: B256) -> Result<Bytecode, Failed> {
        let Parts { cache, database, .. } = self.state.parts();
        let code = match cache.contracts.entry(hash) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(match self.frozen.code(&hash) {
                Some(code) => code,
                None => {
                    self.reader.code(database, hash).map_err(|error| keep(self.error, error))?
                }
            }),
        };
        Ok(code.clone())
    }

    pub(crate) fn ancestor_hash(&mut self, number: u64) -> Result<B256, Failed> {
        if let Some(hash) = self.state.block_hashes().get(number) {
            return Ok(hash);
        }
        let loaded = self.state.parts().database.ancestor_hash(number);
        let hash = loaded.map_err(|error| keep(self.error, error))?;
        self.state.block_hashes().insert(number, hash);
        Ok(hash)
    }

    /// Commits revm's report, and shows it to whoever watches the `State`.
    pub(crate) fn commit(&mut self, mut changes: EvmState) {
        self.cache_fetched(&TxChanges::default());
        changes.iter_mut().for_each(|(&address, account)| self.prepare(address, account));
        self.state.commit(changes);
    }

    /// Commits a part of revm's report, and shows it to nobody.
    pub(crate) fn commit_unwatched(&mut self, mut changes: EvmState) {
        changes.iter_mut().for_each(|(&address, account)| self.prepare(address, account));
        self.state.commit_unwatched(changes);
    }

    /// Shows a committed transaction to the hook and the access list.
    pub(crate) fn report(&mut self, changes: EvmState) {
        self.next_access_index();
        self.state.report(changes);
    }

    /// Brings the `State` to where it would be had it been given all earlier transactions, and had
    /// this one read through it.
    fn prepare(&mut self, address: Address, account: &mut Account) {
        if account.is_touched() || has_reads_to_keep(account) {
            self.with_code = None;
            let wipes = account.is_touched() && wipes_storage(account);
            self.fold.settle_for(&mut self.state.parts(), self.frozen, address, account, wipes);
        }
        if has_reads_to_keep(account) {
            let original = || Ok::<_, Infallible>(Some(account.original_info()));
            let Ok(cached) = load(self.state.cache(), self.frozen, address, original);
            // Only slots that are not zero are cached. A reverted creation reports zero without asking
            // the `State`, and a true zero needs no entry, since this account's other slots read as zero.
            let reads = account.storage.iter();
            for (&slot, value) in reads.filter(|(_, value)| !value.original_value.is_zero()) {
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
        if wipes_storage(account) {
            self.generations.bump(address);
        }
    }

    /// The account's presence, if the fold or the cache has it.
    pub(crate) fn presence(&mut self, address: &Address) -> Option<Presence> {
        if let Some(presence) = self.fold.presence(*address) {
            return Some(presence);
        }
        let cached = self.state.cache().accounts.get(address)?;
        Some(Presence::of(cached.account.as_ref().map(|account| &account.info)))
    }

    /// The account's presence. Afterwards the fold or the cache has it.
    pub(crate) fn load_presence(&mut self, address: Address) -> Result<Presence, Failed> {
        if let Some(presence) = self.presence(&address) {
            return Ok(presence);
        }
        let Parts { cache, database, .. } = self.state.parts();
        let cached = load(cache, self.frozen, address, || self.reader.account(database, address));
        let account = &cached.map_err(|error| keep(self.error, error))?.account;
        Ok(Presence::of(account.as_ref().map(|account| &account.info)))
    }

    /// The account with its code, if the fold or the `State` has it.
    pub(crate) fn held(&mut self, address: Address) -> Option<Option<AccountInfo>> {
        let (fold, beneath) = self.layers();
        fold.account_shard(address).held(beneath, &address)
    }

    pub(crate) fn is_watched(&self) -> bool {
        self.state.is_watched()
    }

    /// Commits `touch` of an account that has been read or loaded, and the changes to its `slots`.
    #[inline]
    pub(crate) fn add(&mut self, touch: Touch<'_>, slots: &[SlotChange]) {
        let Touch { address, credit, empty_code, .. } = touch;
        if self.add_to_fold(touch, slots) {
            return;
        }
        let seen = || Ok::<_, Infallible>(touch.seen.cloned().flatten());
        let Ok(cached) = load(self.state.cache(), self.frozen, address, seen);
        let mut account = credited(cached.account_info(), credit);
        empty_code.apply(&mut account.info.code);
        self.commit_unwatched(EvmState::from_iter([(address, account)]));
    }

    /// Returns whether the fold took the change.
    fn add_to_fold(&mut self, touch: Touch<'_>, slots: &[SlotChange]) -> bool {
        let ((fold, beneath), address) = (self.layers(), touch.address);
        if fold.account_shard(address).add(beneath, touch, Edit::Final).is_none() {
            return false;
        }
        for change in slots {
            fold.slot_shard(address, change.slot).change_slot(
                beneath,
                address,
                change,
                Edit::Final,
            );
        }
        true
    }

    /// Moves on to the next index of the EIP-7928 access list, if one is being built.
    pub(crate) fn next_access_index(&mut self) {
        let access_list = self.state.access_list();
        if access_list.bal_builder.is_some() {
            access_list.bump_bal_index();
        }
    }

    /// Empties the fold into the `State`, and merges the block into the bundle unless that is
    /// frozen. Returns whether it was merged.
    pub(crate) fn write_out(&mut self, workers: Workers<'_>) -> bool {
        let merges = !self.frozen.holds_bundle();
        self.fold.write_out(self.state, self.frozen, merges, workers);
        merges
    }
}

/// The account as revm's journal would report it after loading it and adding `credit`.
pub(crate) fn credited(info: Option<AccountInfo>, credit: &Credit) -> Account {
    let mut account =
        info.map_or_else(|| Account::new_not_existing(TransactionId::ZERO), Account::from);
    credit.apply(&mut account.info);
    account.mark_touch();
    if credit.keeps_empty && account.is_empty() {
        if account.is_loaded_as_not_existing() {
            account.mark_created();
        } else {
            account.unmark_touch();
        }
    }
    account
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
