//! The committed state: the caller's `State`, read as revm would read it had nothing been frozen.

use super::changes::{has_reads_to_keep, wipes_storage};
use super::node::Parts;
use super::{
    AccountValue, Changes, Credit, EmptyCode, Failed, Frozen, Generations, NodeState, Presence,
    SlotChange, StateKey, StateValue, in_place,
};
use crate::BoxedError;
use alloy_primitives::{Address, B256, U256};
use revm::database::CacheState;
use revm::database::states::CacheAccount;
use revm::state::{Account, AccountInfo, Bytecode, EvmState, TransactionId};
use std::{cell::Cell, collections::hash_map::Entry, convert::Infallible};

/// Why a read last failed. alloy-evm would report some of these as an invalid block.
pub(crate) type DatabaseError = Cell<Option<BoxedError>>;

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

    /// Makes room for about as many accounts as `transactions` will touch, since growing the maps
    /// would move every entry.
    pub(crate) fn reserve(&mut self, transactions: usize) {
        let Parts { cache, transitions, .. } = self.state.parts();
        cache.accounts.reserve(transactions);
        transitions.into_iter().for_each(|all| all.transitions.reserve(transactions));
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
        let Parts { cache, database, .. } = self.state.parts();
        let loaded = load(cache, self.frozen, address, || database.account(address));
        loaded.map(|cached| cached.account_info()).map_err(|error| keep(self.error, error))
    }

    pub(crate) fn slot(&mut self, address: Address, slot: U256) -> Result<U256, Failed> {
        let Parts { cache, database, .. } = self.state.parts();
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
        let Parts { cache, database, .. } = self.state.parts();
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
        let loaded = self.state.parts().database.ancestor_hash(number);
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
        if has_reads_to_keep(account) {
            let original = || Ok::<_, Infallible>(Some(account.original_info()));
            let Ok(cached) = load(self.state.cache(), self.frozen, address, original);
            // A zero may come from a reverted creation, which never asked the `State`. A true one
            // is what the cache would give anyway.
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

    /// The account's presence, if the cache has it.
    pub(crate) fn presence(&mut self, address: &Address) -> Option<Presence> {
        let cached = self.state.cache().accounts.get(address)?;
        Some(Presence::of(cached.account.as_ref().map(|account| &account.info)))
    }

    /// The account's presence. Afterwards the cache has it.
    pub(crate) fn load_presence(&mut self, address: Address) -> Result<Presence, Failed> {
        let Parts { cache, database, .. } = self.state.parts();
        let cached = load(cache, self.frozen, address, || database.account(address))
            .map_err(|error| keep(self.error, error))?;
        Ok(Presence::of(cached.account.as_ref().map(|account| &account.info)))
    }

    pub(crate) fn is_watched(&self) -> bool {
        self.state.is_watched()
    }

    /// Commits a touch of an account that adds `credit` to it and changes `slots`. `seen` is what
    /// the account holds unless the cache says otherwise.
    pub(crate) fn add(
        &mut self,
        address: Address,
        seen: &Option<AccountInfo>,
        credit: &Credit,
        empty_code: EmptyCode,
        slots: &[SlotChange],
    ) {
        let Parts { cache, transitions, .. } = self.state.parts();
        let Ok(cached) = load(cache, self.frozen, address, || Ok::<_, Infallible>(seen.clone()));
        let info = cached.account.as_ref().map(|account| &account.info);
        if credit.leaves(Presence::of(info)) == Presence::Alive {
            in_place::add(cached, transitions, address, credit, empty_code, slots);
        } else {
            let mut account = credited(info.cloned(), credit);
            empty_code.apply(&mut account.info.code);
            self.commit(EvmState::from_iter([(address, account)]));
        }
    }

    /// Gives each account that a run left without loading its code the code that it has here.
    pub(crate) fn restore_code(&mut self, changes: &Changes, state: &mut EvmState) {
        for change in changes.accounts.iter().filter(|it| it.empty_code == EmptyCode::Kept) {
            if let Some(account) =
                state.get_mut(&change.address).filter(|it| it.info.code.is_none())
                && let Some(CacheAccount { account: Some(cached), .. }) =
                    self.state.cache().accounts.get(&change.address)
                && cached.info.code_hash == account.info.code_hash
            {
                account.info.code = cached.info.code.clone();
            }
        }
    }

    /// The account as revm's journal would report it after loading it and adding `credit`.
    pub(crate) fn credited(
        &mut self,
        address: Address,
        credit: &Credit,
    ) -> Result<Account, Failed> {
        Ok(credited(self.account(address)?, credit))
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

fn credited(info: Option<AccountInfo>, credit: &Credit) -> Account {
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
