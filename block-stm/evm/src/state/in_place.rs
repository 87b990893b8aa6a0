//! The common commit of a block that has no shards: an account that is only added to, changed
//! where it lies. The fold would do as well, but makes mainnet blocks 3% slower on one thread.
//!
//! The cache and the transition end up as `State::commit` leaves them. That call moves each account
//! several times and takes three times as long.

use super::{Credit, EmptyCode, SlotChange};
use alloy_primitives::{Address, U256};
use revm::database::states::{CacheAccount, PlainAccount, StorageSlot};
use revm::database::{TransitionAccount, TransitionState};
use std::collections::hash_map::Entry;

/// The account must not be empty afterwards.
pub(super) fn add(
    cached: &mut CacheAccount,
    transitions: Option<&mut TransitionState>,
    address: Address,
    credit: &Credit,
    empty_code: EmptyCode,
    slots: &[SlotChange],
) {
    let mut transition = transitions.map(|all| {
        all.transitions.entry(address).or_insert_with(|| TransitionAccount {
            previous_info: cached.account_info(),
            previous_status: cached.status,
            ..TransitionAccount::default()
        })
    });
    let was_bare = cached.account.as_ref().is_some_and(|it| it.info.has_no_code_and_nonce());
    cached.status = cached.status.on_changed(was_bare);
    let PlainAccount { info, storage } = cached.account.get_or_insert_default();
    credit.apply(info);
    empty_code.apply(&mut info.code);
    if let Some(transition) = &mut transition {
        transition.status = cached.status;
        match &mut transition.info {
            Some(latest) => {
                (latest.balance, latest.nonce) = (info.balance, info.nonce);
                empty_code.apply(&mut latest.code);
            }
            latest @ None => *latest = Some(info.clone()),
        }
    }

    for change in slots {
        // A slot that the cache lacks has not changed since the run read it.
        let value = storage.entry(change.slot).or_insert(change.before);
        let before = *value;
        *value = before.wrapping_add(change.after.wrapping_sub(change.before));
        if let Some(transition) = &mut transition {
            note_slot(transition, change.slot, before, *value);
        }
    }
}

/// Records that a slot went from `before` to `after`. One that is back at its original value has no
/// entry.
#[inline]
pub(super) fn note_slot(transition: &mut TransitionAccount, slot: U256, before: U256, after: U256) {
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
