//! Imports blocks from their bytes, and follows the longest chain.

use super::{SharedChain, actor::Role, tree::BlockTree, wire::Wire};
use crate::{
    chain::{
        block,
        blockchain::{Blockchain, Invalid},
        mining,
    },
    runner::{Runner, Sharing},
};
use alloy_primitives::B256;
use block_stm_evm::Error;
use serde::Serialize;
use std::{io, num::NonZeroUsize, sync::Arc};

pub(super) struct Validator<'a> {
    runner: Runner,
    pub(super) tree: BlockTree,
    /// Set for the one validator whose head the pool and the clients follow.
    pub(super) shared: Option<&'a SharedChain>,
    counts: ValidatorCounts,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Refusal {
    #[error(transparent)]
    Unreadable(#[from] Invalid),
    #[error("its parent {0} is unknown")]
    Orphan(B256),
    #[error(transparent)]
    Judged(#[from] Error),
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(super) struct ValidatorCounts {
    pub(super) imported: u64,
    pub(super) refused: u64,
    pub(super) reorgs: u64,
    /// Transactions of dropped blocks that it put back into the pool.
    pub(super) returned: u64,
    /// Runs of transactions, in the blocks imported.
    pub(super) executions: u64,
    /// The most states that it held at once.
    pub(super) most_snapshots: usize,
}

/// Where a validator ended.
#[derive(Debug, Serialize)]
pub(super) struct Standing {
    pub(super) threads: NonZeroUsize,
    pub(super) head: B256,
    pub(super) state_root: B256,
    #[serde(flatten)]
    pub(super) counts: ValidatorCounts,
}

impl<'a> Validator<'a> {
    pub(super) fn new(
        genesis: Blockchain,
        threads: NonZeroUsize,
        shared: Option<&'a SharedChain>,
    ) -> io::Result<Self> {
        // However small the blocks, the validators are to differ in how they run them.
        let runner = Runner::new(threads, None, Sharing::Always)?;
        Ok(Self {
            runner,
            tree: BlockTree::new(genesis),
            shared,
            counts: ValidatorCounts::default(),
        })
    }

    pub(super) fn standing(&self) -> Standing {
        let blockchain = self.tree.head();
        Standing {
            threads: self.runner.threads(),
            head: blockchain.head().hash(),
            state_root: blockchain.world().state_root(),
            counts: self.counts,
        }
    }

    fn import(&mut self, wire: &Wire) -> Result<(), Refusal> {
        let block = block::decode(&wire.rlp).map_err(Invalid::from)?;
        let parent = block.header.parent_hash;
        let mut blockchain = self.tree.get(parent).ok_or(Refusal::Orphan(parent))?.clone();
        let block = block::recover(blockchain.chain(), block).map_err(Invalid::from)?;
        let schedule = wire.decode_schedule(block.body.transactions.len()).map_err(Error::from)?;
        let validated = blockchain.validate(self.runner.executor(), &block, Some(&schedule))?;
        self.counts.executions += validated.executed.stats.executions;
        blockchain.advance(validated);

        let switch = self.tree.insert(blockchain, block.body.transactions);
        self.counts.most_snapshots = self.counts.most_snapshots.max(self.tree.kept());
        let Some(switch) = switch else { return Ok(()) };
        self.counts.reorgs += u64::from(switch.is_reorg);
        if let Some(SharedChain { pool, head }) = self.shared {
            let blockchain = self.tree.head();
            let followed = pool.follow(mining::basis(blockchain), &switch.added, switch.dropped);
            self.counts.returned += followed.returned as u64;
            head.publish(blockchain.clone());
        }
        Ok(())
    }
}

impl Role for Validator<'_> {
    const NAME: &'static str = "validator";
    type Message = Arc<Wire>;
    type Answer = Result<(), Refusal>;

    fn answer(&mut self, wire: Arc<Wire>) -> Self::Answer {
        let verdict = self.import(&wire);
        self.counts.imported += u64::from(verdict.is_ok());
        self.counts.refused += u64::from(verdict.is_err());
        verdict
    }
}
