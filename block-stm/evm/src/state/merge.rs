//! The common merge: a block's plain change to an account that the bundle does not have yet.
//!
//! The bundle ends up as `State::merge_transitions` leaves it. That call copies each account and
//! each of its slots three times, and it runs on one thread after all the others are done.

use alloy_primitives::Address;
use revm::database::states::bundle_state::BundleRetention;
use revm::database::states::reverts::AccountInfoRevert;
use revm::database::{
    AccountRevert, AccountStatus, BundleAccount, BundleState, RevertToSlot, TransitionAccount,
    TransitionState,
};
use std::collections::hash_map::Entry;

/// Adds a block's `transitions` to `bundle`. Their reverts join `reverts`, which are those of the
/// block's accounts that the bundle has been given already.
pub(super) fn merge(
    bundle: &mut BundleState,
    transitions: TransitionState,
    mut reverts: Vec<(Address, AccountRevert)>,
) {
    reverts.reserve_exact(transitions.transitions.len());
    bundle.state.reserve(transitions.transitions.len());
    let mut others = TransitionState::default();
    for (address, transition) in transitions.transitions {
        let (true, Entry::Vacant(entry)) =
            (is_plain(transition.previous_status, transition.status), bundle.state.entry(address))
        else {
            others.transitions.insert(address, transition);
            continue;
        };
        if let Some((hash, code)) = transition.has_new_contract() {
            bundle.contracts.entry(hash).or_insert_with(|| code.clone());
        }
        let revert = revert(&transition);
        if !revert.is_empty() {
            let TransitionAccount { info, previous_info, storage, status, .. } = transition;
            bundle.state_size +=
                entry.insert(BundleAccount::new(previous_info, info, storage, status)).size_hint();
            bundle.reverts_size += revert.size_hint();
            reverts.push((address, revert));
        }
    }
    bundle.apply_transitions_and_create_reverts(others, BundleRetention::Reverts);
    if let Some(block) = bundle.reverts.last_mut() {
        reverts.append(block);
        *block = reverts;
    }
}

/// Whether the account was never destroyed, and was not an empty one.
pub(super) fn is_plain(previous_status: AccountStatus, status: AccountStatus) -> bool {
    use AccountStatus::{Changed, InMemoryChange, Loaded, LoadedNotExisting};
    matches!(
        (previous_status, status),
        (Loaded | Changed, Changed) | (Loaded | LoadedNotExisting | InMemoryChange, InMemoryChange)
    )
}

fn revert(transition: &TransitionAccount) -> AccountRevert {
    let account = match &transition.previous_info {
        None => AccountInfoRevert::DeleteIt,
        previous if *previous == transition.info => AccountInfoRevert::DoNothing,
        Some(previous) => AccountInfoRevert::RevertTo(previous.clone()),
    };
    let mut revert = AccountRevert {
        account,
        previous_status: transition.previous_status,
        ..AccountRevert::default()
    };
    revert.storage.reserve(transition.storage.len());
    let changed = transition.storage.iter().filter(|(_, slot)| slot.is_changed());
    revert
        .storage
        .extend(changed.map(|(&key, slot)| (key, RevertToSlot::Some(slot.original_value()))));
    revert
}
