//! A chain at its head, which grows by valid blocks only.
//!
//! [`Ledger::import`] is [`admit`](Ledger::admit), an execution and [`accept`](Ledger::accept). A
//! command that executes in a way of its own calls those two itself.

use crate::{
    block::{self, BadSignature, SignedBlock},
    mode::{Mode, Run, Runner},
    world::World,
};
use alloy_consensus::{Header, Sealable, Sealed};
use block_stm_evm::{
    BlockResult, ChainSpec, InvalidBlock, RecoveredBlock,
    verify::{self, Violation},
};
use revm::database::BundleState;
use std::time::Duration;

/// A chain's rules, its newest header and the whole state after it.
#[derive(Clone, Debug)]
pub struct Ledger {
    chain: ChainSpec,
    world: World,
    head: Sealed<Header>,
}

/// Why a block is invalid.
#[derive(Debug, thiserror::Error)]
pub enum Invalid {
    /// Its bytes are not a block.
    #[error("not a block in RLP: {0}")]
    Encoding(#[from] alloy_rlp::Error),
    /// A transaction has no sender.
    #[error(transparent)]
    Signature(#[from] BadSignature),
    /// It breaks a consensus rule.
    #[error(transparent)]
    Rule(Box<InvalidBlock>),
}

impl From<Violation> for Invalid {
    fn from(violation: Violation) -> Self {
        Self::Rule(Box::new(violation.into()))
    }
}

/// Why a block was not imported.
#[derive(Debug, thiserror::Error)]
pub enum ImportError {
    /// The block is at fault.
    #[error(transparent)]
    Invalid(#[from] Invalid),
    /// The database or the executor is at fault, which says nothing about the block.
    #[error(transparent)]
    Failed(Box<block_stm_evm::Error>),
}

impl From<block_stm_evm::Error> for ImportError {
    fn from(error: block_stm_evm::Error) -> Self {
        match error {
            block_stm_evm::Error::InvalidBlock(rule) => Invalid::Rule(Box::new(rule)).into(),
            other => Self::Failed(Box::new(other)),
        }
    }
}

impl Ledger {
    /// A chain that starts at `genesis`, whose state is `world`.
    pub fn new(chain: ChainSpec, mut world: World, genesis: Header) -> Self {
        let head = genesis.seal_slow();
        world.set_block_hash(head.number, head.hash());
        Self { chain, world, head }
    }

    /// The rules.
    pub fn chain(&self) -> &ChainSpec {
        &self.chain
    }

    /// The state after the head.
    pub fn world(&self) -> &World {
        &self.world
    }

    /// The newest header, with its hash.
    pub fn head(&self) -> &Sealed<Header> {
        &self.head
    }

    /// See [`World::set_latency`].
    pub fn set_latency(&mut self, latency: Duration) {
        self.world.set_latency(latency);
    }

    /// Decodes, checks and executes a block, and makes it the head. On error nothing has changed.
    pub fn import(
        &mut self,
        runner: &mut Runner,
        mode: Mode,
        rlp: &[u8],
    ) -> Result<Run, ImportError> {
        let block = self.admit(block::decode(rlp).map_err(Invalid::from)?)?;
        let prepared = runner.prepare(mode, &self.chain, &self.world, &block)?;
        let mut state = self.world.state();
        let run = runner.run(&prepared, &self.chain, &mut state, &self.world, &block)?;
        let bundle = state.take_bundle();
        drop(state);
        self.accept(&block.header, &run.result, &bundle)?;
        Ok(run)
    }

    /// Makes the checks that come before execution, and recovers the senders.
    pub fn admit(&self, block: SignedBlock) -> Result<RecoveredBlock, Invalid> {
        verify::header(&self.chain, &self.head, &block.header)?;
        let block = block::recover(&self.chain, block)?;
        verify::body(&self.chain, &block)?;
        Ok(block)
    }

    /// Checks the outcome of an admitted block against its `header`, state root included, and
    /// makes it the head. On error nothing has changed.
    pub fn accept(
        &mut self,
        header: &Header,
        result: &BlockResult,
        bundle: &BundleState,
    ) -> Result<(), Invalid> {
        verify::result(&self.chain, header, result)?;
        let update = self.world.stage(bundle);
        let (found, expected) = (header.state_root, self.world.state_root_after(&update));
        if found != expected {
            return Err(Violation::WrongHash { field: "state root", found, expected }.into());
        }
        self.world.apply(update);
        self.head = header.clone().seal_slow();
        self.world.set_block_hash(header.number, self.head.hash());
        Ok(())
    }
}
