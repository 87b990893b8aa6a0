//! What one shard does for each run of a stretch: it checks the reads of its keys, applies the
//! changes to them, and finds the dependencies that they cause.

use crate::conflicts::{Histories, Numbering};
use crate::machine::{Access, CallEffect, Effects};
use crate::state::{
    Beneath, Credit, Edit, FoldShard, Read, StateKey, StateValue, Touch, lacks_code,
};
use alloy_primitives::{Address, map::AddressMap};
use revm::state::{AccountInfo, EvmState};

/// A committed value that a run's report needs, and that only one shard knows.
pub(super) enum Correction {
    /// The value of the read at this position, which the run saw otherwise.
    Read(usize, StateValue),
    /// An account as it was before the transaction.
    Account(Address, Option<AccountInfo>),
}

/// What all shards share.
pub(super) struct WalkContext<'a> {
    pub(super) beneath: Beneath<'a>,
    pub(super) beneficiary: Address,
    pub(super) keeps_empty: bool,
    pub(super) tracks_changed_slots: bool,
}

pub(super) struct Walker<'a> {
    pub(super) number: usize,
    pub(super) shard: &'a mut FoldShard,
    pub(super) histories: Option<(&'a mut Histories, Numbering<'a>)>,
    /// The contracts whose `Access::Call` has held in this walk and caused no dependency, and that
    /// have had no add since. Later calls to them skip the check.
    pub(super) called: AddressMap<CallEffect>,
    /// Each with its transaction.
    pub(super) corrections: &'a mut Vec<(usize, Correction)>,
}

impl Walker<'_> {
    /// The stretch before this one has been delivered or taken back. With `grows`, the maps make
    /// room.
    pub(super) fn begin(&mut self, grows: bool) {
        self.shard.begin_stretch(grows);
        self.histories.iter_mut().for_each(|(histories, _)| histories.begin_stretch(grows));
    }

    /// Returns whether the run holds in this shard.
    #[inline]
    pub(super) fn fold(
        &mut self,
        context: &WalkContext<'_>,
        tx: usize,
        reads: &[Read],
        effects: &Effects,
    ) -> bool {
        let changes = &effects.changes;
        effects.plan.of(self.number).all(|access| match access {
            Access::Read(position) => {
                self.check(context, tx, position, &reads[position as usize], effects).is_some()
            }
            Access::Call { read: position, account, leaves } => {
                let read = &reads[position as usize];
                let StateKey::Account(address) = read.key else { return false };
                if self.called.get(&address).is_some_and(|&left| left >= leaves) {
                    return true;
                }
                let Some(is_changed) = self.check(context, tx, position, read, effects) else {
                    return false;
                };
                let touch = || changes.accounts[account as usize].touch();
                let is_left = leaves == CallEffect::Nothing
                    || touch().is_some_and(|it| self.add(context, tx, it, false));
                if !is_changed {
                    self.called.insert(address, leaves);
                }
                is_left
            }
            Access::Account(position) => {
                let change = &changes.accounts[position as usize];
                let lacks_code = |report: &EvmState| {
                    lacks_code(change)
                        && report.get(&change.address).is_some_and(|it| it.info.code.is_none())
                };
                let is_wanted = effects.report.as_ref().is_some_and(lacks_code);
                change.touch().is_some_and(|touch| self.add(context, tx, touch, is_wanted))
            }
            Access::Slot { account, slot } => {
                let account = &changes.accounts[account as usize];
                let (address, change) =
                    (account.address, &changes.slots_of(account)[slot as usize]);
                self.shard.change_slot(context.beneath, address, change, Edit::Tentative(tx));
                if let Some((histories, numbering)) = &mut self.histories {
                    histories.change_slot(numbering.of(tx), address, change);
                }
                true
            }
            Access::Fee => effects.fee.is_some_and(|amount| {
                let credit = Credit::of(amount, context.keeps_empty);
                self.add(
                    context,
                    tx,
                    Touch::fee(context.beneficiary, &credit),
                    effects.report.is_some(),
                )
            }),
        })
    }

    /// If the read holds, returns whether the histories have an earlier change to its key.
    #[inline]
    fn check(
        &mut self,
        context: &WalkContext<'_>,
        tx: usize,
        position: u32,
        read: &Read,
        effects: &Effects,
    ) -> Option<bool> {
        let committed = self.shard.peek(context.beneath, &read.key);
        if !read.holds_on(committed.as_ref()) {
            return None;
        }
        let actual = committed.as_ref().unwrap_or(&read.value);
        let is_changed = self.histories.as_mut().is_some_and(|(histories, numbering)| {
            histories.read(numbering.of(tx), (position, read), actual, &effects.changes)
        });
        let is_bound = context.tracks_changed_slots && matches!(actual, StateValue::Slot(_));
        if is_bound && !effects.tracks_as_due(position, is_changed) {
            return None;
        }
        if let Some(actual) = committed.filter(|it| effects.report.is_some() && *it != read.value) {
            self.corrections.push((tx, Correction::Read(position as usize, actual)));
        }
        Some(is_changed)
    }

    /// With `is_wanted`, the run's report needs the account as it is before `touch`.
    #[inline]
    fn add(
        &mut self,
        context: &WalkContext<'_>,
        tx: usize,
        touch: Touch<'_>,
        is_wanted: bool,
    ) -> bool {
        if is_wanted && let Some(held) = self.shard.held(context.beneath, &touch.address) {
            self.corrections.push((tx, Correction::Account(touch.address, held)));
        }
        if !self.called.is_empty() {
            self.called.remove(&touch.address);
        }
        let before = self.shard.add(context.beneath, touch, Edit::Tentative(tx));
        if let (Some(before), Some((histories, numbering))) = (before, &mut self.histories) {
            histories.credit(numbering.of(tx), touch.address, touch.credit, before);
        }
        before.is_some()
    }
}
