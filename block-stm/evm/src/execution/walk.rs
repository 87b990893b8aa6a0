//! What one shard does for each run of a stretch: it checks the reads of its keys, applies the
//! changes to them, and finds the dependencies that they cause.

use super::rebase::lacks_code;
use crate::machine::{Access, Effects};
use crate::schedule::{Histories, Numbering};
use crate::state::{Beneath, Credit, Edit, Read, Shard, StateValue, Touch};
use alloy_primitives::Address;
use revm::state::AccountInfo;

/// A committed value that a run's report needs, and that only one shard knows.
pub(super) enum Correction {
    /// The value of the read at this position, which the run saw otherwise.
    Read(usize, StateValue),
    /// An account as it was before the transaction.
    Account(Address, Option<AccountInfo>),
}

/// What all shards share.
pub(super) struct Setting<'a> {
    pub(super) beneath: Beneath<'a>,
    pub(super) beneficiary: Address,
    pub(super) keeps_empty: bool,
    pub(super) tracks_changed_slots: bool,
}

pub(super) struct Walker<'a> {
    pub(super) number: usize,
    pub(super) shard: &'a mut Shard,
    pub(super) histories: Option<(&'a mut Histories, Numbering<'a>)>,
    /// Each with its transaction.
    pub(super) corrections: &'a mut Vec<(usize, Correction)>,
}

impl Walker<'_> {
    /// The stretch before this one has been delivered or taken back.
    pub(super) fn begin(&mut self) {
        self.shard.make_final();
        self.histories.iter_mut().for_each(|(histories, _)| histories.make_final());
    }

    /// Returns whether the run holds in this shard.
    #[inline]
    pub(super) fn fold(
        &mut self,
        setting: &Setting<'_>,
        tx: usize,
        reads: &[Read],
        effects: &Effects,
    ) -> bool {
        let changes = &effects.changes;
        effects.plan.of(self.number).all(|access| match access {
            Access::Read(position) => {
                self.check(setting, tx, position, &reads[position as usize], effects)
            }
            Access::Account(position) => {
                let change = &changes.accounts[position as usize];
                let lacks_code = |report: &revm::state::EvmState| {
                    lacks_code(change)
                        && report.get(&change.address).is_some_and(|it| it.info.code.is_none())
                };
                let is_wanted = effects.report.as_ref().is_some_and(lacks_code);
                change.touch().is_some_and(|touch| self.add(setting, tx, touch, is_wanted))
            }
            Access::Slot { account, slot } => {
                let account = &changes.accounts[account as usize];
                let (address, change) =
                    (account.address, &changes.slots_of(account)[slot as usize]);
                self.shard.change_slot(setting.beneath, address, change, Edit::Tentative(tx));
                if let Some((histories, numbering)) = &mut self.histories {
                    histories.change_slot(numbering.of(tx), address, change);
                }
                true
            }
            Access::Fee => effects.fee.is_some_and(|amount| {
                let credit = Credit::of(amount, setting.keeps_empty);
                self.add(
                    setting,
                    tx,
                    Touch::fee(setting.beneficiary, &credit),
                    effects.report.is_some(),
                )
            }),
        })
    }

    #[inline]
    fn check(
        &mut self,
        setting: &Setting<'_>,
        tx: usize,
        position: u32,
        read: &Read,
        effects: &Effects,
    ) -> bool {
        let committed = self.shard.peek(setting.beneath, &read.key);
        if !read.holds_on(committed.as_ref()) {
            return false;
        }
        if let Some((histories, numbering)) = &mut self.histories {
            let actual = committed.as_ref().unwrap_or(&read.value);
            let is_changed =
                histories.read(numbering.of(tx), (position, read), actual, &effects.changes);
            let is_slot = matches!(actual, StateValue::Slot(_));
            if setting.tracks_changed_slots
                && is_slot
                && !effects.tracks_as_due(position, is_changed)
            {
                return false;
            }
        }
        if let Some(actual) = committed.filter(|it| effects.report.is_some() && *it != read.value) {
            self.corrections.push((tx, Correction::Read(position as usize, actual)));
        }
        true
    }

    /// With `is_wanted`, the run's report needs the account as it is before `touch`.
    #[inline]
    fn add(&mut self, setting: &Setting<'_>, tx: usize, touch: Touch<'_>, is_wanted: bool) -> bool {
        if is_wanted && let Some(held) = self.shard.held(setting.beneath, &touch.address) {
            self.corrections.push((tx, Correction::Account(touch.address, held)));
        }
        let before = self.shard.add(setting.beneath, touch, Edit::Tentative(tx));
        if let (Some(before), Some((histories, numbering))) = (before, &mut self.histories) {
            histories.credit(numbering.of(tx), touch.address, touch.credit, before);
        }
        before.is_some()
    }
}
