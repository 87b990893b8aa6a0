//! Moves a run's changes onto the committed state, so that revm gets the original and final values
//! that a sequential run would have given it.

use crate::state::{
    AccountChange, AccountRange, AccountValue, Nonce, Read, StateKey, StateRange, StateValue,
};
use crate::state::{EmptyCode, TxChanges};
use alloy_primitives::Address;
use revm::state::{Account, AccountInfo, AccountStatus, EvmState};

/// `reads` have the committed values. `held` gives an account as it was before the transaction.
pub(crate) fn rebase(
    state: &mut EvmState,
    reads: &[Read],
    changes: &TxChanges,
    mut held: impl FnMut(Address) -> Option<AccountInfo>,
) {
    shift_all(state, reads);
    for change in changes.accounts.iter().filter(|change| lacks_code(change)) {
        if let Some(account) = state.get_mut(&change.address).filter(|it| it.info.code.is_none())
            && let Some(held) = held(change.address)
            && held.code_hash == account.info.code_hash
        {
            account.info.code = held.code;
        }
    }
}

/// Whether the run may have left the account without the code that it has in the committed state.
pub(crate) fn lacks_code(change: &AccountChange) -> bool {
    change.empty_code == EmptyCode::Kept
}

/// Shifts each account and lazy slot that was seen with another value than it really has.
fn shift_all(state: &mut EvmState, reads: &[Read]) {
    for read in reads {
        // The sender's nonce may have been put in by the run, and the account with it.
        let is_sender = matches!(
            read.range,
            Some(StateRange::Account(AccountRange { nonce: Nonce::Stated(_), .. }))
        );
        if !(read.rebased || is_sender) {
            continue;
        }
        let (StateKey::Account(address) | StateKey::Slot { address, .. }) = &read.key;
        match (state.get_mut(address), &read.key, &read.value) {
            (Some(account), _, StateValue::Account(actual)) => {
                let is_exact = matches!(
                    read.range,
                    Some(StateRange::Account(AccountRange { same_balance: true, .. }))
                );
                shift(account, actual, is_exact);
            }
            (Some(account), StateKey::Slot { slot, .. }, &StateValue::Slot(actual)) => {
                if let Some(held) = account.storage.get_mut(slot) {
                    let added = held.present_value.wrapping_sub(held.original_value);
                    (held.original_value, held.present_value) =
                        (actual, actual.wrapping_add(added));
                }
            }
            _ => {}
        }
    }
}

/// A balance that the run saw exactly is left as it is: after a payment that overflowed, revm's
/// original balance may not be the one that was read.
fn shift(account: &mut Account, actual: &AccountValue, has_exact_balance: bool) {
    let is_absent = actual.info.is_none();
    if is_absent && account.is_loaded_as_not_existing() {
        return;
    }
    account.status.set(AccountStatus::LoadedAsNotExisting, is_absent);
    let original = account.original_info_mut();
    let due = if has_exact_balance { original.balance } else { actual.balance() };
    let balance = due.wrapping_sub(original.balance);
    let nonce = actual.nonce().wrapping_sub(original.nonce);
    (original.balance, original.nonce) = (due, actual.nonce());
    account.info.balance = account.info.balance.wrapping_add(balance);
    account.info.nonce = account.info.nonce.wrapping_add(nonce);
}
