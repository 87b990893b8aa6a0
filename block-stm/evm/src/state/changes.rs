//! A transaction's changes in short: what the engine publishes, what schedules are derived from,
//! and, for a transaction that only adds to accounts, all that the commit step needs.

use super::{
    AccountValue, Credit, EmptyCode, Generations, Presence, StateDelta, StateKey, StateValue,
    Writes,
};
use crate::prefetch::prefetch;
use crate::tuning::sizes::LONGEST_UNSORTED;
use alloy_primitives::{
    Address, U256,
    map::{AddressMap, AddressSet},
};
use block_stm::host::Change;
use revm::primitives::KECCAK_EMPTY;
use revm::state::{Account, AccountInfo, EvmState};
use std::ops::Range;

#[derive(Default)]
pub(crate) struct TxChanges {
    /// Every account that was touched.
    pub(crate) accounts: Vec<AccountChange>,
    slots: Vec<SlotChange>,
}

pub(crate) struct AccountChange {
    pub(crate) address: Address,
    /// As the run saw it.
    pub(crate) before: Option<AccountInfo>,
    pub(crate) effect: Effect,
    pub(crate) empty_code: EmptyCode,
    pub(crate) slots: Range<u32>,
    /// Whether this says all about an account that exists afterwards, so that it is quicker to commit
    /// than revm's report of it.
    pub(crate) is_routine: bool,
}

impl AccountChange {
    /// The change as the fold takes it, if it is an add.
    #[inline]
    pub(crate) fn touch(&self) -> Option<Touch<'_>> {
        let Effect::Add(credit) = &self.effect else { return None };
        let Self { address, empty_code, .. } = *self;
        let has_slots = !self.slots.is_empty();
        Some(Touch { address, seen: Some(&self.before), credit, empty_code, has_slots })
    }
}

/// A touch of an account that adds to it.
#[derive(Clone, Copy)]
pub(crate) struct Touch<'a> {
    pub(crate) address: Address,
    /// What the account holds unless the `State` says otherwise; `None` if the run never read it.
    pub(crate) seen: Option<&'a Option<AccountInfo>>,
    pub(crate) credit: &'a Credit,
    pub(crate) empty_code: EmptyCode,
    pub(crate) has_slots: bool,
}

impl<'a> Touch<'a> {
    /// The payment of a fee to an account that the run has not loaded.
    pub(crate) fn fee(address: Address, credit: &'a Credit) -> Self {
        Self { address, seen: None, credit, empty_code: EmptyCode::Kept, has_slots: false }
    }
}

pub(crate) enum Effect {
    /// It may add nothing, and be a mere touch.
    Add(Credit),
    /// Creation, destruction, removal or new code. The transaction has read all of the account.
    Replace { after: Option<Box<AccountInfo>>, wipes_storage: bool },
}

pub(crate) struct SlotChange {
    pub(crate) slot: U256,
    /// As the run saw it. A lazy slot may really have held another value; the difference stays.
    pub(crate) before: U256,
    pub(crate) after: U256,
    pub(crate) is_lazy: bool,
}

impl TxChanges {
    pub(crate) fn clear(&mut self) {
        self.accounts.clear();
        self.slots.clear();
    }

    #[inline]
    pub(crate) fn prefetch(&self) {
        prefetch(&self.accounts[..]);
        prefetch(&self.slots[..]);
    }

    pub(crate) fn slots_of(&self, account: &AccountChange) -> &[SlotChange] {
        &self.slots[account.slots.start as usize..account.slots.end as usize]
    }

    /// Whether the account's balance, nonce or code changed.
    pub(crate) fn moves(&self, address: &Address) -> bool {
        self.of(address).is_some_and(|change| match &change.effect {
            Effect::Add(credit) => !credit.is_zero(),
            Effect::Replace { .. } => true,
        })
    }

    pub(crate) fn has_slot(&self, address: &Address, slot: &U256) -> bool {
        self.of(address)
            .is_some_and(|change| find(self.slots_of(change), slot, |it| it.slot).is_some())
    }

    pub(crate) fn of(&self, address: &Address) -> Option<&AccountChange> {
        find(&self.accounts, address, |change| change.address)
    }

    /// Sums up revm's report. Returns whether the summary says all that `State` takes from it.
    /// `created` are the accounts whose creation was begun, whether or not it was reverted.
    /// `overpaid` has the true original balances of those for which revm may have lost it.
    /// `state` is only read, but revm lends an account's original info mutably or not at all.
    pub(crate) fn extract(
        &mut self,
        state: &mut EvmState,
        keeps_empty: bool,
        created: &AddressSet,
        overpaid: &AddressMap<U256>,
        is_lazy: impl Fn(&Address, &U256) -> bool,
    ) -> bool {
        let mut is_complete = true;
        self.accounts.reserve(state.len());
        for (&address, account) in state {
            let has_reads = has_reads_to_keep(account);
            is_complete &= !has_reads;
            if !account.is_touched() {
                continue;
            }
            let start = self.slots.len() as u32;
            if survives(account) {
                self.slots.extend(account.changed_storage_slots().map(|(&slot, value)| {
                    SlotChange {
                        slot,
                        before: value.original_value,
                        after: value.present_value,
                        is_lazy: is_lazy(&address, &slot),
                    }
                }));
            }
            let mut before =
                (!account.is_loaded_as_not_existing()).then(|| account.original_info());
            if let Some((before, &balance)) = before.as_mut().zip(overpaid.get(&address)) {
                before.balance = balance;
            }
            let effect = Effect::on(account, before.as_ref(), keeps_empty);
            // A reverted creation can leave slots on a new account.
            let is_plain = before.is_some() || account.storage.is_empty();
            is_complete &= is_plain && matches!(effect, Effect::Add(_));
            let is_routine = is_plain
                && !has_reads
                && matches!(&effect, Effect::Add(credit) if credit.leaves(Presence::of(before.as_ref())) != Presence::Absent);
            let empty_code = EmptyCode::after(&account.info, created.contains(&address));
            sort_if_long(&mut self.slots[start as usize..], |change| change.slot);
            let slots = start..self.slots.len() as u32;
            self.accounts.push(AccountChange {
                address,
                before,
                effect,
                empty_code,
                slots,
                is_routine,
            });
        }
        sort_if_long(&mut self.accounts, |change| change.address);
        is_complete
    }

    /// `generations` are those from before the transaction. An add that `is_held_back` is left out.
    pub(crate) fn append_writes(
        &self,
        generations: &Generations,
        is_held_back: impl Fn(&AccountChange) -> bool,
        writes: &mut Writes,
    ) {
        for account in &self.accounts {
            let (address, mut generation) = (account.address, generations.of(&account.address));
            let key = StateKey::Account(address);
            match &account.effect {
                Effect::Add(_) if is_held_back(account) => {}
                Effect::Add(credit) if credit.changes(Presence::of(account.before.as_ref())) => {
                    writes.push((key, Change::Add(StateDelta::Account(*credit))));
                }
                Effect::Add(_) => {}
                Effect::Replace { after, wipes_storage } => {
                    generation += u32::from(*wipes_storage);
                    let value = AccountValue { info: after.as_deref().cloned(), generation };
                    writes.push((key, Change::Set(StateValue::Account(value))));
                }
            }
            writes.extend(self.slots_of(account).iter().map(|change| {
                let write = if change.is_lazy {
                    Change::Add(StateDelta::Slot(change.after.wrapping_sub(change.before)))
                } else {
                    Change::Set(StateValue::Slot(change.after))
                };
                (StateKey::Slot { address, generation, slot: change.slot }, write)
            }));
        }
    }
}

impl Effect {
    /// Follows the order in which revm's `State` applies an account's flags.
    fn on(account: &Account, before: Option<&AccountInfo>, keeps_empty: bool) -> Self {
        let info = &account.info;
        let (balance, nonce, code_hash) = before
            .map_or((U256::ZERO, 0, KECCAK_EMPTY), |old| (old.balance, old.nonce, old.code_hash));
        let is_new = account.is_selfdestructed() || account.is_created_locally();
        // Only a custom precompile can take all from an account that has no code and no nonce.
        let is_drained = info.is_empty() && !balance.is_zero();
        if is_new || is_drained || info.code_hash != code_hash || info.nonce < nonce {
            let after = survives(account).then(|| Box::new(info.clone()));
            return Self::Replace { after, wipes_storage: wipes_storage(account) };
        }
        Self::Add(Credit {
            amount: info.balance.abs_diff(balance),
            is_debit: info.balance < balance,
            nonce_bumps: info.nonce - nonce,
            keeps_empty,
        })
    }
}

fn sort_if_long<T, K: Ord>(list: &mut [T], key: impl Fn(&T) -> K) {
    if list.len() > LONGEST_UNSORTED {
        list.sort_by_cached_key(key);
    }
}

fn find<'a, T, K: Ord>(list: &'a [T], wanted: &K, key: impl Fn(&T) -> K) -> Option<&'a T> {
    if list.len() > LONGEST_UNSORTED {
        list.get(list.binary_search_by_key(wanted, key).ok()?)
    } else {
        list.iter().find(|item| key(item) == *wanted)
    }
}

/// Whether a touched account is still there. Before EIP-161, revm keeps an empty one by marking it
/// as created.
fn survives(account: &Account) -> bool {
    !account.is_selfdestructed() && (account.is_created() || !account.is_empty())
}

/// Whether the slots that a touched account had are gone.
pub(crate) fn wipes_storage(account: &Account) -> bool {
    account.is_selfdestructed()
        || account.is_created_locally()
        || (!survives(account) && !account.is_loaded_as_not_existing())
}

/// Once an account with no code and no nonce changes, `State` takes every slot that it has not
/// cached for zero. So for such an account it matters which slots were read.
pub(super) fn has_reads_to_keep(account: &mut Account) -> bool {
    !account.storage.is_empty()
        && !account.is_created()
        && !account.is_loaded_as_not_existing()
        && account.original_info_mut().has_no_code_and_nonce()
}
