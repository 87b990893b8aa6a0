//! Gathers the fold's slots, which lie in all shards, into one map for each account.

use super::Fold;
use crate::state::{AccountKey, SlotKey};
use alloy_primitives::{Address, U256, map::U256Map};

/// Where a slot is in its shard, and where its account is in its own.
#[derive(Clone, Copy)]
struct Owned {
    slot: u32,
    account: u32,
}

/// The slots of one shard.
#[derive(Default)]
pub(super) struct Sorted {
    /// By the shard of their account.
    by_owner: Vec<Vec<Owned>>,
    /// The positions of those whose account is not in the fold.
    pub(super) strays: Vec<usize>,
}

/// The maps of those accounts of one shard that have slots.
pub(super) struct Storages<V> {
    /// For each account, the position of its map. It is empty if there are no maps.
    positions: Vec<u32>,
    maps: Vec<U256Map<V>>,
}

impl Sorted {
    pub(super) fn new(fold: &Fold, shard: usize) -> Self {
        let mut sorted = Self { by_owner: vec![Vec::new(); fold.shards.len()], strays: Vec::new() };
        let mut last: Option<(Address, usize, Option<usize>)> = None;
        for (position, &SlotKey(address, _)) in
            fold.shards[shard].slots.entries().keys().enumerate()
        {
            // The slots of one account often follow each other.
            last.take_if(|(at, ..)| *at != address);
            let (_, owner, account) = *last.get_or_insert_with(|| {
                let owner = fold.sharding.of_account(address);
                (
                    address,
                    owner,
                    fold.shards[owner].accounts.entries().get_index_of(&AccountKey(address)),
                )
            });
            match account {
                Some(account) => sorted.by_owner[owner]
                    .push(Owned { slot: position as u32, account: account as u32 }),
                None => sorted.strays.push(position),
            }
        }
        sorted
    }
}

/// How many slots the accounts of shard `owner` have.
pub(super) fn count(sorted: &[Sorted], owner: usize) -> usize {
    sorted.iter().map(|sorted| sorted.by_owner[owner].len()).sum()
}

impl<V> Storages<V> {
    const NO_MAP: u32 = u32::MAX;

    /// For the accounts of shard `owner`. `value` makes an entry of a slot's first and latest value.
    pub(super) fn new(
        fold: &Fold,
        sorted: &[Sorted],
        owner: usize,
        value: impl Fn(U256, U256) -> Option<V>,
    ) -> Self {
        let lists = || sorted.iter().map(|sorted| &sorted.by_owner[owner]);
        let mut positions = vec![0; fold.shards[owner].accounts.entries().len()];
        lists().flatten().for_each(|owned| positions[owned.account as usize] += 1);
        let mut maps = Vec::new();
        // Each count of slots gives way to the position of a map of that size.
        for entry in &mut positions {
            let slots = *entry as usize;
            *entry = if slots == 0 { Self::NO_MAP } else { maps.len() as u32 };
            if slots > 0 {
                maps.push(U256Map::with_capacity_and_hasher(slots, Default::default()));
            }
        }
        for (shard, list) in fold.shards.iter().zip(lists()) {
            for owned in list {
                if let Some((&SlotKey(_, slot), &(first, latest))) =
                    shard.slots.entries().get_index(owned.slot as usize)
                    && let Some(value) = value(first, latest)
                {
                    maps[positions[owned.account as usize] as usize].insert(slot, value);
                }
            }
        }
        Self { positions, maps }
    }

    /// Takes the map of the account at `position` in its shard.
    #[inline]
    pub(super) fn take(&mut self, position: usize) -> U256Map<V> {
        let map = self.positions.get(position).and_then(|&map| self.maps.get_mut(map as usize));
        map.map(std::mem::take).unwrap_or_default()
    }
}

impl<V> Default for Storages<V> {
    fn default() -> Self {
        Self { positions: Vec::new(), maps: Vec::new() }
    }
}
