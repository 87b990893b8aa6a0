//! A place in the state, as a contract's author would name it.

use super::text::short;
use alloy_primitives::{Address, U256};
use block_stm_evm::StateKey;
use serde::Serialize;
use std::fmt;

/// A slot is the same key here before and after its contract's storage is wiped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub(super) struct Key {
    pub(super) address: Address,
    /// `None` for the account's balance, nonce, code and existence.
    pub(super) slot: Option<U256>,
}

impl From<StateKey> for Key {
    fn from(key: StateKey) -> Self {
        match key {
            StateKey::Account(address) => Self { address, slot: None },
            StateKey::Slot { address, slot, .. } => Self { address, slot: Some(slot) },
            other => unreachable!("{other} is neither an account nor a slot"),
        }
    }
}

impl Key {
    /// With the long numbers cut short.
    pub(super) fn brief(&self) -> String {
        let address = short(&format!("{:#x}", self.address));
        match self.slot {
            Some(slot) => format!("slot {} of {address}", short(&format!("{slot:#x}"))),
            None => format!("account {address}"),
        }
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.slot {
            Some(slot) => write!(f, "slot {slot:#x} of {:#x}", self.address),
            None => write!(f, "account {:#x}", self.address),
        }
    }
}
