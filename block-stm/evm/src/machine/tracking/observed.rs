//! What a run has noticed of its accounts, from which their ranges follow.
//!
//! revm loads an account whole, so a read does not say which fields matter. These are all the ways
//! in which revm lets a field affect a run:
//!
//! | Field | Noticed by |
//! |---|---|
//! | code | anything, so it is always required |
//! | balance, exactly | `BALANCE`, `SELFBALANCE`, a payment that is not covered |
//! | balance, at least | the sender's deposit; a payment by `CALL`, `CALLCODE` or a creation |
//! | nonce | the sender's check; `CREATE` |
//! | presence | any look at an account with no code, but for the sender and a plain recipient |
//! | all | being created, self-destructing, an EIP-7702 authority, a custom precompile |

use crate::state::{AccountRange, AccountValue, Nonce, Read, StateKey, StateRange, StateValue};
use alloy_primitives::{Address, U256, map::AddressMap};

#[derive(Clone, Copy, Default)]
struct Noticed {
    /// The least that was left after a payment. The balance could have been lower by this much.
    slack: Option<U256>,
    balance: bool,
    nonce: bool,
    whole: bool,
}

/// What the transaction itself says about its accounts.
#[derive(Clone, Copy, Default)]
pub(crate) struct Parties {
    pub(crate) sender: Address,
    pub(crate) nonce: u64,
    /// The balance that the sender must have.
    pub(crate) deposit: U256,
    /// The recipient, if nothing depends on whether it exists while it has no code.
    pub(crate) payee: Option<Address>,
}

#[derive(Default)]
pub(crate) struct Observed {
    pub(crate) parties: Parties,
    accounts: AddressMap<Noticed>,
    everything: bool,
}

impl Observed {
    pub(crate) fn begin(&mut self, new_parties: Parties) {
        let Self { parties, accounts, everything } = self;
        *parties = new_parties;
        accounts.clear();
        *everything = false;
    }

    pub(crate) fn balance(&mut self, address: Address) {
        self.accounts.entry(address).or_default().balance = true;
    }

    pub(crate) fn nonce(&mut self, address: Address) {
        self.accounts.entry(address).or_default().nonce = true;
    }

    pub(crate) fn whole(&mut self, address: Address) {
        self.accounts.entry(address).or_default().whole = true;
    }

    pub(crate) fn everything(&mut self) {
        self.everything = true;
    }

    pub(crate) fn is_everything(&self) -> bool {
        self.everything
    }

    /// `payer`, who holds `balance` at this point of the run, is asked for `amount`.
    pub(crate) fn payment(&mut self, payer: Address, balance: U256, amount: U256) {
        let noticed = self.accounts.entry(payer).or_default();
        match balance.checked_sub(amount) {
            Some(left) => noticed.slack = Some(noticed.slack.map_or(left, |slack| slack.min(left))),
            None => noticed.balance = true,
        }
    }

    /// Gives each account read the range that the run so far needs.
    pub(crate) fn settle(&self, reads: &mut [Read]) {
        for read in reads {
            if let (StateKey::Account(address), StateValue::Account(seen)) =
                (&read.key, &read.value)
            {
                read.range = Some(StateRange::Account(self.range(address, seen)));
            }
        }
    }

    fn range(&self, address: &Address, seen: &AccountValue) -> AccountRange {
        let noticed = if self.accounts.is_empty() { None } else { self.accounts.get(address) };
        let noticed = noticed.copied().unwrap_or_default();
        let whole = self.everything || noticed.whole;
        let Parties { sender, nonce, deposit, payee } = &self.parties;
        let mut range = AccountRange {
            min_balance: noticed
                .slack
                .map_or(U256::ZERO, |left| seen.balance().saturating_sub(left)),
            same_balance: whole || noticed.balance,
            same_presence: whole || (!seen.has_code() && Some(address) != payee.as_ref()),
            nonce: if whole || noticed.nonce { Nonce::Same } else { Nonce::Any },
        };
        if address == sender {
            range.nonce = Nonce::Stated(*nonce);
            // Its nonce is raised before any code runs, and then it is present in any case.
            range.same_presence = whole && *nonce == 0;
            range.min_balance = range.min_balance.max(*deposit);
        }
        if range.same_balance {
            // The exact balance is required, so no minimum is. With one, a run that failed for lack of
            // funds would look stale although the balance is unchanged.
            range.min_balance = U256::ZERO;
        }
        range
    }
}
