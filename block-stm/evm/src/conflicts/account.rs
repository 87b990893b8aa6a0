//! The conflict rules for one account.

use super::frontier::{Frontier, Tails};
use crate::state::{AccountRange, AccountValue, Credit, Nonce, Presence};
use alloy_primitives::U256;

/// What has happened to an account in this block.
#[derive(Clone, Copy, Default)]
pub(super) struct AccountHistory {
    /// The last transaction to create it, destroy it or change its code. The rest is since then.
    replaced_by: Option<u32>,
    presence_changed_by: Option<u32>,
    adders: Frontier,
    /// The adders that raised the balance, and by how much in all.
    creditors: Frontier,
    credits: U256,
}

impl AccountHistory {
    pub(super) fn replaced_by(tx: u32) -> Self {
        Self { replaced_by: Some(tx), ..Self::default() }
    }

    pub(super) fn add(&mut self, tx: u32, credit: &Credit, before: Presence, tails: &mut Tails) {
        self.adders.push(tx, tails);
        if credit.leaves(before) != before {
            self.presence_changed_by = Some(tx);
        }
        if !credit.is_debit && !credit.amount.is_zero() {
            self.creditors.push(tx, tails);
            self.credits = self.credits.saturating_add(credit.amount);
        }
    }

    /// `changes_it` says whether the reader also changes the account.
    pub(super) fn read(
        &mut self,
        tx: u32,
        value: &AccountValue,
        range: &AccountRange,
        tails: &Tails,
        changes_it: impl FnOnce() -> bool,
        mut depend: impl FnMut(u32),
    ) {
        self.replaced_by.into_iter().for_each(&mut depend);
        if range.same_balance || range.nonce == Nonce::Same {
            if self.adders.join(tails, changes_it, depend) {
                self.adders = Frontier::of(tx);
                if !self.creditors.is_empty() {
                    self.creditors = Frontier::of(tx);
                }
            }
            return;
        }
        if range.same_presence {
            self.presence_changed_by.into_iter().for_each(&mut depend);
        }
        // The lowest that any subset of the adds can leave is all debits and no credit.
        let is_covered = value.balance().saturating_sub(self.credits) >= range.min_balance;
        if !is_covered && self.creditors.join(tails, || false, depend) {
            self.creditors = Frontier::of(tx);
        }
    }
}
