//! The block's routine changes, kept as each key's first and latest value and split into shards.
//!
//! A change is routine if it adds to an account that exists afterwards, or sets a slot of one.
//! The fold lies over the caller's `State` and hides what that says of the same keys. Any other
//! change is committed by revm, after the keys that it touches have been `settle`d into the
//! `State`. At the end of the block, the `output` of all that is left is built in parallel, and
//! `staging` does part of that earlier. Either way the `State` ends up as if `State::commit` had
//! been given every transaction.

mod account;
mod output;
mod settle;
mod shard;
mod staged;
mod staging;
mod storage;
mod targets;

use super::{AccountKey, Presence, Sharding, SlotKey};
use alloy_primitives::{Address, U256, map::AddressSet};
use crossbeam_utils::CachePadded;
use revm::state::AccountInfo;
pub(crate) use shard::FoldShard;
use std::sync::Arc;

pub(crate) struct Fold {
    pub(super) sharding: Sharding,
    pub(super) shards: Vec<CachePadded<FoldShard>>,
    /// The accounts that have been settled while slots of theirs may have stayed.
    settled_owners: AddressSet,
    staged: Option<Arc<staged::StagedTargets>>,
    /// The first transaction of a stretch that is folded but not yet delivered.
    pub(crate) undelivered: Option<usize>,
}

impl Fold {
    /// Has room for about as many keys as `transactions` change, since growing moves every entry.
    pub(crate) fn new(sharding: Sharding, transactions: usize) -> Self {
        let keys = transactions / sharding.shards();
        let shard = |_| FoldShard::with_capacity(keys).into();
        let shards = (0..sharding.shards()).map(shard).collect();
        Self {
            sharding,
            shards,
            settled_owners: AddressSet::default(),
            staged: None,
            undelivered: None,
        }
    }

    /// Whether it has shards for several threads to work on.
    pub(crate) fn is_sharded(&self) -> bool {
        self.shards.len() > 1
    }

    pub(crate) fn shards(&mut self) -> impl Iterator<Item = &mut FoldShard> {
        self.shards.iter_mut().map(|shard| &mut **shard)
    }

    #[inline]
    pub(super) fn account_shard(&mut self, address: Address) -> &mut FoldShard {
        &mut self.shards[self.sharding.of_account(address)]
    }

    #[inline]
    pub(super) fn slot_shard(&mut self, address: Address, slot: U256) -> &mut FoldShard {
        &mut self.shards[self.sharding.of_slot(address, slot)]
    }

    #[inline]
    fn entry(&self, address: Address) -> Option<&(account::First, account::Latest)> {
        self.shards[self.sharding.of_account(address)].accounts.get(&AccountKey(address))
    }

    #[inline]
    pub(super) fn has_account(&self, address: Address) -> bool {
        self.entry(address).is_some()
    }

    #[inline]
    pub(super) fn presence(&self, address: Address) -> Option<Presence> {
        self.entry(address).map(|(first, latest)| latest.presence(first))
    }

    /// Whether the account has code, if it is in the fold.
    pub(super) fn has_code(&self, address: Address) -> Option<bool> {
        self.entry(address).map(|(first, _)| first.has_code())
    }

    /// What the account was before it went into the fold.
    pub(super) fn first(&self, address: Address) -> Option<Option<AccountInfo>> {
        self.entry(address).map(|(first, _)| first.info.clone())
    }

    #[inline]
    pub(super) fn slot(&self, address: Address, slot: U256) -> Option<U256> {
        let shard = &self.shards[self.sharding.of_slot(address, slot)];
        shard.slots.get(&SlotKey(address, slot)).map(|&(_, latest)| latest)
    }
}
