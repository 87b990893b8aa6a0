//! What the caller's `State` held before the block, set aside where every thread can read it.
//!
//! A `State` may hold earlier blocks that its database has not seen. The block is committed into
//! an empty cache meanwhile, and the two are joined again afterwards.

use super::{Generations, NodeState, shared_reads::SharedReads};
use alloy_primitives::{Address, B256, U256, map::AddressMap};
use revm::database::states::block_hash_cache::BlockHashCache;
use revm::database::states::{CacheAccount, PlainAccount};
use revm::database::{AccountStatus, BundleState, CacheState};
use revm::state::{AccountInfo, Bytecode};
use std::{collections::hash_map::Entry, mem, sync::OnceLock};

#[derive(Default)]
pub(crate) struct Frozen {
    /// Set when the transactions begin, and only if other threads take part.
    cache: OnceLock<(CacheState, BlockHashCache)>,
    /// The bundle, if the `State` reads from it.
    bundle: Option<BundleState>,
    /// What lies under both, as far as the threads share it.
    pub(super) reads: SharedReads,
}

impl Frozen {
    pub(crate) fn new(state: &mut dyn NodeState) -> Self {
        Self { bundle: state.preloaded_bundle().map(mem::take), ..Self::default() }
    }

    pub(super) fn freeze(&self, state: &mut dyn NodeState) {
        self.cache.get_or_init(|| (mem::take(state.cache()), state.block_hashes().clone()));
    }

    pub(super) fn holds_bundle(&self) -> bool {
        self.bundle.is_some()
    }

    fn cached(&self, address: &Address) -> Option<&CacheAccount> {
        self.cache.get()?.0.accounts.get(address)
    }

    #[inline]
    pub(super) fn has_account(&self, address: &Address) -> bool {
        self.cached(address).is_some()
            || self.bundle.as_ref().is_some_and(|bundle| bundle.account(address).is_some())
    }

    /// A cache entry for the account, which may leave out the slots that `slot` can give.
    pub(super) fn account(&self, address: &Address) -> Option<CacheAccount> {
        let Some(cached) = self.cached(address) else {
            // A cache entry hides the bundle's, also after this block, so it needs every slot.
            return self.bundle.as_ref()?.account(address).map(CacheAccount::from);
        };
        let account =
            cached.account.as_ref().map(|account| PlainAccount::from(account.info.clone()));
        Some(CacheAccount { account, status: cached.status })
    }

    /// The account and its status, as `account` would give them.
    #[inline]
    pub(super) fn info(&self, address: &Address) -> Option<(Option<AccountInfo>, AccountStatus)> {
        match self.cached(address) {
            Some(cached) => Some((cached.account_info(), cached.status)),
            None => self.bundle.as_ref()?.account(address).map(|it| (it.account_info(), it.status)),
        }
    }

    pub(super) fn slot(&self, address: &Address, slot: U256) -> Option<U256> {
        self.cached(address)?.storage_slot(slot)
    }

    pub(super) fn code(&self, hash: &B256) -> Option<Bytecode> {
        let cached = self.cache.get().and_then(|(cache, _)| cache.contracts.get(hash));
        cached.or_else(|| self.bundle.as_ref()?.contracts.get(hash)).cloned()
    }

    pub(super) fn ancestor_hash(&self, number: u64) -> Option<B256> {
        self.cache.get()?.1.get(number)
    }

    /// Gives everything back, under what has been committed since. Takes time in proportion to
    /// the smaller of the two caches.
    pub(crate) fn thaw(self, state: &mut dyn NodeState, generations: &Generations) {
        if let (Some(bundle), Some(place)) = (self.bundle, state.preloaded_bundle()) {
            *place = bundle;
        }
        let Some((mut other, _)) = self.cache.into_inner() else { return };
        let cache = state.cache();
        join_accounts(&mut cache.accounts, other.accounts, |address| generations.of(address) == 0);
        if other.contracts.len() > cache.contracts.len() {
            mem::swap(&mut cache.contracts, &mut other.contracts);
        }
        cache.contracts.extend(other.contracts);
    }
}

/// Puts the `older` accounts under the `newer` ones, in time for the fewer of the two. An account
/// that is in both keeps its older slots if it `inherits` them.
pub(super) fn join_accounts(
    newer: &mut AddressMap<CacheAccount>,
    mut older: AddressMap<CacheAccount>,
    inherits: impl Fn(&Address) -> bool,
) {
    let is_swapped = older.len() > newer.len();
    if is_swapped {
        mem::swap(newer, &mut older);
    }
    for (address, mut account) in older {
        match newer.entry(address) {
            Entry::Vacant(entry) => drop(entry.insert(account)),
            Entry::Occupied(mut entry) => {
                if is_swapped {
                    mem::swap(entry.get_mut(), &mut account);
                }
                if inherits(&address) {
                    inherit_slots(entry.into_mut(), account);
                }
            }
        }
    }
}

/// Gives `newer` the slots of `older` that it lacks, in time for the fewer of the two.
#[inline]
pub(super) fn inherit_slots(newer: &mut CacheAccount, older: CacheAccount) {
    let (Some(newer), Some(older)) = (&mut newer.account, older.account) else { return };
    if older.storage.len() >= newer.storage.len() {
        for (slot, value) in mem::replace(&mut newer.storage, older.storage) {
            newer.storage.insert(slot, value);
        }
    } else {
        for (slot, value) in older.storage {
            newer.storage.entry(slot).or_insert(value);
        }
    }
}
