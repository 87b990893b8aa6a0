//! The conflict rules of version 1: which earlier transactions each one depends on.
//!
//! Replay is multi-versioned, so only a read of an earlier change is a dependency. The rules see
//! committed values alone, so they give the same answer under any timing. A change to them is a new
//! version of the schedule.

mod account;
mod frontier;
mod histories;
mod slot;

use crate::state::{
    Credit, Edit, Effect, Generations, Presence, Read, Sharding, StateKey, TxChanges,
};
use alloy_primitives::{Address, U256};
use block_stm::host::Job;
use crossbeam_utils::CachePadded;
pub(crate) use histories::{Dependency, Histories, Noted};
use std::cmp::Reverse;

/// What a transaction that is committed singly really read and changed.
#[derive(Clone, Copy)]
pub(crate) struct CommittedTx<'a> {
    /// Its place among the transactions given, whether or not all of those are included.
    pub(crate) index: usize,
    pub(crate) reads: &'a [Read],
    pub(crate) changes: &'a TxChanges,
    /// What each account in `changes` really was before.
    pub(crate) presences: &'a [Presence],
    /// The fee, if it is not among the changes, with who gets it and what that account was.
    pub(crate) fee: Option<(Address, Credit, Presence)>,
}

/// It takes the transactions singly, through `push`, or has a stretch of them folded into its
/// `shards` and then takes each through `push_folded`.
#[derive(Default)]
pub(crate) struct Conflicts {
    sharding: Sharding,
    shards: Vec<CachePadded<Histories>>,
    generations: Generations,
    next: u32,
    /// The last transaction's dependencies.
    latest: Vec<Dependency>,
    /// Those of the transactions that are not pushed yet, in the reverse order.
    pending: Vec<(u32, Dependency)>,
}

/// Says how each transaction of a stretch is to be noted.
#[derive(Clone, Copy)]
pub(crate) struct Numbering<'a> {
    /// The stretch's first transaction, among those given and among those included.
    first: (usize, u32),
    generations: &'a Generations,
}

impl<'a> Numbering<'a> {
    #[inline]
    pub(crate) fn of(&self, index: usize) -> Noted<'a> {
        let tx = self.first.1 + (index - self.first.0) as u32;
        Noted { tx, edit: Edit::Tentative(index), generations: self.generations }
    }
}

impl Conflicts {
    /// Makes the shards, with room for what `transactions` commonly change.
    pub(crate) fn open(&mut self, sharding: Sharding, transactions: usize) {
        let shard = |_| Histories::with_capacity(transactions / sharding.shards()).into();
        self.shards = (0..sharding.shards()).map(shard).collect();
        self.sharding = sharding;
    }

    /// Jobs that free the shards.
    pub(crate) fn close(&mut self) -> impl Iterator<Item = Job<'static>> {
        self.shards.drain(..).map(|shard| Box::new(move || drop(shard)) as Job<'_>)
    }

    /// Whether a transaction so far has changed the slot at `key`.
    pub(crate) fn is_changed_slot(&self, key: &StateKey) -> bool {
        matches!(*key, StateKey::Slot { address, slot, .. }
            if self.shards[self.sharding.of(key)].has_slot(&self.slot_key(address, slot)))
    }

    /// Takes the next transaction.
    pub(crate) fn push(&mut self, commit: &CommittedTx<'_>) {
        let noted = Noted { tx: self.next, edit: Edit::Final, generations: &self.generations };
        self.latest.clear();
        for (position, read) in (0..).zip(commit.reads) {
            let shard = &mut self.shards[self.sharding.of(&read.key)];
            if shard.read(noted, (position, read), &read.value, commit.changes) {
                self.latest.extend(shard.found.drain(..).map(|(_, dependency)| dependency));
            }
        }
        self.latest.sort_unstable_by_key(|found| (Reverse(found.on), found.read));
        self.note_changes(commit);
        self.next += 1;
    }

    /// The shards, for the stretch that begins with the transaction given at `first`.
    pub(crate) fn shards(
        &mut self,
        first: usize,
    ) -> (impl Iterator<Item = &mut Histories>, Numbering<'_>) {
        let numbering = Numbering { first: (first, self.next), generations: &self.generations };
        (self.shards.iter_mut().map(|shard| &mut **shard), numbering)
    }

    /// Collects the dependencies that the shards have found in a stretch.
    pub(crate) fn collect(&mut self) {
        self.pending.clear();
        self.shards.iter_mut().for_each(|shard| self.pending.append(&mut shard.found));
        self.pending
            .sort_unstable_by_key(|&(tx, found)| (Reverse(tx), found.on, Reverse(found.read)));
    }

    /// Takes the next transaction of the stretch.
    #[inline]
    pub(crate) fn push_folded(&mut self) {
        self.latest.clear();
        while let Some((_, found)) = self.pending.pop_if(|(tx, _)| *tx == self.next) {
            self.latest.push(found);
        }
        self.next += 1;
    }

    /// The dependencies of the last transaction, the latest first, and for each earlier transaction
    /// in the order of the reads.
    pub(crate) fn latest(&self) -> &[Dependency] {
        &self.latest
    }

    fn note_changes(&mut self, commit: &CommittedTx<'_>) {
        for (change, &before) in commit.changes.accounts.iter().zip(commit.presences) {
            let address = change.address;
            match &change.effect {
                Effect::Add(credit) => self.note_credit(address, credit, before),
                Effect::Replace { wipes_storage, .. } => {
                    let (shard, noted) = self.shard(&StateKey::Account(address));
                    shard.replace(noted, address);
                    if *wipes_storage {
                        self.generations.bump(address);
                    }
                }
            }
            for change in commit.changes.slots_of(change) {
                let key = StateKey::Slot { address, generation: 0, slot: change.slot };
                let (shard, noted) = self.shard(&key);
                shard.change_slot(noted, address, change);
            }
        }
        if let Some((address, credit, before)) = &commit.fee {
            self.note_credit(*address, credit, *before);
        }
    }

    fn note_credit(&mut self, address: Address, credit: &Credit, before: Presence) {
        let (shard, noted) = self.shard(&StateKey::Account(address));
        shard.credit(noted, address, credit, before);
        if credit.changes(before) && credit.leaves(before) == Presence::Absent {
            self.generations.bump(address);
        }
    }

    #[inline(always)]
    fn shard(&mut self, key: &StateKey) -> (&mut Histories, Noted<'_>) {
        let noted = Noted { tx: self.next, edit: Edit::Final, generations: &self.generations };
        (&mut self.shards[self.sharding.of(key)], noted)
    }

    pub(crate) fn slot_key(&self, address: Address, slot: U256) -> StateKey {
        StateKey::Slot { address, generation: self.generations.of(&address), slot }
    }
}
