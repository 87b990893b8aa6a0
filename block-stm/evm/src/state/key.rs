//! The places in the state that transactions can conflict on.

use alloy_primitives::{Address, U256};
use std::fmt;
use std::hash::{Hash, Hasher};

/// A place in the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StateKey {
    /// An account's balance, nonce, code and existence.
    Account(Address),
    /// A storage slot.
    #[non_exhaustive]
    Slot {
        /// The account that owns it.
        address: Address,
        /// How often the account's storage has been wiped in this block. A wipe thereby hides all
        /// older slots with one write.
        generation: u32,
        /// The slot's number.
        slot: U256,
    },
}

/// An address as a key, hashed as a `StateKey` is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct AccountKey(pub(crate) Address);

/// A slot of an account, in whatever generation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct SlotKey(pub(crate) Address, pub(crate) U256);

impl Hash for AccountKey {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        StateKey::Account(self.0).hash(state);
    }
}

impl Hash for SlotKey {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        StateKey::Slot { address: self.0, generation: 0, slot: self.1 }.hash(state);
    }
}

impl Hash for StateKey {
    /// Feeds whole words and no lengths, which the engine's hasher takes fastest.
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let (address, generation, slot) = match self {
            Self::Account(address) => (address, 0, None),
            Self::Slot { address, generation, slot } => (address, *generation, Some(slot)),
        };
        let [head @ .., a, b, c, d] = address.0.0;
        state.write_u128(u128::from_le_bytes(head));
        state.write_u32(u32::from_le_bytes([a, b, c, d]));
        if let Some(slot) = slot {
            state.write_u32(generation);
            slot.as_limbs().iter().for_each(|&limb| state.write_u64(limb));
        }
    }
}

impl fmt::Display for StateKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Account(address) => write!(f, "account {address}"),
            Self::Slot { address, slot, .. } => write!(f, "slot {slot:#x} of {address}"),
        }
    }
}
