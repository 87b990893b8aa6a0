//! How a live chain is set up, and what its actors share.

use crate::chain::{Miner, blockchain::Blockchain, mempool::Mempool, world::Head};
use block_stm_contracts::Workload;
use std::num::NonZeroUsize;

/// The clients fill the pool up to so many blocks' worth, and repeat as many calls.
pub(super) const BACKLOG_BLOCKS: usize = 4;

#[derive(Debug)]
pub(crate) struct LiveSettings {
    pub(crate) blocks: u64,
    pub(crate) validators: usize,
    pub(crate) workload: Workload,
    pub(crate) conflict_percent: u8,
    pub(crate) block_txs: NonZeroUsize,
    pub(crate) faults: bool,
    pub(crate) seed: u64,
    pub(crate) miner: Miner,
    pub(crate) miner_threads: NonZeroUsize,
}

/// What the first validator keeps up to date, and the others see of the chain.
#[derive(Debug)]
pub(super) struct SharedChain {
    pub(super) pool: Mempool,
    pub(super) head: Head<Blockchain>,
}
