//! Moves single keys from the fold into the caller's `State`, so that revm can change them further.

use super::{Fold, account::Age, targets::cache_account};
use crate::state::{AccountKey, Frozen, SlotKey, node::Parts};
use alloy_primitives::{Address, U256};
use revm::database::TransitionAccount;
use revm::database::states::{CacheAccount, StorageSlot};
use revm::state::Account;
use std::collections::hash_map::Entry;

impl Fold {
    /// Settles all that revm's commit of `account` builds on.
    pub(in crate::state) fn settle_for(
        &mut self,
        state: &mut Parts<'_>,
        frozen: &Frozen,
        address: Address,
        account: &Account,
        wipes_storage: bool,
    ) {
        self.settle_account(state, frozen, address);
        if !self.settled_owners.contains(&address) {
            return;
        }
        if wipes_storage {
            // The account's slots may be in any shard. Settling all slots keeps the work linear.
            for shard in 0..self.shards.len() {
                for (SlotKey(owner, slot), values) in self.shards[shard].slots.drain() {
                    self.settle_account(state, frozen, owner);
                    settle_slot(state, owner, slot, values);
                }
            }
            self.settled_owners.clear();
            return;
        }
        for &slot in account.storage.keys() {
            if let Some(values) =
                self.slot_shard(address, slot).slots.remove(&SlotKey(address, slot))
            {
                settle_slot(state, address, slot, values);
            }
        }
    }

    /// Settles the account, but none of its slots.
    pub(in crate::state) fn settle_account(
        &mut self,
        state: &mut Parts<'_>,
        frozen: &Frozen,
        address: Address,
    ) {
        let Some((first, latest)) =
            self.account_shard(address).accounts.remove(&AccountKey(address))
        else {
            return;
        };
        if matches!(latest.age, Age::Staged | Age::Outdated) {
            self.account_shard(address).outdated.insert(address);
        }
        if latest.has_slots {
            self.settled_owners.insert(address);
        }
        cache_account(
            state.cache,
            frozen,
            address,
            latest.cached(latest.info(&first), Default::default()),
        );
        if let Some(all) = &mut state.transitions {
            let info = latest.info(&first);
            let transition = all.transitions.entry(address).or_insert_with(|| TransitionAccount {
                previous_info: first.info,
                previous_status: first.status,
                ..TransitionAccount::default()
            });
            (transition.info, transition.status) = (Some(info), latest.status);
        }
    }
}

/// The slot's account has been settled.
pub(super) fn settle_slot(
    state: &mut Parts<'_>,
    address: Address,
    slot: U256,
    values: (U256, U256),
) {
    let (first, latest) = values;
    if let Some(CacheAccount { account: Some(cached), .. }) = state.cache.accounts.get_mut(&address)
    {
        cached.storage.insert(slot, latest);
    }
    let transition = state.transitions.as_mut().and_then(|all| all.transitions.get_mut(&address));
    if let Some(transition) = transition {
        note_slot(transition, slot, first, latest);
    }
}

/// Records that a slot went from `before` to `after`. One that is back at its original value has no
/// entry.
fn note_slot(transition: &mut TransitionAccount, slot: U256, before: U256, after: U256) {
    match transition.storage.entry(slot) {
        Entry::Vacant(entry) if before != after => {
            entry.insert(StorageSlot::new_changed(before, after));
        }
        Entry::Vacant(_) => {}
        Entry::Occupied(entry) if entry.get().original_value() == after => {
            entry.remove();
        }
        Entry::Occupied(entry) => entry.into_mut().present_value = after,
    }
}
