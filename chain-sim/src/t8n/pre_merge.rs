//! Before the merge, the state is put together again from what each transaction committed.
//!
//! That leaves out the executor's last commit, which pays the fork's reward instead of the one
//! asked for. It also gives the state root after each transaction, which a receipt held until
//! Byzantium.

use crate::world::{Update, World};
use alloy_primitives::B256;
use revm::{
    Database, DatabaseCommit,
    database::{State, states::bundle_state::BundleRetention},
    state::EvmState,
};
use std::sync::mpsc::{self, Receiver};

/// Every later commit to `state`, in order.
pub(super) fn tap<DB: Database>(state: &mut State<DB>) -> Receiver<EvmState> {
    let (sender, receiver) = mpsc::channel();
    state.set_state_hook(Some(Box::new(move |commit| drop(sender.send(commit)))));
    receiver
}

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
