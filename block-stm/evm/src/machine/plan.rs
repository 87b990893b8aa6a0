//! A run's reads and changes, sorted by shard, so that each shard finds its own at once.

use super::Effects;
use crate::state::{Presence, Read, Sharding, StateKey, StateValue};
use alloy_primitives::{Address, map::AddressSet};
use block_stm::host::ShardSet;

/// One thing for a shard to do. A plan has all reads of a shard before its changes.
#[derive(Clone, Copy)]
pub(crate) enum Access {
    /// The read at this position.
    Read(u32),
    /// The account change at this position.
    Account(u32),
    /// The slot change at position `slot` among those of the account change at `account`.
    Slot {
        account: u32,
        slot: u32,
    },
    Fee,
}

/// It is empty for a run that must be committed singly.
#[derive(Default)]
pub(crate) struct Plan {
    pub(crate) shards: ShardSet,
    accesses: Box<[(u8, Access)]>,
}

impl Plan {
    #[inline]
    pub(crate) fn of(&self, shard: usize) -> impl Iterator<Item = Access> {
        let start = self.accesses.partition_point(|&(at, _)| usize::from(at) < shard);
        let own =
            self.accesses[start..].iter().take_while(move |&&(at, _)| usize::from(at) == shard);
        own.map(|&(_, access)| access)
    }
}

/// Makes one thread's plans.
pub(crate) struct Planner<'a> {
    sharding: &'a Sharding,
    beneficiary_shard: usize,
    /// Buffers that are kept from one run to the next.
    accesses: Vec<(u8, Access)>,
    with_code: AddressSet,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(sharding: &'a Sharding, beneficiary: Address) -> Self {
        let beneficiary_shard = sharding.of_account(beneficiary);
        Self { sharding, beneficiary_shard, accesses: Vec::new(), with_code: AddressSet::default() }
    }

    /// A run can be folded if no shard needs another's keys to check it and apply it. So it must
    /// only add to accounts, and only read slots of accounts with code, whose storage no add hides.
    pub(crate) fn plan(&mut self, reads: &[Read], effects: &Effects) -> Option<Plan> {
        if effects.unusual.is_some() {
            return None;
        }
        let Self { sharding, accesses, with_code, .. } = self;
        accesses.clear();
        with_code.clear();
        let mut shards = ShardSet::default();
        let mut note = |shard: usize, access: Access| {
            shards.insert(shard);
            accesses.push((shard as u8, access));
        };
        for (position, read) in (0..).zip(reads) {
            match (&read.key, &read.value) {
                (StateKey::Account(address), StateValue::Account(seen)) if seen.has_code() => {
                    with_code.insert(*address);
                }
                (StateKey::Slot { address, .. }, _) if !with_code.contains(address) => return None,
                _ => {}
            }
            note(sharding.of(&read.key), Access::Read(position));
        }
        for (account, change) in (0..).zip(&effects.changes.accounts) {
            let before = Presence::of(change.before.as_ref());
            match (before, change.touch()?.credit.leaves(before)) {
                (_, Presence::Alive) | (Presence::Absent, Presence::Absent) => {}
                _ => return None,
            }
            note(sharding.of_account(change.address), Access::Account(account));
            for (slot, changed) in (0..).zip(effects.changes.slots_of(change)) {
                note(
                    sharding.of_slot(change.address, changed.slot),
                    Access::Slot { account, slot },
                );
            }
        }
        if effects.fee.is_some() {
            note(self.beneficiary_shard, Access::Fee);
        }
        accesses.sort_by_key(|&(shard, _)| shard);
        Some(Plan { shards, accesses: accesses.as_slice().into() })
    }
}
