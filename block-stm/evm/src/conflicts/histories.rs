//! What has happened in this block to the keys of one shard.

use super::account::AccountHistory;
use super::frontier::Tails;
use super::slot::{Adds, SlotHistory};
use crate::state::{
    AccountKey, Credit, Edit, Generations, Journaled, Presence, Read, SlotChange, StateKey,
    StateRange, StateValue, TxChanges,
};
use alloy_primitives::{Address, U256};

/// An earlier transaction, and the position of the read that makes it a dependency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Dependency {
    pub(crate) on: u32,
    pub(crate) read: u32,
}

pub(crate) struct Histories {
    accounts: Journaled<AccountKey, AccountHistory>,
    slots: Journaled<StateKey, SlotHistory>,
    /// Histories point into these two lists. What one that was rolled back left there is harmless.
    tails: Tails,
    adds: Vec<Adds>,
    /// The dependencies that have not been collected yet, each with its transaction.
    pub(super) found: Vec<(u32, Dependency)>,
}

/// The transaction whose accesses are being noted.
#[derive(Clone, Copy)]
pub(crate) struct Noted<'a> {
    /// Its number among the included transactions.
    pub(super) tx: u32,
    pub(super) edit: Edit,
    pub(super) generations: &'a Generations,
}

impl Noted<'_> {
    #[inline(always)]
    fn slot_key(&self, address: Address, slot: U256) -> StateKey {
        StateKey::Slot { address, generation: self.generations.of(&address), slot }
    }
}

impl Histories {
    pub(super) fn with_capacity(keys: usize) -> Self {
        Self {
            accounts: Journaled::with_capacity(keys),
            slots: Journaled::with_capacity(keys),
            tails: Tails::new(),
            adds: Vec::new(),
            found: Vec::new(),
        }
    }

    pub(super) fn has_slot(&self, key: &StateKey) -> bool {
        self.slots.get(key).is_some()
    }

    /// Finds the dependencies of the read at `position`, whose key really holds `actual`. Returns
    /// whether an earlier transaction has changed the key.
    #[inline]
    pub(crate) fn read(
        &mut self,
        noted: Noted<'_>,
        (position, read): (u32, &Read),
        actual: &StateValue,
        changes: &TxChanges,
    ) -> bool {
        let Noted { tx, edit, .. } = noted;
        // A precompile can read a key twice, and the first read may have made `tx` its stand-in.
        let depend =
            |on| self.found.extend((on != tx).then_some((tx, Dependency { on, read: position })));
        match (read.key, actual, &read.range) {
            (
                StateKey::Account(address),
                StateValue::Account(value),
                Some(StateRange::Account(range)),
            ) => {
                let Some(history) = self.accounts.edit(&AccountKey(address), edit) else {
                    return false;
                };
                history.read(tx, value, range, &self.tails, || changes.moves(&address), depend);
            }
            (StateKey::Slot { address, slot, .. }, &StateValue::Slot(value), range) => {
                let key = noted.slot_key(address, slot);
                let Some(history) = self.slots.edit(&key, edit) else { return false };
                let changes_it = || changes.has_slot(&address, &slot);
                history.read(
                    tx,
                    value,
                    range.as_ref(),
                    (&self.adds, &self.tails),
                    changes_it,
                    depend,
                );
            }
            _ => unreachable!("a run gives every account that it read a range"),
        }
        true
    }

    #[inline]
    pub(crate) fn credit(
        &mut self,
        noted: Noted<'_>,
        address: Address,
        credit: &Credit,
        before: Presence,
    ) {
        if credit.changes(before) {
            let history = self.accounts.edit_or_default(AccountKey(address), noted.edit);
            history.add(noted.tx, credit, before, &mut self.tails);
        }
    }

    pub(super) fn replace(&mut self, noted: Noted<'_>, address: Address) {
        *self.accounts.edit_or_default(AccountKey(address), noted.edit) =
            AccountHistory::replaced_by(noted.tx);
    }

    #[inline]
    pub(crate) fn change_slot(&mut self, noted: Noted<'_>, address: Address, change: &SlotChange) {
        let history = self.slots.edit_or_default(noted.slot_key(address, change.slot), noted.edit);
        if change.is_lazy {
            let delta = change.after.wrapping_sub(change.before);
            history.add(noted.tx, delta, &mut self.adds, &mut self.tails);
        } else {
            *history = SlotHistory::set_by(noted.tx);
        }
    }

    pub(crate) fn begin_stretch(&mut self, grows: bool) {
        self.accounts.begin_stretch(grows);
        self.slots.begin_stretch(grows);
    }

    /// Takes back what was tentatively noted for `tx` and all later transactions.
    pub(crate) fn roll_back(&mut self, tx: usize) {
        self.accounts.roll_back(tx);
        self.slots.roll_back(tx);
    }
}
