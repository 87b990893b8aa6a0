//! The committed state under the fold, as any thread can look at it.

use super::{AccountValue, Frozen, Generations, StateValue};
use alloy_primitives::{Address, U256};
use revm::database::{AccountStatus, CacheState};
use revm::state::AccountInfo;

#[derive(Clone, Copy)]
pub(crate) struct Beneath<'a> {
    pub(super) cache: &'a CacheState,
    pub(super) frozen: &'a Frozen,
    pub(super) generations: &'a Generations,
}

impl Beneath<'_> {
    /// The account, if the cache has it. One that it lacks is as it was before the block.
    #[inline]
    pub(super) fn account(&self, address: &Address) -> Option<StateValue> {
        let cached = self.cache.accounts.get(address)?;
        let info = cached.account.as_ref().map(|account| account.info.copy_without_code());
        Some(StateValue::Account(AccountValue { info, generation: self.generations.of(address) }))
    }

    /// The slot, if the cache can tell it. Any other is as it was before the block.
    #[inline]
    pub(super) fn slot(&self, address: &Address, slot: U256) -> Option<U256> {
        let cached = self.cache.accounts.get(address)?;
        cached.storage_slot(slot).or_else(|| {
            let inherited =
                || self.generations.of(address) == 0 && self.frozen.slot(address, slot).is_some();
            (cached.status.is_storage_known() && !inherited()).then_some(U256::ZERO)
        })
    }

    /// The account with its code and status, if the caller's `State` has it in any form.
    #[inline]
    pub(super) fn held(&self, address: &Address) -> Option<(Option<AccountInfo>, AccountStatus)> {
        match self.cache.accounts.get(address) {
            Some(cached) => Some((cached.account_info(), cached.status)),
            None => self.frozen.info(address),
        }
    }
}
