//! Which shard each account and each slot belongs to.

use super::StateKey;
use alloy_primitives::{Address, U256};
use foldhash::quality::RandomState;
use std::hash::BuildHasher;

/// A slot is placed apart from its account, so that one busy contract is spread over all shards.
#[derive(Clone, Debug)]
pub(crate) struct Sharding {
    shards: usize,
    hasher: RandomState,
}

impl Sharding {
    pub(crate) fn new(shards: usize) -> Self {
        Self { shards, hasher: RandomState::default() }
    }

    pub(crate) fn shards(&self) -> usize {
        self.shards
    }

    /// A slot has the same shard in every generation.
    #[inline]
    pub(crate) fn of(&self, key: &StateKey) -> usize {
        match *key {
            StateKey::Account(address) => self.of_account(address),
            StateKey::Slot { address, slot, .. } => self.of_slot(address, slot),
        }
    }

    #[inline]
    pub(crate) fn of_account(&self, address: Address) -> usize {
        self.place(StateKey::Account(address))
    }

    #[inline]
    pub(crate) fn of_slot(&self, address: Address, slot: U256) -> usize {
        self.place(StateKey::Slot { address, generation: 0, slot })
    }

    #[inline]
    fn place(&self, key: StateKey) -> usize {
        if self.shards == 1 {
            return 0;
        }
        (((self.hasher.hash_one(key) >> 32) * self.shards as u64) >> 32) as usize
    }
}

impl Default for Sharding {
    fn default() -> Self {
        Self::new(1)
    }
}
