//! How often each account's storage has been wiped.

use alloy_primitives::{Address, map::AddressMap};

/// Holds only the accounts whose generation is not zero, which is seldom any.
#[derive(Debug, Default)]
pub(crate) struct Generations(AddressMap<u32>);

impl Generations {
    #[inline]
    pub(crate) fn of(&self, address: &Address) -> u32 {
        if self.0.is_empty() { 0 } else { self.0.get(address).copied().unwrap_or(0) }
    }

    #[inline]
    pub(crate) fn set(&mut self, address: Address, generation: u32) {
        if generation != 0 {
            self.0.insert(address, generation);
        }
    }

    pub(crate) fn bump(&mut self, address: Address) {
        *self.0.entry(address).or_default() += 1;
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }
}
