//! What the keys hold, and which differences in an account a transaction cannot notice.
//!
//! An account is one value with a condition on each field. So a call to a contract asks only for
//! its code, a payment adds to its balance, and the two do not conflict.

use alloy_primitives::U256;
use block_stm::Value;
use revm::state::AccountInfo;

/// Balances below 2²²⁴ and nonces below 2⁶³ cannot overflow within a block, so a run that adds to
/// one need not know it. A transaction that meets a larger one reads all its accounts exactly.
const MAX_SAFE_TOP_LIMB: u64 = u32::MAX as u64;
const MAX_SAFE_NONCE: u64 = u64::MAX >> 1;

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

#[derive(Clone, Copy, Debug)]
pub(crate) enum StateRange {
    Account(AccountRange),
    Slot { min: U256, max: U256 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum StateDelta {
    Account(Credit),
    /// Added modulo 2²⁵⁶.
    Slot(U256),
}

/// What a run needs of an account besides the same code.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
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
    /// Stands in where slots are not read by generation, but from an access list.
    pub(crate) const ANY_GENERATION: u32 = u32::MAX;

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

    pub(crate) fn is_far_from_overflow(&self) -> bool {
        self.info.as_ref().is_none_or(is_far_from_overflow)
    }

    fn credit(&mut self, credit: &Credit) {
        let existed = self.info.is_some();
        let info = self.info.get_or_insert_with(|| AccountInfo::default().without_code());
        credit.apply(info);
        if info.is_empty() && !credit.keeps_empty {
            self.info = None;
            self.generation += u32::from(existed);
        }
    }

    /// The range's conditions, but for the stated nonce.
    fn meets(&self, range: &AccountRange, seen: &Self) -> bool {
        let is_exact = range.same_balance && range.nonce != Nonce::Any;
        // Without code an account's storage is out of reach, unless this run gave it code.
        let storage_matters =
            (is_exact || seen.has_code()) && seen.generation != Self::ANY_GENERATION;
        self.code_hash() == seen.code_hash()
            && (!storage_matters || self.generation == seen.generation)
            && (is_exact || self.is_far_from_overflow())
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

impl Credit {
    pub(crate) fn of(amount: U256, keeps_empty: bool) -> Self {
        Self { amount, is_debit: false, nonce_bumps: 0, keeps_empty }
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.amount.is_zero() && self.nonce_bumps == 0
    }

    /// The presence of an account after this. A debit that would empty it is no `Credit`.
    pub(crate) fn leaves(&self, before: Presence) -> Presence {
        match before {
            _ if !self.is_zero() => Presence::Alive,
            Presence::Alive => Presence::Alive,
            _ if self.keeps_empty => Presence::Empty,
            _ => Presence::Absent,
        }
    }

    pub(crate) fn changes(&self, before: Presence) -> bool {
        !self.is_zero() || self.leaves(before) != before
    }

    #[inline]
    pub(crate) fn apply(&self, info: &mut AccountInfo) {
        self.apply_to(&mut info.balance, &mut info.nonce);
    }

    #[inline]
    pub(super) fn apply_to(&self, balance: &mut U256, nonce: &mut u64) {
        *nonce = nonce.saturating_add(self.nonce_bumps);
        *balance = if self.is_debit {
            balance.saturating_sub(self.amount)
        } else {
            // revm drops a fee that would overflow.
            balance.checked_add(self.amount).unwrap_or(*balance)
        };
    }
}

pub(crate) fn is_far_from_overflow(info: &AccountInfo) -> bool {
    info.balance.as_limbs()[3] <= MAX_SAFE_TOP_LIMB && info.nonce <= MAX_SAFE_NONCE
}

impl Value for StateValue {
    type Range = StateRange;
    type Delta = StateDelta;

    fn add(&mut self, delta: &StateDelta) {
        match (self, delta) {
            (Self::Account(account), StateDelta::Account(credit)) => account.credit(credit),
            (Self::Slot(value), StateDelta::Slot(delta)) => *value = value.wrapping_add(*delta),
            _ => unreachable!("a key has one kind of value"),
        }
    }

    #[inline]
    fn lies_in(&self, range: &StateRange, seen: &Self) -> bool {
        let stated_nonce_holds = match (self, range) {
            (
                Self::Account(account),
                StateRange::Account(AccountRange { nonce: Nonce::Stated(nonce), .. }),
            ) => account.nonce() == *nonce,
            _ => true,
        };
        stated_nonce_holds && self.may_lie_in(range, seen)
    }

    /// A credit makes an account alive, and leaves it so. `UnpublishedAdds` needs this to be true
    /// whenever a missed payment can change a run.
    fn is_pinned_by(&self, range: &StateRange) -> bool {
        let (Self::Account(account), StateRange::Account(range)) = (self, range) else {
            return false;
        };
        range.same_balance
            || range.nonce == Nonce::Same
            || (range.same_presence && account.presence() != Presence::Alive)
    }

    /// A sender's earlier transactions may not have run yet, so its nonce says nothing.
    #[inline]
    fn may_lie_in(&self, range: &StateRange, seen: &Self) -> bool {
        match (self, range, seen) {
            (Self::Account(account), StateRange::Account(range), Self::Account(seen)) => {
                account.meets(range, seen)
            }
            (Self::Slot(value), StateRange::Slot { min, max }, _) => (min..=max).contains(&value),
            _ => false,
        }
    }
}
