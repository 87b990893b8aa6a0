//! From a snapshot of the pool to a block.

use crate::chain::{
    Miner,
    blockchain::Blockchain,
    mempool::{Basis, Pooled, Snapshot},
    world::World,
};
use alloy_primitives::Address;
use block_stm_evm::{Error, Executor, Mined, Template};
use revm::DatabaseRef;
use std::sync::Arc;

/// The least gas of nearly any transaction, by which the number that fits a block is guessed.
const TRANSFER_GAS: u64 = 21_000;

/// A block that no chain or pool knows of yet. Dropping it abandons it.
#[derive(Debug)]
pub(crate) struct Built {
    /// The chain with the block as its head.
    pub(crate) blockchain: Blockchain,
    pub(crate) mined: Mined,
    /// What the indices of `mined.left_out` refer to.
    pub(super) candidates: Vec<Arc<Pooled>>,
}

/// What a pool needs to know of `blockchain`.
pub(crate) fn basis(blockchain: &Blockchain) -> Basis {
    let base_fee = blockchain.template().base_fee(blockchain.chain()).unwrap_or(0);
    let world = blockchain.world().clone();
    Basis { base_fee, nonce: Box::new(move |sender| nonce(&world, sender)) }
}

fn nonce(world: &World, sender: Address) -> u64 {
    // A world has every account that exists, so the read cannot fail.
    world.basic_ref(sender).ok().flatten().map_or(0, |account| account.nonce)
}

/// Fills a child of `parent` from `snapshot`, of which it drains little more than fits.
pub(crate) fn build(
    parent: &Blockchain,
    miner: Miner,
    executor: &mut Executor,
    snapshot: Snapshot,
    template: &Template,
) -> Result<Built, Error> {
    let room = usize::try_from(parent.head().gas_limit / TRANSFER_GAS).unwrap_or(usize::MAX);
    // One more than fits, so that a full block shows by stopping.
    let mut wanted = template.max_transactions.unwrap_or(room).min(room).saturating_add(1);
    let mut drain = snapshot.drain(|sender| nonce(parent.world(), sender));
    let mut candidates = Vec::new();
    loop {
        candidates.extend(drain.by_ref().take(wanted - candidates.len()));
        let is_all = candidates.len() < wanted;
        if is_all {
            // Execution has the last word, since an EIP-7702 authorisation can close a gap.
            candidates.extend(drain.take_rest());
        }
        let mut blockchain = parent.clone();
        let txs = candidates.iter().map(|pooled| pooled.tx.clone()).collect();
        let mined = blockchain.mine_with(miner, executor, template, txs)?;
        if is_all || mined.stopped_at.is_some() {
            return Ok(Built { blockchain, mined, candidates });
        }
        // Invalid candidates have left room for more.
        wanted = wanted.saturating_mul(2);
    }
}
