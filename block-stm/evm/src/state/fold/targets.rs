//! Puts the fold's accounts into the cache, the bundle and the reverts, as `State::commit` and
//! `State::merge_transitions` would have put them there.

use super::account::{First, Latest};
use crate::state::{Frozen, frozen::inherit_slots};
use crate::tuning::sizes::INSERT_BATCH;
use alloy_primitives::{Address, U256, map::U256Map};
use revm::database::states::{CacheAccount, StorageSlot, reverts::AccountInfoRevert};
use revm::database::{
    AccountRevert, BundleAccount, BundleState, CacheState, RevertToSlot, TransitionAccount,
    TransitionState,
};
use revm::state::AccountInfo;
use std::collections::hash_map::Entry;

/// An account as one target takes it.
pub(super) struct FoldedAccount<'a, V> {
    pub(super) address: Address,
    pub(super) first: &'a First,
    pub(super) latest: &'a Latest,
    /// Whether it goes straight into the bundle. Any other becomes a transition for revm to merge.
    pub(super) is_direct: bool,
    pub(super) storage: U256Map<V>,
}

#[derive(Default)]
pub(super) struct Reverts {
    pub(super) list: Vec<(Address, AccountRevert)>,
    /// What they add to the bundle's `reverts_size`.
    pub(super) size: usize,
}

impl Reverts {
    /// Adds these to the reverts that revm has made for the rest of the block's accounts.
    pub(super) fn join_last_block(mut self, bundle: &mut BundleState) {
        if let Some(block) = bundle.reverts.last_mut() {
            bundle.reverts_size += self.size;
            self.list.append(block);
            *block = self.list;
        }
    }
}

#[inline]
fn in_batches<T>(mut built: impl Iterator<Item = T>, mut insert: impl FnMut(T)) {
    let mut batch = Vec::with_capacity(INSERT_BATCH);
    loop {
        batch.extend(built.by_ref().take(INSERT_BATCH));
        if batch.is_empty() {
            return;
        }
        batch.drain(..).for_each(&mut insert);
    }
}

pub(super) fn fill_cache<'a>(
    accounts: impl Iterator<Item = FoldedAccount<'a, U256>>,
    cache: &mut CacheState,
    frozen: &Frozen,
) {
    let blank = AccountInfo::default();
    let accounts = accounts.map(|account| (account.latest.code(account.first), account));
    in_batches(accounts, |(code, FoldedAccount { address, first, latest, storage, .. })| {
        let build = || latest.cached(latest.info_with(first, &blank, code), storage);
        match cache.accounts.entry(address) {
            Entry::Vacant(entry) if !frozen.has_account(&address) => _ = entry.insert(build()),
            _ => cache_account(cache, frozen, address, build()),
        }
    });
}

pub(super) fn fill_bundle<'a>(
    accounts: impl Iterator<Item = FoldedAccount<'a, StorageSlot>>,
    bundle: &mut BundleState,
    transitions: &mut TransitionState,
) {
    let BundleState { state, contracts, state_size, .. } = bundle;
    let mut lists_empty_code = false;
    let blank = AccountInfo::default();
    let is_left_out = |it: &FoldedAccount<'_, _>| {
        it.is_direct && it.storage.is_empty() && it.latest.is_unchanged(it.first)
    };
    let with_codes = |it: FoldedAccount<'a, _>| ((it.first.code(), it.latest.code(it.first)), it);
    let accounts = accounts.filter(|account| !is_left_out(account)).map(with_codes);
    in_batches(accounts, |((previous_code, code), account)| {
        let FoldedAccount { address, first, latest, is_direct, storage } = account;
        if !is_direct {
            let transition = TransitionAccount {
                info: Some(latest.info_with(first, &blank, code)),
                status: latest.status,
                previous_info: first.info_with(previous_code),
                previous_status: first.status,
                storage,
                storage_was_destroyed: false,
            };
            transitions.transitions.insert(address, transition);
            return;
        }
        // revm lists the code of a new account, which here is always empty.
        if let (false, None, Some(code)) = (lists_empty_code, &first.info, &code) {
            contracts.entry(blank.code_hash).or_insert_with(|| code.clone());
            lists_empty_code = true;
        }
        // The bundle lacks every direct account.
        if let Entry::Vacant(entry) = state.entry(address) {
            let (previous, info) =
                (first.info_with(previous_code), latest.info_with(first, &blank, code));
            let account = BundleAccount::new(previous, Some(info), storage, latest.status);
            *state_size += account.size_hint();
            entry.insert(account);
        }
    });
}

pub(super) fn fill_reverts<'a>(
    accounts: impl Iterator<Item = FoldedAccount<'a, RevertToSlot>>,
    reverts: &mut Reverts,
) {
    let build = |FoldedAccount { address, first, latest, is_direct, storage }: FoldedAccount<
        '_,
        _,
    >| {
        let account = match &first.info {
            _ if !is_direct => return None,
            None => AccountInfoRevert::DeleteIt,
            Some(_) if latest.is_unchanged(first) => AccountInfoRevert::DoNothing,
            Some(info) => AccountInfoRevert::RevertTo(info.clone()),
        };
        let revert =
            AccountRevert { account, storage, previous_status: first.status, wipe_storage: false };
        (!revert.is_empty()).then_some((address, revert))
    };
    in_batches(accounts.filter_map(build), |(address, revert)| {
        reverts.size += revert.size_hint();
        reverts.list.push((address, revert));
    });
}

/// Brings the cache's entry for an account up to date. The entry keeps the slots that it has and
/// `latest` lacks.
#[inline]
pub(super) fn cache_account(
    cache: &mut CacheState,
    frozen: &Frozen,
    address: Address,
    latest: CacheAccount,
) {
    match cache.accounts.entry(address) {
        Entry::Vacant(entry) => match frozen.account(&address) {
            None => _ = entry.insert(latest),
            Some(earlier) => inherit_slots(entry.insert(latest), earlier),
        },
        Entry::Occupied(mut entry) => {
            let earlier = entry.insert(latest);
            inherit_slots(entry.into_mut(), earlier);
        }
    }
}
