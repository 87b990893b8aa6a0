//! The caller's `State` behind one type, whatever its database.

use super::AnyDatabase;
use revm::DatabaseCommit;
use revm::database::states::block_hash_cache::BlockHashCache;
use revm::database::states::bundle_state::BundleRetention;
use revm::database::{BundleState, CacheState, State, TransitionState};
use revm::database_interface::bal::BalState;
use revm::state::EvmState;

/// The fields that reads and commits use together.
pub(crate) struct Parts<'a> {
    pub(super) cache: &'a mut CacheState,
    pub(super) transitions: Option<&'a mut TransitionState>,
    pub(super) bundle: &'a mut BundleState,
    pub(super) database: &'a mut dyn AnyDatabase,
}

pub(crate) trait NodeState: DatabaseCommit {
    fn cache(&mut self) -> &mut CacheState;
    fn parts(&mut self) -> Parts<'_>;
    fn block_hashes(&mut self) -> &mut BlockHashCache;
    fn preloaded_bundle(&mut self) -> Option<&mut BundleState>;
    fn access_list(&mut self) -> &mut BalState;
    /// Whether a hook or an access list must be shown every account that a transaction loaded.
    fn is_watched(&self) -> bool;
    /// The half of `commit` that changes the cache and the transitions.
    fn commit_unwatched(&mut self, changes: EvmState);
    /// The half of `commit` that tells the access list and the hook.
    fn report(&mut self, changes: EvmState);
    fn merge_with_reverts(&mut self);
}

impl<DB: revm::Database> NodeState for State<DB> {
    fn cache(&mut self) -> &mut CacheState {
        &mut self.cache
    }

    fn parts(&mut self) -> Parts<'_> {
        let transitions = self.transition_state.as_mut();
        Parts {
            cache: &mut self.cache,
            transitions,
            bundle: &mut self.bundle_state,
            database: &mut self.database,
        }
    }

    fn block_hashes(&mut self) -> &mut BlockHashCache {
        &mut self.block_hashes
    }

    fn preloaded_bundle(&mut self) -> Option<&mut BundleState> {
        self.use_preloaded_bundle.then_some(&mut self.bundle_state)
    }

    fn access_list(&mut self) -> &mut BalState {
        &mut self.bal_state
    }

    fn is_watched(&self) -> bool {
        self.state_hook.is_some() || self.bal_state.bal_builder.is_some()
    }

    fn commit_unwatched(&mut self, changes: EvmState) {
        let watchers = (self.state_hook.take(), self.bal_state.bal_builder.take());
        self.commit(changes);
        (self.state_hook, self.bal_state.bal_builder) = watchers;
    }

    fn report(&mut self, changes: EvmState) {
        self.bal_state.commit(&changes);
        if let Some(hook) = &mut self.state_hook {
            hook.on_state(changes);
        }
    }

    fn merge_with_reverts(&mut self) {
        self.merge_transitions(BundleRetention::Reverts);
    }
}
