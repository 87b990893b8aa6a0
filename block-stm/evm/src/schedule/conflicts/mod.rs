//! The conflict rules of version 1: which earlier transactions each one depends on.
//!
//! Replay is multi-versioned, so only a read of an earlier change is a dependency. The rules see
//! committed values alone, so they give the same answer under any timing. A change to them is a new
//! version of the schedule.

mod account;
mod frontier;
mod slot;

use crate::execution::Commit;
use crate::state::{Credit, Effect, Generations, Presence, StateKey, StateRange, StateValue};
use account::AccountHistory;
use alloy_primitives::map::{AddressMap, HashMap};
use alloy_primitives::{Address, U256};
use slot::SlotHistory;
use std::cmp::Reverse;

/// An earlier transaction, and the position of the read that makes it a dependency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Dependency {
    pub(crate) on: u32,
    pub(crate) read: u32,
}

#[derive(Default)]
pub(crate) struct Conflicts {
    accounts: AddressMap<AccountHistory>,
    slots: HashMap<StateKey, SlotHistory>,
    generations: Generations,
    next: u32,
    found: Vec<Dependency>,
}

impl Conflicts {
    /// Makes room for what `transactions` commonly change, since growing the maps is slow.
    pub(crate) fn reserve(&mut self, transactions: usize) {
        self.accounts.reserve(transactions);
        self.slots.reserve(transactions);
    }

    /// Whether a transaction so far has changed the slot at `key`.
    pub(crate) fn is_changed_slot(&self, key: &StateKey) -> bool {
        matches!(*key, StateKey::Slot { address, slot, .. }
            if self.slots.contains_key(&self.slot_key(address, slot)))
    }

    /// Takes the next transaction. Returns its dependencies, the latest first, and for each
    /// transaction in the order of the reads.
    pub(crate) fn push(&mut self, commit: &Commit<'_>) -> &[Dependency] {
        let tx = self.next;
        self.next += 1;
        self.found.clear();
        for (position, read) in (0..).zip(commit.reads) {
            match (read.key, &read.value, &read.range) {
                (
                    StateKey::Account(address),
                    StateValue::Account(value),
                    Some(StateRange::Account(range)),
                ) => {
                    if let Some(history) = self.accounts.get_mut(&address) {
                        let depend = |on| self.found.push(Dependency { on, read: position });
                        history.read(tx, value, range, || commit.changes.moves(&address), depend);
                    }
                }
                (StateKey::Slot { address, slot, .. }, &StateValue::Slot(value), range) => {
                    let key = self.slot_key(address, slot);
                    if let Some(history) = self.slots.get_mut(&key) {
                        let depend = |on| self.found.push(Dependency { on, read: position });
                        let changes_it = || commit.changes.has_slot(&address, &slot);
                        history.read(tx, value, range.as_ref(), changes_it, depend);
                    }
                }
                _ => unreachable!("a run gives every account that it read a range"),
            }
        }
        // A precompile can read a key twice, and the first read may have made `tx` its stand-in.
        self.found.retain(|found| found.on != tx);
        self.note_changes(tx, commit);
        self.found.sort_unstable_by_key(|found| (Reverse(found.on), found.read));
        &self.found
    }

    /// What `push` returned last.
    pub(super) fn latest(&self) -> &[Dependency] {
        &self.found
    }

    fn note_changes(&mut self, tx: u32, commit: &Commit<'_>) {
        for (change, &before) in commit.changes.accounts.iter().zip(commit.presences) {
            let address = change.address;
            match &change.effect {
                Effect::Add(credit) => self.note_credit(tx, address, credit, before),
                Effect::Replace { wipes_storage, .. } => {
                    self.accounts.insert(address, AccountHistory::replaced_by(tx));
                    if *wipes_storage {
                        self.generations.bump(address);
                    }
                }
            }
            for change in commit.changes.slots_of(change) {
                let key = self.slot_key(address, change.slot);
                if change.is_lazy {
                    self.slots.entry(key).or_default().add(tx, change.before, change.after);
                } else {
                    self.slots.insert(key, SlotHistory::set_by(tx));
                }
            }
        }
        if let Some((address, credit, before)) = &commit.fee {
            self.note_credit(tx, *address, credit, *before);
        }
    }

    fn note_credit(&mut self, tx: u32, address: Address, credit: &Credit, before: Presence) {
        if credit.changes(before) {
            self.accounts.entry(address).or_default().add(tx, credit, before);
            if credit.leaves(before) == Presence::Absent {
                self.generations.bump(address);
            }
        }
    }

    pub(super) fn slot_key(&self, address: Address, slot: U256) -> StateKey {
        StateKey::Slot { address, generation: self.generations.of(&address), slot }
    }
}
