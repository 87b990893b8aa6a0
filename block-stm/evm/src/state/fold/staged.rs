//! The cache entries, bundle accounts and reverts that `staging` has built while the block ran.

use super::targets::Reverts;
use crate::state::{frozen::join_accounts, node::Parts};
use alloy_primitives::map::AddressSet;
use block_stm::host::{Job, Workers};
use revm::database::{BundleState, CacheState};
use std::mem;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// One job at a time has each of these, so nobody waits for their locks.
#[derive(Default)]
pub(super) struct StagedTargets {
    pub(super) cache: Mutex<CacheState>,
    pub(super) bundle: Mutex<BundleState>,
    pub(super) reverts: Mutex<Reverts>,
}

impl StagedTargets {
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
    let older = mem::replace(&mut cache.accounts, staged.accounts);
    join_accounts(&mut cache.accounts, older, |_| true);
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

/// A job that panics ends the block, and what it staged is dropped.
pub(super) fn lock<T>(target: &Mutex<T>) -> MutexGuard<'_, T> {
    target.lock().unwrap_or_else(PoisonError::into_inner)
}
