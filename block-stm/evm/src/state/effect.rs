//! A transaction's changes, as revm reports them, turned into the engine's writes.

use super::{AccountValue, Credit, Presence, StateKey, StateValue, Writes};
use alloy_primitives::{Address, map::AddressMap};
use block_stm::host::Change;
use revm::primitives::KECCAK_EMPTY;
use revm::state::{Account, EvmState};

/// The storage generation of each account whose generation is not zero.
#[derive(Debug, Default)]
pub(crate) struct Generations(AddressMap<u32>);

impl Generations {
    #[inline]
    pub(crate) fn of(&self, address: &Address) -> u32 {
        if self.0.is_empty() { 0 } else { self.0.get(address).copied().unwrap_or(0) }
    }

    pub(crate) fn set(&mut self, address: Address, generation: u32) {
        if generation != 0 {
            self.0.insert(address, generation);
        }
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }
}

/// What a transaction did to an account, its storage aside.
pub(crate) enum Effect {
    None,
    /// Created it, destroyed it or changed its code. The transaction read all of it.
    Replace {
        wipes_storage: bool,
    },
    Add {
        credit: Credit,
        before: Presence,
        after: Presence,
    },
}

impl Effect {
    /// Follows the order in which revm's `State` applies an account's flags. `account` is only
    /// read, but revm lends the original info mutably or not at all.
    pub(crate) fn on(account: &mut Account) -> Self {
        if !account.is_touched() {
            return Self::None;
        }
        if account.is_selfdestructed() || account.is_created_locally() {
            return Self::Replace { wipes_storage: true };
        }
        let (before, balance, nonce, code_hash) = if account.is_loaded_as_not_existing() {
            (Presence::Absent, Default::default(), 0, KECCAK_EMPTY)
        } else {
            let info = account.original_info_mut();
            (Presence::of(Some(info)), info.balance, info.nonce, info.code_hash)
        };
        let info = &account.info;
        if info.code_hash != code_hash || info.nonce < nonce {
            return Self::Replace { wipes_storage: false };
        }
        // Before EIP-161, revm marks an absent account that was touched as created.
        let keeps_empty = account.is_created();
        let after = match Presence::of(Some(info)) {
            Presence::Empty if !keeps_empty => Presence::Absent,
            presence => presence,
        };
        if (info.balance, info.nonce, after) == (balance, nonce, before) {
            return Self::None;
        }
        let credit = Credit {
            amount: info.balance.abs_diff(balance),
            is_debit: info.balance < balance,
            nonce_bumps: info.nonce - nonce,
            keeps_empty,
        };
        Self::Add { credit, before, after }
    }

    /// Whether the slots that the account had are gone.
    pub(crate) fn wipes_storage(&self) -> bool {
        match self {
            Self::None => false,
            Self::Replace { wipes_storage } => *wipes_storage,
            Self::Add { after, .. } => *after == Presence::Absent,
        }
    }
}

/// Appends the changes in `state`. `generations` are those from before the transaction.
pub(crate) fn append_writes(state: &mut EvmState, generations: &Generations, writes: &mut Writes) {
    for (&address, account) in state.iter_mut().filter(|(_, account)| account.is_touched()) {
        let effect = Effect::on(account);
        let generation = generations.of(&address) + u32::from(effect.wipes_storage());
        let survives =
            !account.is_selfdestructed() && (account.is_created() || !account.is_empty());
        let change = match effect {
            Effect::None => None,
            Effect::Add { credit, .. } => Some(Change::Add(credit)),
            Effect::Replace { .. } => {
                let info = survives.then(|| account.info.clone());
                Some(Change::Set(StateValue::Account(AccountValue { info, generation })))
            }
        };
        writes.extend(change.map(|change| (StateKey::Account(address), change)));
        if survives {
            writes.extend(account.changed_storage_slots().map(|(&slot, value)| {
                let key = StateKey::Slot { address, generation, slot };
                (key, Change::Set(StateValue::Slot(value.present_value)))
            }));
        }
    }
}
