//! The part of the fold that one thread works on at a time.

use super::account::{First, Latest, StagedBatch};
use crate::state::{
    AccountKey, AccountValue, Beneath, Edit, Journaled, Presence, SlotChange, SlotKey, StateKey,
    StateValue, Touch,
};
use alloy_primitives::{Address, U256, map::AddressSet};
use revm::state::AccountInfo;
use std::convert::Infallible;

pub(crate) struct FoldShard {
    pub(super) accounts: Journaled<AccountKey, Latest, First>,
    /// Each slot's first and latest value.
    pub(super) slots: Journaled<SlotKey, U256, U256>,
    /// How many of the accounts have been considered for staging.
    pub(super) examined: usize,
    pub(super) batch: StagedBatch,
    /// The accounts that have been settled after they were staged. They are not staged again.
    pub(super) outdated: AddressSet,
}

impl FoldShard {
    pub(super) fn with_capacity(keys: usize) -> Self {
        Self {
            accounts: Journaled::with_capacity(keys),
            slots: Journaled::with_capacity(keys),
            examined: 0,
            batch: StagedBatch::new(),
            outdated: AddressSet::default(),
        }
    }

    /// The value of `key`, unless it is as it was before the block. A slot of an account without
    /// code is right only if the account is not in the fold, since a change can hide its storage.
    #[inline]
    pub(crate) fn peek(&self, beneath: Beneath<'_>, key: &StateKey) -> Option<StateValue> {
        match *key {
            StateKey::Account(address) => match self.accounts.get(&AccountKey(address)) {
                Some((first, latest)) => Some(StateValue::Account(AccountValue {
                    info: Some(latest.info_without_code(first)),
                    generation: beneath.generations.of(&address),
                })),
                None => beneath.account(&address),
            },
            StateKey::Slot { address, slot, .. } => {
                let folded = self.slots.get(&SlotKey(address, slot)).map(|&(_, latest)| latest);
                folded.or_else(|| beneath.slot(&address, slot)).map(StateValue::Slot)
            }
        }
    }

    /// The account with its code, if the fold or the `State` has it.
    pub(crate) fn held(
        &self,
        beneath: Beneath<'_>,
        address: &Address,
    ) -> Option<Option<AccountInfo>> {
        match self.accounts.get(&AccountKey(*address)) {
            Some((first, latest)) => Some(Some(latest.info(first))),
            None => beneath.held(address).map(|(info, _)| info),
        }
    }

    /// Applies `touch`, and returns what the account was before. With `None` nothing was done: the
    /// account is unknown, or the touch adds nothing and the `State` must still learn of it.
    #[inline]
    pub(crate) fn add(
        &mut self,
        beneath: Beneath<'_>,
        touch: Touch<'_>,
        edit: Edit,
    ) -> Option<Presence> {
        let mut before = None;
        let make = || {
            let first = match beneath.held(&touch.address) {
                Some((info, status)) => First { info, status },
                None => First::loaded(touch.seen.ok_or(None)?.clone()),
            };
            let before = *before.insert(Presence::of(first.info.as_ref()));
            let latest = Latest::of(&first);
            match (before, touch.credit.leaves(before)) {
                (_, Presence::Alive) | (Presence::Absent, Presence::Empty) => Ok((first, latest)),
                (Presence::Absent, Presence::Absent) if is_void(beneath, touch, &first) => {
                    Err(Some(before))
                }
                _ => Err(None),
            }
        };
        match self.accounts.edit_or_make(AccountKey(touch.address), edit, make) {
            Ok((first, latest)) => {
                let before = before.unwrap_or_else(|| latest.presence(first));
                // revm takes a touch of an account that stays empty for none.
                if (before, touch.credit.leaves(before)) != (Presence::Empty, Presence::Empty) {
                    latest.add(first, touch.credit, touch.empty_code);
                    latest.has_slots |= touch.has_slots;
                }
                Some(before)
            }
            Err(untouched) => untouched,
        }
    }

    /// The account must be touched by the same transaction.
    #[inline]
    pub(crate) fn change_slot(
        &mut self,
        beneath: Beneath<'_>,
        address: Address,
        change: &SlotChange,
        edit: Edit,
    ) {
        let make = || {
            // Only a lazy slot can have held another value than the run saw.
            let held = if change.is_lazy { beneath.slot(&address, change.slot) } else { None };
            let first = held.unwrap_or(change.before);
            Ok::<_, Infallible>((first, first))
        };
        let Ok((_, latest)) = self.slots.edit_or_make(SlotKey(address, change.slot), edit, make);
        *latest = latest.wrapping_add(change.after.wrapping_sub(change.before));
    }

    pub(crate) fn begin_stretch(&mut self, grows: bool) {
        self.accounts.begin_stretch(grows);
        self.slots.begin_stretch(grows);
    }

    /// Takes back the tentative changes of `tx` and all later transactions.
    pub(crate) fn roll_back(&mut self, tx: usize) {
        self.accounts.roll_back(tx);
        self.slots.roll_back(tx);
    }
}

/// Whether a touch that leaves an account absent needs no trace in the `State`.
fn is_void(beneath: Beneath<'_>, touch: Touch<'_>, first: &First) -> bool {
    // A fee is published even if it is zero, and a run that has read it holds only if the cache has
    // the account. So the first such fee is committed singly, which loads it.
    let can_confirm_reads = touch.seen.is_some() || beneath.account(&touch.address).is_some();
    // A bundle that a node has rebuilt calls a removed account changed, and a touch destroys that.
    can_confirm_reads && first.status.on_touched_empty_post_eip161() == first.status
}
