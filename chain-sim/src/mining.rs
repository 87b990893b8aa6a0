//! From a snapshot of the pool to a block.

mod list;

pub(crate) use list::{LeftOut, mine_all};

use crate::{
    ledger::Ledger,
    mempool::{Basis, Pooled, Snapshot},
    world::World,
};
use alloy_primitives::Address;
use block_stm_evm::{ChainSpec, Draft, Error, Executor, Mined, RecoveredTx, Template};
use revm::{Database, DatabaseRef, database::State};
use serde::Serialize;
use std::sync::Arc;

/// The least gas of nearly any transaction, by which the number that fits a block is guessed.
const TRANSFER_GAS: u64 = 21_000;

/// A way to choose the order of a block's transactions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Miner {
    /// Block-STM, with the highest tip first and each sender's transactions in order of nonce
    Ordered,
    /// Abstract locks, with the transactions in the order in which they pass the locks on
    Locking,
}

impl Miner {
    /// [`Executor::mine`] or [`Executor::mine_locking`].
    pub(crate) fn draft<DB: Database, D: Database>(
        self,
        executor: &mut Executor,
        chain: &ChainSpec,
        state: &mut State<DB>,
        open: impl Fn() -> Result<D, D::Error> + Sync,
        template: &Template,
        candidates: Vec<RecoveredTx>,
    ) -> Result<Draft, Error> {
        match self {
            Self::Ordered => executor.mine(chain, state, open, template, candidates),
            Self::Locking => executor.mine_locking(chain, state, open, template, candidates),
        }
    }
}

/// A block that no chain or pool knows of yet. Dropping it abandons it.
#[derive(Debug)]
pub(crate) struct Built {
    /// The chain with the block as its head.
    pub(crate) ledger: Ledger,
    pub(crate) mined: Mined,
    /// What the indices of `mined.left_out` refer to.
    candidates: Vec<Arc<Pooled>>,
}

/// What a pool needs to know of `ledger`.
pub(crate) fn basis(ledger: &Ledger) -> Basis {
    let base_fee = ledger.template().base_fee(ledger.chain()).unwrap_or(0);
    let world = ledger.world().clone();
    Basis { base_fee, nonce: Box::new(move |sender| nonce(&world, sender)) }
}

fn nonce(world: &World, sender: Address) -> u64 {
    // A world has every account that exists, so the read cannot fail.
    world.basic_ref(sender).ok().flatten().map_or(0, |account| account.nonce)
}

/// Fills a child of `parent` from `snapshot`, of which it drains little more than fits.
pub(crate) fn build(
    parent: &Ledger,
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
        let mut ledger = parent.clone();
        let txs = candidates.iter().map(|pooled| pooled.tx.clone()).collect();
        let mined = ledger.mine_with(miner, executor, template, txs)?;
        if is_all || mined.stopped_at.is_some() {
            return Ok(Built { ledger, mined, candidates });
        }
        // Invalid candidates have left room for more.
        wanted = wanted.saturating_mul(2);
    }
}
