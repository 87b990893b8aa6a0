//! The recent blocks of every branch, each with a snapshot of its state.

use crate::chain::blockchain::Blockchain;
use alloy_primitives::{B256, map::B256Map};
use block_stm_evm::RecoveredTx;

/// States are kept for the head and this many heights below it. No deeper fork can be followed.
pub(super) const KEPT_DEPTH: u64 = 8;

pub(super) struct BlockTree {
    blocks: B256Map<Block>,
    head: B256,
}

struct Block {
    blockchain: Blockchain,
    txs: Vec<RecoveredTx>,
}

/// How the longest chain has changed.
#[derive(Default)]
pub(super) struct Switch {
    pub(super) added: Vec<RecoveredTx>,
    pub(super) dropped: Vec<RecoveredTx>,
    pub(super) is_reorg: bool,
}

impl BlockTree {
    pub(super) fn new(genesis: Blockchain) -> Self {
        let head = genesis.head().hash();
        Self {
            blocks: [(head, Block { blockchain: genesis, txs: Vec::new() })].into_iter().collect(),
            head,
        }
    }

    pub(super) fn head(&self) -> &Blockchain {
        &self.blocks[&self.head].blockchain
    }

    pub(super) fn get(&self, hash: B256) -> Option<&Blockchain> {
        self.blocks.get(&hash).map(|block| &block.blockchain)
    }

    /// How many states it holds.
    pub(super) fn kept(&self) -> usize {
        self.blocks.len()
    }

    /// Adds a block. It becomes the head if it is higher and its fork is among the kept blocks. Of
    /// equals, the first stays.
    pub(super) fn insert(
        &mut self,
        blockchain: Blockchain,
        txs: Vec<RecoveredTx>,
    ) -> Option<Switch> {
        let (hash, number) = (blockchain.head().hash(), blockchain.head().number);
        self.blocks.insert(hash, Block { blockchain, txs });
        if number <= self.head().head().number {
            return None;
        }
        let switch = self.path(self.head, hash)?;
        self.head = hash;
        self.blocks.retain(|_, block| block.blockchain.head().number + KEPT_DEPTH >= number);
        Some(switch)
    }

    /// The blocks from `old` and from `new` down to the one that they have in common.
    fn path(&self, mut old: B256, mut new: B256) -> Option<Switch> {
        let mut switch = Switch::default();
        while old != new {
            let (from, to) = (self.blocks.get(&old)?, self.blocks.get(&new)?);
            if from.blockchain.head().number >= to.blockchain.head().number {
                switch.is_reorg = true;
                switch.dropped.extend_from_slice(&from.txs);
                old = from.blockchain.head().parent_hash;
            } else {
                switch.added.extend_from_slice(&to.txs);
                new = to.blockchain.head().parent_hash;
            }
        }
        Some(switch)
    }
}
