//! Moves a run's changes onto the committed state, so that revm gets the original and final values
//! that a sequential run would have given it.

use crate::state::{AccountValue, Nonce, Read, StateKey, StateValue};
use alloy_primitives::U256;
use revm::state::{Account, AccountInfo, AccountStatus, EvmState, TransactionId};

/// Shifts each account that was seen with another balance, nonce or presence than it really has.
pub(super) fn rebase(state: &mut EvmState, reads: &[Read]) {
    for read in reads {
        // The sender's nonce may have been put in by the run, and the account with it.
        let is_sender = read.range.is_some_and(|range| matches!(range.nonce, Nonce::Stated(_)));
        if (read.rebased || is_sender)
            && let (StateKey::Account(address), StateValue::Account(actual)) =
                (&read.key, &read.value)
            && let Some(account) = state.get_mut(address)
        {
            shift(account, actual);
        }
    }
}

fn shift(account: &mut Account, actual: &AccountValue) {
    let is_absent = actual.info.is_none();
    if is_absent && account.is_loaded_as_not_existing() {
        return;
    }
    account.status.set(AccountStatus::LoadedAsNotExisting, is_absent);
    let original = account.original_info_mut();
    let balance = actual.balance().wrapping_sub(original.balance);
    let nonce = actual.nonce().wrapping_sub(original.nonce);
    (original.balance, original.nonce) = (actual.balance(), actual.nonce());
    account.info.balance = account.info.balance.wrapping_add(balance);
    account.info.nonce = account.info.nonce.wrapping_add(nonce);
}

/// The beneficiary as revm's journal would have left it after loading it and paying it `fee`.
pub(super) fn paid(beneficiary: Option<AccountInfo>, fee: U256, keeps_empty: bool) -> Account {
    let mut account =
        beneficiary.map_or_else(|| Account::new_not_existing(TransactionId::ZERO), Account::from);
    account.info.balance = account.info.balance.checked_add(fee).unwrap_or(account.info.balance);
    account.mark_touch();
    if keeps_empty && account.is_empty() {
        if account.is_loaded_as_not_existing() {
            account.mark_created();
        } else {
            account.unmark_touch();
        }
    }
    account
}
