//! Three adds that most transactions make and almost none needs to see: the fee, what the sender
//! spends, and a payment to a recipient without code that already has more than it gets. Block-STM does
//! not publish them to the multi-version memory. They would be half the writes of a token transfer, and
//! the fee or a popular recipient would put all threads on one lock.
//!
//! A run that did need one is rejected at its commit. No poll would find it stale, though, so a long
//! run that may have missed one is given up, and left to the committer.

use crate::state::{AccountChange, Effect, Presence, Read, StateKey, StateRange, StateValue};
use alloy_primitives::{Address, map::AddressMap};
use block_stm::Value;
use revm::context::TxEnv;
use std::sync::OnceLock;

/// A transaction's sender, and its recipient unless it creates a contract.
type Ends = (Address, Option<Address>);

pub(crate) struct UnpublishedAdds<'a> {
    /// Gives the ends of each of the block's transactions, and `None` after the last.
    ends: Box<dyn Fn(usize) -> Option<Ends> + Send + Sync + 'a>,
    beneficiary: Address,
    /// The first transaction that each account sends or receives.
    firsts: OnceLock<AddressMap<usize>>,
}

impl<'a> UnpublishedAdds<'a> {
    pub(crate) fn new(
        ends: impl Fn(usize) -> Option<Ends> + Send + Sync + 'a,
        beneficiary: Address,
    ) -> Self {
        Self { ends: Box::new(ends), beneficiary, firsts: OnceLock::new() }
    }

    /// Whether the run of `tx` needs something of `read` that an omitted change may have altered.
    pub(crate) fn may_have_altered(&self, tx: usize, read: &Read) -> bool {
        let (
            StateKey::Account(address),
            StateValue::Account(seen),
            Some(required @ StateRange::Account(range)),
        ) = (&read.key, &read.value, &read.range)
        else {
            return false;
        };
        let needs_fees = range.same_balance
            || !range.min_balance.is_zero()
            || (range.same_presence && seen.presence() != Presence::Alive);
        // Even a payment that its run took for a small one can bring an account to life, since an
        // earlier transaction may have destroyed the balance that the run saw.
        let needs_payments = !seen.has_code() && read.value.is_pinned_by(required);
        (*address == self.beneficiary && needs_fees)
            || (needs_payments && self.has_sent_or_received(address, tx))
    }

    fn has_sent_or_received(&self, address: &Address, before: usize) -> bool {
        let firsts = self.firsts.get_or_init(|| {
            let mut firsts = AddressMap::default();
            for (tx, (sender, recipient)) in (0..).map_while(&self.ends).enumerate() {
                for address in recipient.into_iter().chain([sender]) {
                    firsts.entry(address).or_insert(tx);
                }
            }
            firsts
        });
        firsts.get(address).is_some_and(|&first| first < before)
    }
}

/// Whether `change` is the spending of the sender of `tx`, or a small payment to its recipient.
///
/// An account with code can also pay from within a call, and must then know what it has left. A payment
/// that at least doubles a balance is published, since the recipient may be about to spend it.
#[inline]
pub(crate) fn is_unpublished(change: &AccountChange, tx: &TxEnv) -> bool {
    let (Effect::Add(credit), Some(before)) = (&change.effect, &change.before) else {
        return false;
    };
    before.is_code_hash_empty_or_zero()
        && match credit.is_debit {
            true => change.address == tx.caller,
            false => tx.kind.to() == Some(&change.address) && credit.amount < before.balance,
        }
}
