//! The conflict rules of version 1: which earlier transactions each one depends on.
//!
//! Replay is multi-versioned, so only a read of an earlier change is a dependency. The rules see
//! committed values alone, so they give the same answer under any timing. A change to them is a new
//! version of the schedule.

use crate::execution::Commit;
use crate::state::{AccountRange, AccountValue, Effect, Nonce, StateKey, StateValue};
use alloy_primitives::U256;
use alloy_primitives::map::{AddressMap, HashMap};
use smallvec::SmallVec;

/// A reader of more adds than this stands in for them from then on. That orders later readers
/// after it for no other reason, but keeps the graph linear in the accesses.
const MAX_FAN_IN: usize = 4;

/// An earlier transaction, and the position of the read that makes it a dependency.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Dependency {
    pub(super) on: u32,
    pub(super) read: u32,
}

/// Transactions that, once all have finished, imply a set of adds.
#[derive(Default)]
struct Frontier(SmallVec<[u32; MAX_FAN_IN]>);

/// What has happened to an account in this block.
#[derive(Default)]
struct History {
    /// The last transaction to create it, destroy it or change its code. The rest is since then.
    replaced_by: Option<u32>,
    presence_changed_by: Option<u32>,
    adders: Frontier,
    /// The adders that raised the balance, and by how much in all.
    creditors: Frontier,
    credits: U256,
}

#[derive(Default)]
pub(super) struct Conflicts {
    accounts: AddressMap<History>,
    slot_writers: HashMap<StateKey, u32>,
    next: u32,
    found: Vec<Dependency>,
}

impl Conflicts {
    /// Takes the next transaction. Returns its dependencies, the latest first and each once.
    pub(super) fn push(&mut self, commit: &mut Commit<'_>) -> &[Dependency] {
        let tx = self.next;
        self.next += 1;
        self.found.clear();
        for (position, read) in (0..).zip(commit.reads) {
            let mut depend = |on: u32| self.found.push(Dependency { on, read: position });
            match (&read.key, &read.value, &read.range) {
                (StateKey::Account(address), StateValue::Account(value), Some(range)) => {
                    if let Some(history) = self.accounts.get_mut(address) {
                        let adds = || {
                            let account = commit.changes.get_mut(address);
                            account
                                .is_some_and(|account| !matches!(Effect::on(account), Effect::None))
                        };
                        history.read(tx, value, range, adds, depend);
                    }
                }
                (key, ..) => self.slot_writers.get(key).into_iter().for_each(|&on| depend(on)),
            }
        }
        self.note_changes(tx, commit);
        self.found.sort_unstable_by_key(|found| (std::cmp::Reverse(found.on), found.read));
        self.found.dedup_by_key(|found| found.on);
        &self.found
    }

    fn note_changes(&mut self, tx: u32, commit: &mut Commit<'_>) {
        for (&address, account) in commit.changes.iter_mut().filter(|(_, found)| found.is_touched())
        {
            let effect = Effect::on(account);
            let generation = commit.generations.of(&address) + u32::from(effect.wipes_storage());
            match effect {
                Effect::None => {}
                Effect::Replace { .. } => {
                    self.accounts
                        .insert(address, History { replaced_by: Some(tx), ..History::default() });
                }
                Effect::Add { credit, before, after } => {
                    let history = self.accounts.entry(address).or_default();
                    history.adders.push(tx);
                    if before != after {
                        history.presence_changed_by = Some(tx);
                    }
                    if !credit.is_debit && !credit.amount.is_zero() {
                        history.creditors.push(tx);
                        history.credits = history.credits.saturating_add(credit.amount);
                    }
                }
            }
            if !account.is_selfdestructed() {
                let slots = account.changed_storage_slots();
                let keys = slots.map(|(&slot, _)| StateKey::Slot { address, generation, slot });
                self.slot_writers.extend(keys.map(|key| (key, tx)));
            }
        }
    }
}

impl History {
    /// `changes_it` says whether the reader also changes the account.
    fn read(
        &mut self,
        tx: u32,
        value: &AccountValue,
        range: &AccountRange,
        changes_it: impl FnOnce() -> bool,
        mut depend: impl FnMut(u32),
    ) {
        self.replaced_by.into_iter().for_each(&mut depend);
        if range.same_balance || range.nonce == Nonce::Same {
            if self.adders.join(tx, changes_it(), depend) && !self.creditors.0.is_empty() {
                self.creditors.reset(tx);
            }
            return;
        }
        if range.same_presence {
            self.presence_changed_by.into_iter().for_each(&mut depend);
        }
        // The lowest that any subset of the adds can leave is all debits and no credit.
        if value.balance().saturating_sub(self.credits) < range.min_balance {
            self.creditors.join(tx, false, depend);
        }
    }
}

impl Frontier {
    fn push(&mut self, tx: u32) {
        if self.0.last() != Some(&tx) {
            self.0.push(tx);
        }
    }

    fn reset(&mut self, tx: u32) {
        self.0.clear();
        self.0.push(tx);
    }

    /// Makes `tx` depend on all members. Returns whether it then took their place.
    fn join(&mut self, tx: u32, is_adder: bool, depend: impl FnMut(u32)) -> bool {
        self.0.iter().copied().for_each(depend);
        let replaces = is_adder || self.0.len() > MAX_FAN_IN;
        if replaces {
            self.reset(tx);
        }
        replaces
    }
}
