//! Two adds that every transaction makes and almost none needs to see: the fee, and what the sender
//! spends. Block-STM does not publish them to the multi-version memory. They would be half the writes
//! of a token transfer, and the fee would put all threads on one lock.
//!
//! A run that did need one is rejected at its commit. No poll would find it stale, though, so a long
//! run that may have missed one is given up, and left to the committer.

use crate::state::{Effect, Nonce, Presence, Read, StateKey, StateRange, StateValue, TxChanges};
use alloy_primitives::{Address, map::AddressMap};
use std::sync::OnceLock;

pub(crate) struct UnpublishedAdds<'a> {
    /// Gives the sender of each of the block's transactions, and `None` after the last.
    sender: Box<dyn Fn(usize) -> Option<Address> + Send + Sync + 'a>,
    beneficiary: Address,
    /// Each sender's first transaction.
    firsts: OnceLock<AddressMap<usize>>,
}

impl<'a> UnpublishedAdds<'a> {
    pub(crate) fn new(
        sender: impl Fn(usize) -> Option<Address> + Send + Sync + 'a,
        beneficiary: Address,
    ) -> Self {
        Self { sender: Box::new(sender), beneficiary, firsts: OnceLock::new() }
    }

    /// Whether the run of `tx` needs something of `read` that an omitted change may have altered.
    pub(crate) fn may_have_altered(&self, tx: usize, read: &Read) -> bool {
        let (
            StateKey::Account(address),
            StateValue::Account(seen),
            Some(StateRange::Account(range)),
        ) = (&read.key, &read.value, &read.range)
        else {
            return false;
        };
        let needs_fees = range.same_balance
            || !range.min_balance.is_zero()
            || (range.same_presence && seen.presence() != Presence::Alive);
        let needs_spending = !seen.has_code() && (range.same_balance || range.nonce == Nonce::Same);
        (*address == self.beneficiary && needs_fees)
            || (needs_spending && self.has_sent(address, tx))
    }

    fn has_sent(&self, address: &Address, before: usize) -> bool {
        let firsts = self.firsts.get_or_init(|| {
            let senders: Vec<Address> = (0..).map_while(&self.sender).collect();
            senders.into_iter().enumerate().rev().map(|(index, sender)| (sender, index)).collect()
        });
        firsts.get(address).is_some_and(|&first| first < before)
    }
}

/// Whether all that the run did to `sender` was to spend. An account with code can also pay from
/// within a call, and must then know what it has left.
pub(crate) fn only_spends(changes: &TxChanges, sender: Address) -> bool {
    changes.of(&sender).is_some_and(|change| {
        matches!(&change.effect, Effect::Add(credit) if credit.is_debit)
            && change.before.as_ref().is_some_and(|info| info.is_code_hash_empty_or_zero())
    })
}
