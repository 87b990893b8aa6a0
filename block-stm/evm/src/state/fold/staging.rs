//! Writes accounts out while the block is still running.
//!
//! One thread fills each of the cache, the bundle and the reverts, which in a block of transfers
//! takes as long as all the rest. So an account with no code that one transaction has changed is
//! taken to be final, and background jobs put it into targets of their own. At the end of the
//! block the `State` adopts those, without the accounts that have been changed again.

use super::account::{First, Latest};
use super::settle::cache_account;
use super::targets::{Account, Reverts, fill_bundle, fill_cache, fill_reverts};
use super::{Fold, Shard};
use crate::state::{AccountKey, Frozen, frozen::inherit_slots, node::Parts};
use alloy_primitives::{Address, map::AddressSet};
use block_stm::host::{Job, Workers};
use revm::database::{BundleState, CacheState, TransitionState};
use std::collections::hash_map::Entry;
use std::mem;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Staging begins once this many transactions have shown how many accounts to expect.
const SAMPLE: usize = 64;
/// It does not begin with fewer transactions left than this, since it would save too little.
const LEAST_LEFT: usize = 256;

/// Copies of accounts, on their way from a shard to the targets.
pub(super) type Batch = Vec<(Address, First, Latest)>;

/// One job at a time has each of these, so nobody waits for their locks.
#[derive(Default)]
pub(super) struct Staged {
    cache: Mutex<CacheState>,
    bundle: Mutex<BundleState>,
    reverts: Mutex<Reverts>,
}

impl Shard {
    /// Copies the accounts that have become final since the last call, and can be staged.
    pub(crate) fn stage(&mut self) {
        for (&AccountKey(address), first, latest) in self.accounts.final_from(self.examined) {
            if !self.outdated.contains(&address) && latest.stage(first) {
                self.batch.push((address, first.clone(), *latest));
            }
        }
        self.examined = self.accounts.entries().len();
    }
}

impl Fold {
    /// Whether the shards are to `stage` their accounts, with `done` transactions committed and
    /// about `left` to come. The block must be merged into an empty bundle.
    pub(crate) fn stages(&mut self, done: usize, left: usize) -> bool {
        if self.staged.is_none() && done >= SAMPLE && left >= LEAST_LEFT {
            let accounts: usize = self.shards().map(|shard| shard.accounts.entries().len()).sum();
            // A transfer changes two accounts, and the cap keeps an odd sample from taking more.
            let room = accounts + (accounts * left / done).min(2 * left);
            let staged = self.staged.insert(Arc::default());
            lock(&staged.cache).accounts.reserve(room);
            lock(&staged.bundle).state.reserve(room);
            lock(&staged.reverts).list.reserve(room + room / 8);
        }
        self.staged.is_some()
    }

    /// Starts to write out what the shards have staged.
    pub(crate) fn start_staging(&mut self, workers: Workers<'_>) {
        let Some(staged) = self.staged.clone() else { return };
        let batches: Arc<[Batch]> =
            self.shards().map(|shard| mem::take(&mut shard.batch)).collect();
        let job = |fill: fn(&Staged, &[Batch])| {
            let (staged, batches) = (Arc::clone(&staged), Arc::clone(&batches));
            Box::new(move || fill(&staged, &batches)) as Job<'static>
        };
        workers.start(vec![
            job(|it, all| {
                fill_bundle(accounts(all), &mut lock(&it.bundle), &mut TransitionState::default())
            }),
            job(|it, all| fill_cache(accounts(all), &mut lock(&it.cache), &Frozen::default())),
            job(|it, all| fill_reverts(accounts(all), &mut lock(&it.reverts))),
        ]);
    }
}

impl Staged {
    /// Moves all but the `outdated` accounts into `state`, whose bundle has none yet, and `reverts`.
    pub(super) fn adopt(
        &self,
        outdated: &AddressSet,
        state: &mut Parts<'_>,
        reverts: &mut Reverts,
        workers: Workers<'_>,
    ) {
        let Parts { cache, bundle, .. } = state;
        let jobs: [Job<'_>; 3] = [
            Box::new(|| adopt_cache(mem::take(&mut lock(&self.cache)), outdated, cache)),
            Box::new(|| adopt_bundle(mem::take(&mut lock(&self.bundle)), outdated, bundle)),
            Box::new(|| *reverts = without(mem::take(&mut lock(&self.reverts)), outdated)),
        ];
        workers.for_each(jobs, |job| job());
    }
}

fn adopt_cache(mut staged: CacheState, outdated: &AddressSet, cache: &mut CacheState) {
    outdated.iter().for_each(|address| drop(staged.accounts.remove(address)));
    if staged.accounts.len() <= cache.accounts.len() {
        let frozen = Frozen::default();
        staged.accounts.into_iter().for_each(|(at, it)| cache_account(cache, &frozen, at, it));
        return;
    }
    for (address, earlier) in mem::replace(&mut cache.accounts, staged.accounts) {
        match cache.accounts.entry(address) {
            Entry::Occupied(entry) => inherit_slots(entry.into_mut(), earlier),
            Entry::Vacant(entry) => _ = entry.insert(earlier),
        }
    }
}

fn adopt_bundle(mut staged: BundleState, outdated: &AddressSet, bundle: &mut BundleState) {
    let removed = outdated.iter().filter_map(|address| staged.state.remove(address));
    bundle.state_size += staged.state_size - removed.map(|it| it.size_hint()).sum::<usize>();
    // The only code among the staged is the empty one, which is listed for new accounts.
    let mut new = staged.state.values().filter(|account| account.original_info.is_none());
    if !staged.contracts.is_empty()
        && new.any(|it| it.info.as_ref().is_some_and(|info| info.code.is_some()))
    {
        bundle.contracts.extend(staged.contracts);
    }
    bundle.state = staged.state;
}

fn without(mut reverts: Reverts, outdated: &AddressSet) -> Reverts {
    let (mut position, mut left) = (0, outdated.len());
    while let Some((address, _)) = reverts.list.get(position).filter(|_| left > 0) {
        if outdated.contains(address) {
            reverts.size -= reverts.list.swap_remove(position).1.size_hint();
            left -= 1;
        } else {
            position += 1;
        }
    }
    reverts
}

fn accounts<V>(batches: &[Batch]) -> impl Iterator<Item = Account<'_, V>> {
    batches.iter().flatten().map(|&(address, ref first, ref latest)| Account {
        address,
        first,
        latest,
        is_direct: true,
        storage: Default::default(),
    })
}

/// A job that panics ends the block, and what it staged is dropped.
fn lock<T>(target: &Mutex<T>) -> MutexGuard<'_, T> {
    target.lock().unwrap_or_else(PoisonError::into_inner)
}
