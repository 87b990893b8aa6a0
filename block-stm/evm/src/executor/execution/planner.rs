//! Sorts a run's reads and changes by shard.

use crate::machine::{Access, CallEffect, Effects, Plan};
use crate::state::{AccountRange, Presence, Read, Sharding, StateKey, StateRange, StateValue};
use alloy_primitives::{Address, map::AddressMap};
use block_stm::host::ShardSet;

/// Makes one thread's plans.
pub(super) struct Planner<'a> {
    sharding: &'a Sharding,
    beneficiary_shard: usize,
    /// Buffers that are kept from one run to the next.
    accesses: Vec<(u8, Access)>,
    /// The accounts with code, each with the position of its first read.
    with_code: AddressMap<usize>,
}

impl<'a> Planner<'a> {
    pub(super) fn new(sharding: &'a Sharding, beneficiary: Address) -> Self {
        let beneficiary_shard = sharding.of_account(beneficiary);
        Self { sharding, beneficiary_shard, accesses: Vec::new(), with_code: AddressMap::default() }
    }

    /// A run can be folded if no shard needs another's keys to check it and apply it. So it must
    /// only add to accounts, and only read slots of accounts with code, whose storage no add hides.
    pub(super) fn plan(&mut self, reads: &[Read], effects: &Effects) -> Option<Plan> {
        if effects.unusual.is_some() {
            return None;
        }
        let Self { sharding, accesses, with_code, .. } = self;
        accesses.clear();
        with_code.clear();
        for (position, read) in (0..).zip(reads) {
            let mut access = Access::Read(position);
            match (&read.key, &read.value) {
                (StateKey::Account(address), StateValue::Account(seen)) if seen.has_code() => {
                    with_code.entry(*address).or_insert(accesses.len());
                    if effects.report.is_none() && needs_only_base_code(read) {
                        access = Access::Call {
                            read: position,
                            account: 0,
                            leaves: CallEffect::Nothing,
                        };
                    }
                }
                (StateKey::Slot { address, .. }, _) if !with_code.contains_key(address) => {
                    return None;
                }
                _ => {}
            }
            accesses.push((sharding.of(&read.key) as u8, access));
        }
        for (position, change) in (0..).zip(&effects.changes.accounts) {
            let (touch, before) = (change.touch()?, Presence::of(change.before.as_ref()));
            match (before, touch.credit.leaves(before)) {
                (_, Presence::Alive) | (Presence::Absent, _) => {}
                _ => return None,
            }
            let read = with_code.get(&change.address).filter(|_| touch.credit.is_zero());
            if let Some((_, Access::Call { account, leaves, .. })) =
                read.map(|&at| &mut accesses[at])
            {
                *account = position;
                *leaves =
                    if touch.has_slots { CallEffect::TouchWithSlots } else { CallEffect::Touch };
            } else {
                accesses
                    .push((sharding.of_account(change.address) as u8, Access::Account(position)));
            }
            for (slot, changed) in (0..).zip(effects.changes.slots_of(change)) {
                let shard = sharding.of_slot(change.address, changed.slot);
                accesses.push((shard as u8, Access::Slot { account: position, slot }));
            }
        }
        accesses.extend(effects.fee.map(|_| (self.beneficiary_shard as u8, Access::Fee)));
        accesses.sort_by_key(|&(shard, _)| shard);
        let mut shards = ShardSet::default();
        accesses.iter().for_each(|&(shard, _)| shards.insert(shard.into()));
        Some(Plan { shards, accesses: accesses.as_slice().into() })
    }
}

fn needs_only_base_code(read: &Read) -> bool {
    read.is_from_base()
        && matches!(read.range, Some(StateRange::Account(range)) if range == AccountRange::default())
}
