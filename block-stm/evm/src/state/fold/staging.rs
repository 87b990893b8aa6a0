//! Writes accounts out while the block is still running.
//!
//! One thread fills each of the cache, the bundle and the reverts, which in a block of transfers
//! takes as long as all the rest. So an account with no code that one transaction has changed is
//! taken to be final, and background jobs put it into targets of their own. At the end of the
//! block the `State` adopts those, without the accounts that have been changed again.

use super::account::StagedBatch;
use super::staged::{StagedTargets, lock};
use super::targets::{FoldedAccount, fill_bundle, fill_cache, fill_reverts};
use super::{Fold, FoldShard};
use crate::state::{AccountKey, Frozen};
use crate::tuning::sizes::{STAGING_LEAST_LEFT, STAGING_SAMPLE};
use block_stm::host::{Job, Workers};
use revm::database::TransitionState;
use std::{mem, sync::Arc};

impl FoldShard {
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
        if self.staged.is_none() && done >= STAGING_SAMPLE && left >= STAGING_LEAST_LEFT {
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
        let batches: Arc<[StagedBatch]> =
            self.shards().map(|shard| mem::take(&mut shard.batch)).collect();
        let job = |fill: fn(&StagedTargets, &[StagedBatch])| {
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

fn accounts<V>(batches: &[StagedBatch]) -> impl Iterator<Item = FoldedAccount<'_, V>> {
    batches.iter().flatten().map(|&(address, ref first, ref latest)| FoldedAccount {
        address,
        first,
        latest,
        is_direct: true,
        storage: Default::default(),
    })
}
