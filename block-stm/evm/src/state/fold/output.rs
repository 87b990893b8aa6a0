//! Turns the fold into cache entries, bundle accounts and reverts at the end of a block.
//!
//! The workers first build each account's storage maps. The cache, the bundle and the reverts are
//! then filled side by side. A plain change to an account that the bundle does not have yet goes
//! straight into the bundle, as `State::merge_transitions` would put it there. Any other becomes a
//! transition, for revm to merge.

use super::Fold;
use super::account::{First, Latest};
use super::settle::{cache_account, settle_slot};
use super::storage::{self, Sorted, Storages};
use crate::state::{Frozen, NodeState, node::Parts};
use alloy_primitives::{Address, U256};
use block_stm::host::Workers;
use revm::database::states::StorageSlot;
use revm::database::states::bundle_state::BundleRetention;
use revm::database::states::reverts::AccountInfoRevert;
use revm::database::{
    AccountRevert, AccountStatus, BundleAccount, BundleState, CacheState, RevertToSlot,
    TransitionAccount, TransitionState,
};
use std::{cmp::Reverse, mem};

/// Fewer keys than this are written out in less time than it takes to wake the workers.
const WORTH_FORKING: usize = 2048;

type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

/// What the workers prepare for the accounts of one shard.
#[derive(Default)]
struct Prepared {
    /// Whether each goes straight into the bundle.
    is_direct: Vec<bool>,
    cache: Storages<U256>,
    bundle: Storages<StorageSlot>,
    reverts: Storages<RevertToSlot>,
}

impl Fold {
    /// Empties the fold into `state`. With `merges`, the block is also merged into the bundle.
    pub(crate) fn write_out(
        &mut self,
        state: &mut dyn NodeState,
        frozen: &Frozen,
        merges: bool,
        workers: Workers<'_>,
    ) {
        if let Some(tx) = self.undelivered.take() {
            self.shards().for_each(|shard| shard.roll_back(tx));
        }
        let mut state = state.parts();
        let changed = state.transitions.iter().flat_map(|all| all.transitions.keys().copied());
        for address in changed.filter(|&address| self.has_account(address)).collect::<Vec<_>>() {
            self.settle_account(&mut state, frozen, address);
        }
        let keys =
            |shard: &super::Shard| shard.accounts.entries().len() + shard.slots.entries().len();
        let is_large = self.shards.iter().map(|shard| keys(shard)).sum::<usize>() >= WORTH_FORKING;
        let workers = if is_large { workers } else { Workers::CALLER };

        let merges = merges && state.transitions.is_some();
        let prepared = self.prepare(&mut state, merges, workers);
        let mut reverts = self.fill(&mut state, frozen, prepared, workers);
        workers.for_each(self.shards.iter_mut(), |shard| **shard = super::Shard::with_capacity(0));
        if let Some(transitions) = state.transitions.filter(|_| merges) {
            let bundle = state.bundle;
            bundle.reverts_size += reverts.size;
            bundle
                .apply_transitions_and_create_reverts(transitions.take(), BundleRetention::Reverts);
            if let Some(block) = bundle.reverts.last_mut() {
                reverts.list.append(block);
                *block = reverts.list;
            }
        }
    }

    fn prepare(&self, state: &mut Parts<'_>, merges: bool, workers: Workers<'_>) -> Vec<Prepared> {
        let mut prepared: Vec<_> = self.shards.iter().map(|_| Prepared::default()).collect();
        let mut sorted: Vec<_> = self.shards.iter().map(|_| Sorted::default()).collect();
        let bundle = &*state.bundle;
        workers.for_each(
            sorted.iter_mut().zip(&mut prepared).enumerate(),
            |(shard, (sorted, prepared))| {
                *sorted = Sorted::new(self, shard);
                let is_direct = |(address, (first, latest)): (&Address, &(First, Latest))| {
                    merges && is_plain(first, latest) && !bundle.state.contains_key(address)
                };
                prepared.is_direct =
                    self.shards[shard].accounts.entries().iter().map(is_direct).collect();
            },
        );
        for (shard, sorted) in self.shards.iter().zip(&sorted) {
            let strays = sorted.strays.iter().filter_map(|&at| shard.slots.entries().get_index(at));
            strays
                .for_each(|(&(address, slot), &values)| settle_slot(state, address, slot, values));
        }

        let (sorted, has_transitions) = (&sorted, state.transitions.is_some());
        let mut owners: Vec<_> = prepared.iter_mut().enumerate().collect();
        owners.retain(|&(owner, _)| storage::count(sorted, owner) > 0);
        owners.sort_by_cached_key(|&(owner, _)| Reverse(storage::count(sorted, owner)));
        let mut jobs: Vec<Job<'_>> = Vec::new();
        for (owner, Prepared { cache, bundle, reverts, .. }) in owners {
            let changed =
                |first, latest| (first != latest).then(|| StorageSlot::new_changed(first, latest));
            let reverted = |first, latest| (first != latest).then_some(RevertToSlot::Some(first));
            if has_transitions {
                jobs.push(Box::new(move || *bundle = Storages::new(self, sorted, owner, changed)));
            }
            if merges {
                jobs.push(Box::new(move || {
                    *reverts = Storages::new(self, sorted, owner, reverted)
                }));
            }
            jobs.push(Box::new(move || {
                *cache = Storages::new(self, sorted, owner, |_, it| Some(it))
            }));
        }
        workers.for_each(jobs, |job| job());
        prepared
    }

    fn fill(
        &self,
        state: &mut Parts<'_>,
        frozen: &Frozen,
        mut prepared: Vec<Prepared>,
        workers: Workers<'_>,
    ) -> Reverts {
        let (mut is_direct, mut cached, mut bundled, mut reverted) =
            (vec![], vec![], vec![], vec![]);
        for shard in &mut prepared {
            is_direct.push(&shard.is_direct[..]);
            cached.push(&mut shard.cache);
            bundled.push(&mut shard.bundle);
            reverted.push(&mut shard.reverts);
        }
        let Parts { cache, transitions, bundle, .. } = state;
        let mut reverts = Reverts::default();
        let mut jobs: Vec<Job<'_>> = Vec::new();
        if let Some(transitions) = transitions {
            // revm's own reverts are appended later, and must not make the list move.
            reverts.list.reserve_exact(self.accounts() + transitions.transitions.len());
            jobs.push(Box::new(|| self.fill_bundle(bundle, transitions, &is_direct, bundled)));
            jobs.push(Box::new(|| self.fill_reverts(&mut reverts, &is_direct, reverted)));
        }
        jobs.push(Box::new(|| self.fill_cache(cache, frozen, cached)));
        workers.for_each(jobs, |job| job());
        reverts
    }

    fn accounts(&self) -> usize {
        self.shards.iter().map(|shard| shard.accounts.entries().len()).sum()
    }

    /// Calls `visit` on each account, with its shard and its position there.
    #[inline]
    fn visit(&self, mut visit: impl FnMut(usize, usize, Address, &First, &Latest)) {
        for (number, shard) in self.shards.iter().enumerate() {
            for (position, (&address, (first, latest))) in
                shard.accounts.entries().iter().enumerate()
            {
                visit(number, position, address, first, latest);
            }
        }
    }

    fn fill_cache(
        &self,
        cache: &mut CacheState,
        frozen: &Frozen,
        mut storages: Vec<&mut Storages<U256>>,
    ) {
        cache.accounts.reserve(self.accounts().saturating_sub(cache.accounts.len()));
        self.visit(|shard, position, address, first, latest| {
            let held = &mut cache_account(cache, frozen, address, first, latest).storage;
            if !latest.has_slots {
                return;
            }
            let folded = storages[shard].take(position);
            if folded.len() <= held.len() {
                held.extend(folded);
            } else {
                for (slot, value) in mem::replace(held, folded) {
                    held.entry(slot).or_insert(value);
                }
            }
        });
    }

    fn fill_bundle(
        &self,
        bundle: &mut BundleState,
        transitions: &mut TransitionState,
        is_direct: &[&[bool]],
        mut storages: Vec<&mut Storages<StorageSlot>>,
    ) {
        let direct = is_direct.iter().copied().flatten().filter(|&&is_direct| is_direct).count();
        bundle.state.reserve(if direct > 0 { direct + transitions.transitions.len() } else { 0 });
        transitions.transitions.reserve(self.accounts() - direct);
        self.visit(|shard, position, address, first, latest| {
            let storage = storages[shard].take(position);
            let is_direct = is_direct[shard][position];
            if is_direct && storage.is_empty() && latest.is_unchanged(first) {
                return;
            }
            let (previous_info, info) = (first.info.clone(), latest.info(first));
            if !is_direct {
                let (previous_status, status, info) = (first.status, latest.status, Some(info));
                let transition = TransitionAccount {
                    info,
                    status,
                    previous_info,
                    previous_status,
                    storage,
                    storage_was_destroyed: false,
                };
                transitions.transitions.insert(address, transition);
                return;
            }
            if let (None, Some(code)) = (&previous_info, &info.code) {
                bundle.contracts.entry(info.code_hash).or_insert_with(|| code.clone());
            }
            let account = BundleAccount::new(previous_info, Some(info), storage, latest.status);
            bundle.state_size += account.size_hint();
            bundle.state.insert(address, account);
        });
    }

    fn fill_reverts(
        &self,
        reverts: &mut Reverts,
        is_direct: &[&[bool]],
        mut storages: Vec<&mut Storages<RevertToSlot>>,
    ) {
        self.visit(|shard, position, address, first, latest| {
            if !is_direct[shard][position] {
                return;
            }
            let account = match &first.info {
                None => AccountInfoRevert::DeleteIt,
                Some(_) if latest.is_unchanged(first) => AccountInfoRevert::DoNothing,
                Some(info) => AccountInfoRevert::RevertTo(info.clone()),
            };
            let storage = storages[shard].take(position);
            let revert = AccountRevert {
                account,
                storage,
                previous_status: first.status,
                wipe_storage: false,
            };
            if !revert.is_empty() {
                reverts.size += revert.size_hint();
                reverts.list.push((address, revert));
            }
        });
    }
}

#[derive(Default)]
struct Reverts {
    list: Vec<(Address, AccountRevert)>,
    /// What they add to the bundle's `reverts_size`.
    size: usize,
}

/// Whether the account was never destroyed, and was not an empty one.
fn is_plain(first: &First, latest: &Latest) -> bool {
    use AccountStatus::{Changed, InMemoryChange, Loaded, LoadedNotExisting};
    matches!(
        (first.status, latest.status),
        (Loaded | Changed, Changed) | (Loaded | LoadedNotExisting | InMemoryChange, InMemoryChange)
    )
}
