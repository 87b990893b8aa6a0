//! Turns the fold into cache entries, bundle accounts and reverts at the end of a block.
//!
//! The three `targets` are filled side by side. They first take the accounts that have no slots,
//! while other workers build the `storage` maps of the rest, and then they take those.

use super::account::Age;
use super::settle::settle_slot;
use super::storage::{self, Sorted, Storages};
use super::targets::{FoldedAccount, Reverts, fill_bundle, fill_cache, fill_reverts};
use super::{Fold, FoldShard};
use crate::state::{AccountKey, Frozen, NodeState, SlotKey, node::Parts};
use crate::tuning::sizes::WORTH_FORKING;
use alloy_primitives::{Address, U256};
use block_stm::host::{Job, Workers};
use revm::database::states::{StorageSlot, bundle_state::BundleRetention};
use revm::database::{BundleState, RevertToSlot};
use std::cmp::Reverse;

/// The accounts of one shard, by their positions there.
#[derive(Default)]
struct Survey {
    /// Whether each can go straight into the bundle.
    is_direct: Vec<bool>,
    /// Those still to be written out that have no slots, and those that have.
    by_slots: [Vec<u32>; 2],
    /// How many of these are direct.
    direct: usize,
    outdated: Vec<Address>,
}

/// The accounts still to be written out that have slots, or those that have none.
#[derive(Clone, Copy)]
struct Accounts<'a> {
    fold: &'a Fold,
    surveys: &'a [Survey],
    have_slots: bool,
}

/// Each target's storage maps, by the shard of their account.
#[derive(Default)]
struct Maps {
    cache: Vec<Storages<U256>>,
    bundle: Vec<Storages<StorageSlot>>,
    reverts: Vec<Storages<RevertToSlot>>,
}

impl Fold {
    /// `workers`, or only the caller if the block has changed too few keys to wake them for its end.
    pub(crate) fn worth_forking_on<'w>(&self, workers: Workers<'w>) -> Workers<'w> {
        let keys =
            self.shards.iter().map(|it| it.accounts.entries().len() + it.slots.entries().len());
        if keys.sum::<usize>() >= WORTH_FORKING { workers } else { Workers::CALLER }
    }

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
        if self.staged.is_some() {
            workers.start(Vec::new());
        }
        let mut state = state.parts();
        // An account that already has a transition is merged by revm, with all of its slots. One that
        // was settled and has come back has lost track of its slots, even if it has no transition.
        let changed = state.transitions.iter().flat_map(|all| all.transitions.keys());
        let settled = changed.chain(&self.settled_owners).copied();
        for address in settled.filter(|&address| self.has_account(address)).collect::<Vec<_>>() {
            self.settle_account(&mut state, frozen, address);
        }
        let workers = self.worth_forking_on(workers);
        let merges = merges && state.transitions.is_some();
        let reverts = self.fill(&mut state, frozen, merges, workers);
        workers.for_each(self.shards(), |shard| *shard = FoldShard::with_capacity(0));
        if let Some(transitions) = state.transitions.filter(|_| merges) {
            state
                .bundle
                .apply_transitions_and_create_reverts(transitions.take(), BundleRetention::Reverts);
            reverts.join_last_block(state.bundle);
        }
    }

    fn fill(
        &mut self,
        state: &mut Parts<'_>,
        frozen: &Frozen,
        merges: bool,
        workers: Workers<'_>,
    ) -> Reverts {
        let mut surveys: Vec<_> = self.shards.iter().map(|_| Survey::default()).collect();
        let mut sorted: Vec<_> = self.shards.iter().map(|_| Sorted::default()).collect();
        let bundle = Some(&*state.bundle).filter(|_| merges);
        workers.for_each(sorted.iter_mut().zip(&mut surveys).enumerate(), |(shard, places)| {
            (*places.0, *places.1) =
                (Sorted::new(self, shard), Survey::new(&self.shards[shard], bundle));
        });
        for (shard, sorted) in self.shards.iter().zip(&sorted) {
            let strays = sorted.strays.iter().filter_map(|&at| shard.slots.entries().get_index(at));
            for (&SlotKey(address, slot), &values) in strays {
                settle_slot(state, address, slot, values);
            }
        }
        let mut reverts = Reverts::default();
        if let Some(staged) = self.staged.take().filter(|_| merges) {
            let outdated = surveys.iter().flat_map(|survey| &survey.outdated).copied().collect();
            staged.adopt(&outdated, state, &mut reverts, workers);
        }
        reserve(state, &mut reverts, &surveys);

        let accounts = |have_slots| Accounts { fold: self, surveys: &surveys, have_slots };
        let (mut no_maps, mut maps) = (Maps::default(), Maps::default());
        let has_transitions = state.transitions.is_some();
        let mut jobs = no_maps.fill_jobs(accounts(false), state, frozen, &mut reverts);
        jobs.extend(maps.build_jobs(self, &sorted, has_transitions, merges));
        workers.for_each(jobs, |job| job());
        if surveys.iter().any(|survey| !survey.by_slots[1].is_empty()) {
            workers
                .for_each(maps.fill_jobs(accounts(true), state, frozen, &mut reverts), |job| job());
        }
        reverts
    }
}

impl Survey {
    /// `bundle` is the one that the block is merged into, if there is any. Otherwise what was staged
    /// is of no use.
    fn new(shard: &FoldShard, bundle: Option<&BundleState>) -> Self {
        let outdated = shard.outdated.iter().copied().collect();
        let mut survey = Self { outdated, ..Self::default() };
        for (position, (&AccountKey(address), (first, latest))) in
            (0..).zip(shard.accounts.entries())
        {
            let is_new = bundle.is_some_and(|bundle| !bundle.state.contains_key(&address));
            let is_direct = *survey.is_direct.push_mut(is_new && latest.is_plain(first));
            if latest.age != Age::Staged || bundle.is_none() {
                survey.by_slots[usize::from(latest.has_slots)].push(position);
                survey.direct += usize::from(is_direct);
            }
            survey.outdated.extend((latest.age == Age::Outdated).then_some(address));
        }
        survey
    }
}

impl<'a> Accounts<'a> {
    fn with<V>(
        self,
        storages: &'a mut [Storages<V>],
    ) -> impl Iterator<Item = FoldedAccount<'a, V>> {
        let positions = self.surveys.iter().enumerate().flat_map(move |(shard, survey)| {
            survey.by_slots[usize::from(self.have_slots)]
                .iter()
                .map(move |&at| (shard, at as usize))
        });
        positions.filter_map(move |(shard, position)| {
            let entries = self.fold.shards[shard].accounts.entries();
            let (&AccountKey(address), (first, latest)) = entries.get_index(position)?;
            let storage = storages.get_mut(shard).map(|it| it.take(position)).unwrap_or_default();
            let is_direct = self.surveys[shard].is_direct[position];
            Some(FoldedAccount { address, first, latest, is_direct, storage })
        })
    }
}

impl Maps {
    /// Jobs that build the maps, the largest first.
    fn build_jobs<'a>(
        &'a mut self,
        fold: &'a Fold,
        sorted: &'a [Sorted],
        has_transitions: bool,
        merges: bool,
    ) -> impl Iterator<Item = Job<'a>> {
        fn jobs<'a, V: Send>(
            all: &'a mut Vec<Storages<V>>,
            (fold, sorted): (&'a Fold, &'a [Sorted]),
            value: impl Fn(U256, U256) -> Option<V> + Copy + Send + 'a,
        ) -> impl Iterator<Item = (usize, Job<'a>)> {
            all.resize_with(sorted.len(), Storages::default);
            all.iter_mut().enumerate().map(move |(owner, storages)| {
                let job = move || *storages = Storages::new(fold, sorted, owner, value);
                (storage::count(sorted, owner), Box::new(job) as Job<'a>)
            })
        }
        let changed =
            |first, latest| (first != latest).then(|| StorageSlot::new_changed(first, latest));
        let reverted = |first, latest| (first != latest).then_some(RevertToSlot::Some(first));
        let mut all = Vec::new();
        all.extend(jobs(&mut self.bundle, (fold, sorted), changed).filter(|_| has_transitions));
        all.extend(jobs(&mut self.reverts, (fold, sorted), reverted).filter(|_| merges));
        all.extend(jobs(&mut self.cache, (fold, sorted), |_, latest| Some(latest)));
        all.sort_by_key(|&(slots, _)| Reverse(slots));
        all.into_iter().take_while(|&(slots, _)| slots > 0).map(|(_, job)| job)
    }

    /// Jobs that move `accounts`, with these maps, into the targets.
    fn fill_jobs<'a>(
        &'a mut self,
        accounts: Accounts<'a>,
        state: &'a mut Parts<'_>,
        frozen: &'a Frozen,
        reverts: &'a mut Reverts,
    ) -> Vec<Job<'a>> {
        let Parts { cache, transitions, bundle, .. } = state;
        let Self { cache: cached, bundle: bundled, reverts: reverted } = self;
        let mut jobs: Vec<Job<'a>> =
            vec![Box::new(move || fill_cache(accounts.with(cached), cache, frozen))];
        if let Some(transitions) = transitions {
            jobs.insert(
                0,
                Box::new(move || fill_bundle(accounts.with(bundled), bundle, transitions)),
            );
            jobs.push(Box::new(move || fill_reverts(accounts.with(reverted), reverts)));
        }
        jobs
    }
}

/// Makes room in the targets, also for what revm adds afterwards, so that no entry moves twice.
fn reserve(state: &mut Parts<'_>, reverts: &mut Reverts, surveys: &[Survey]) {
    let sum = |count: fn(&Survey) -> usize| surveys.iter().map(count).sum::<usize>();
    let (all, direct) = (sum(|it| it.is_direct.len()), sum(|it| it.direct));
    let left = sum(|it| it.by_slots[0].len() + it.by_slots[1].len());
    state.cache.accounts.reserve(all.saturating_sub(state.cache.accounts.len()));
    if let Some(transitions) = state.transitions.as_mut().map(|all| &mut all.transitions) {
        if direct > 0 {
            state.bundle.state.reserve(direct + transitions.len());
            reverts.list.reserve_exact(left + transitions.len());
        }
        transitions.reserve(left - direct);
    }
}
