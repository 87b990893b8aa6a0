//! The EIP-7928 access list of a transition.

use crate::files::input::t8n::Env;
use alloy_eips::eip7928::BlockAccessList;
use revm::{database_interface::bal::BalState, state::EvmState};

/// `commits` are those of a block with this many `transactions`. Unless it is the genesis block, they
/// begin with the system calls of EIP-2935 and EIP-4788. Without `blockHashes` geth makes no call of
/// the first kind, so it is left out.
pub(super) fn build(env: &Env, commits: &[EvmState], transactions: usize) -> BlockAccessList {
    let opening = if env.number == 0 { 0 } else { 2 };
    let left_out = usize::from(opening > 0 && env.block_hashes.is_none());
    let mut list = BalState::new().with_bal_builder();
    for (position, commit) in commits.iter().enumerate().skip(left_out) {
        // Each transaction has an index of its own, and all that follows them shares the next.
        if (opening..=opening + transactions).contains(&position) {
            list.bump_bal_index();
        }
        list.commit(commit);
    }
    list.take_built_alloy_bal().unwrap_or_default()
}
