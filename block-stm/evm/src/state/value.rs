//! What the keys hold, and which differences in an account a transaction cannot notice.
//!
//! An account is one value with a condition on each field. So a call to a contract asks only for
//! its code, a payment adds to its balance, and the two do not conflict.

use alloy_primitives::U256;
use block_stm::Value;
use revm::state::AccountInfo;

/// Balances below 2²²⁴ and nonces below 2⁶³ cannot overflow within a block, so a run that adds to
/// one need not know it. A transaction that meets a larger one reads all its accounts exactly.
const MAX_TAME_BALANCE_BITS: usize = 224;
const MAX_TAME_NONCE: u64 = u64::MAX >> 1;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum StateValue {
    Account(AccountValue),
    Slot(U256),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct AccountValue {
    /// Code that was set in this block travels here with its hash, so the two cannot part.
    pub(crate) info: Option<AccountInfo>,
    pub(crate) generation: u32,
}

/// The distinctions that gas rules, `EXTCODEHASH` and EIP-161 draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Presence {
    Absent,
    Empty,
    Alive,
}

/// What a run needs of an account besides the same code.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct AccountRange {
    /// The least balance with which every payment that it made is covered.
    pub(crate) min_balance: U256,
    pub(crate) same_balance: bool,
    pub(crate) same_presence: bool,
    pub(crate) nonce: Nonce,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Nonce {
    #[default]
    Any,
    Same,
    /// The sender's. The run took the transaction's word for it, whatever it saw.
    Stated(u64),
}

/// A touch of an account that moves its balance and nonce.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Credit {
    pub(crate) amount: U256,
    pub(crate) is_debit: bool,
    pub(crate) nonce_bumps: u64,
    /// Before EIP-161 a touch creates an empty account; from then on it removes one.
    pub(crate) keeps_empty: bool,
}

impl AccountValue {
    pub(crate) fn balance(&self) -> U256 {
        self.info.as_ref().map_or(U256::ZERO, |info| info.balance)
    }

    pub(crate) fn nonce(&self) -> u64 {
        self.info.as_ref().map_or(0, |info| info.nonce)
    }

    fn code_hash(&self) -> &alloy_primitives::B256 {
        self.info.as_ref().map_or(&revm::primitives::KECCAK_EMPTY, |info| &info.code_hash)
    }

    pub(crate) fn has_code(&self) -> bool {
        self.info.as_ref().is_some_and(|info| !info.is_code_hash_empty_or_zero())
    }

    pub(crate) fn presence(&self) -> Presence {
        Presence::of(self.info.as_ref())
    }

    pub(crate) fn is_tame(&self) -> bool {
        self.balance().bit_len() <= MAX_TAME_BALANCE_BITS && self.nonce() <= MAX_TAME_NONCE
    }

    fn credit(&mut self, credit: &Credit) {
        let existed = self.info.is_some();
        let info = self.info.get_or_insert_with(|| AccountInfo::default().without_code());
        info.nonce = info.nonce.saturating_add(credit.nonce_bumps);
        info.balance = if credit.is_debit {
            info.balance.saturating_sub(credit.amount)
        } else {
            // revm drops a fee that would overflow.
            info.balance.checked_add(credit.amount).unwrap_or(info.balance)
        };
        if info.is_empty() && !credit.keeps_empty {
            self.info = None;
            self.generation += u32::from(existed);
        }
    }

    /// The range's conditions, but for the stated nonce.
    fn meets(&self, range: &AccountRange, seen: &Self) -> bool {
        let is_exact = range.same_balance && range.nonce != Nonce::Any;
        // Without code an account's storage is out of reach, unless this run gave it code.
        let storage_matters = is_exact || seen.has_code();
        self.code_hash() == seen.code_hash()
            && (!storage_matters || self.generation == seen.generation)
            && (is_exact || self.is_tame())
            && self.balance() >= range.min_balance
            && (!range.same_balance || self.balance() == seen.balance())
            && (!range.same_presence || self.presence() == seen.presence())
            && (range.nonce != Nonce::Same || self.nonce() == seen.nonce())
    }
}

impl Presence {
    pub(crate) fn of(info: Option<&AccountInfo>) -> Self {
        info.map_or(Self::Absent, |info| if info.is_empty() { Self::Empty } else { Self::Alive })
    }
}

impl Value for StateValue {
    type Range = AccountRange;
    type Delta = Credit;

    fn add(&mut self, credit: &Credit) {
        if let Self::Account(account) = self {
            account.credit(credit);
        }
    }

    fn lies_in(&self, range: &AccountRange, seen: &Self) -> bool {
        let stated_nonce_holds = match (self, range.nonce) {
            (Self::Account(account), Nonce::Stated(nonce)) => account.nonce() == nonce,
            _ => true,
        };
        stated_nonce_holds && self.may_lie_in(range, seen)
    }

    /// A sender's earlier transactions may not have run yet, so its nonce says nothing.
    fn may_lie_in(&self, range: &AccountRange, seen: &Self) -> bool {
        match (self, seen) {
            (Self::Account(account), Self::Account(seen)) => account.meets(range, seen),
            _ => self == seen,
        }
    }
}
