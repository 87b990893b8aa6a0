//! Before the merge, the state is put together again from what each transaction committed.
//!
//! That leaves out the executor's last commit, which pays the fork's reward instead of the one
//! asked for. It also gives the state root after each transaction, which a receipt held until
//! Byzantium.

use crate::chain::world::{Update, World};
use alloy_primitives::B256;
use revm::{DatabaseCommit, database::states::bundle_state::BundleRetention, state::EvmState};

/// What `commits` change in `world`, and if asked for, the state root after each.
pub(super) fn redo(
    world: &World,
    commits: impl Iterator<Item = EvmState>,
    with_roots: bool,
) -> (Update, Vec<B256>) {
    let (mut state, mut roots) = (world.state(), Vec::new());
    for commit in commits {
        state.commit(commit);
        if with_roots {
            state.merge_transitions(BundleRetention::PlainState);
            roots.push(world.state_root_after(&world.stage(&state.bundle_state)));
        }
    }
    state.merge_transitions(BundleRetention::PlainState);
    (world.stage(&state.bundle_state), roots)
}
