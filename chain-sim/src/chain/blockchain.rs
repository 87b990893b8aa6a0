//! A chain at its head, which grows by valid blocks only.
//!
//! [`Blockchain::import`] is [`admit`](Blockchain::admit), an execution and
//! [`accept`](Blockchain::accept). A command that executes in a way of its own calls those two
//! itself. [`Blockchain::mine`] and [`Blockchain::validate`] are the library's miner and validator
//! on this chain.

use crate::{
    chain::{
        Miner,
        block::{self, BadSignature, SignedBlock},
        rules::Rules,
        world::{Update, World},
    },
    runner::{Mode, Run, Runner},
};
use alloy_consensus::{Header, Sealable, Sealed};
use alloy_eips::merge::SLOT_DURATION_SECS;
use alloy_hardforks::{EthereumHardfork, EthereumHardforks, ForkCondition};
use alloy_primitives::U256;
use block_stm_evm::{
    BlockResult, ChainSpec, Error, Executed, Executor, InvalidBlock, Mined, Proposal,
    RecoveredBlock, RecoveredTx, Schedule, Template,
    verify::{self, Violation},
};
use revm::OnStateHook;
use revm::database::{BundleState, WrapDatabaseRef};
use std::time::Duration;

/// EIP-779: the extra data of the first blocks of the DAO fork, and their number.
const DAO_MARK: &[u8] = b"dao-hard-fork";
const DAO_MARKED_BLOCKS: u64 = 10;

/// A chain's rules, its newest header and the whole state after it. A clone takes constant time.
#[derive(Clone, Debug)]
pub struct Blockchain {
    rules: Rules,
    world: World,
    head: Sealed<Header>,
    total_difficulty: U256,
}

/// A valid child of the head, which [`Blockchain::advance`] makes the head.
#[derive(Debug)]
pub struct Validated {
    /// The receipts, and what the engine did.
    pub executed: Executed,
    /// The changes to the state.
    pub bundle: BundleState,
    header: Header,
    update: Update,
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
    /// It breaks a rule of proof of work.
    #[error("{0}")]
    ProofOfWork(&'static str),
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
    Failed(Box<Error>),
}

impl From<Error> for ImportError {
    fn from(error: Error) -> Self {
        match error {
            Error::InvalidBlock(rule) => Invalid::Rule(Box::new(rule)).into(),
            other => Self::Failed(Box::new(other)),
        }
    }
}

impl Blockchain {
    /// A chain that starts at `genesis`, whose state is `world`.
    pub fn new(chain: ChainSpec, world: World, genesis: Header) -> Self {
        Self::with_rules(chain.into(), world, genesis)
    }

    pub(crate) fn with_rules(rules: Rules, mut world: World, genesis: Header) -> Self {
        let head = genesis.seal_slow();
        world.set_block_hash(head.number, head.hash());
        let mut blockchain = Self { rules, world, head, total_difficulty: U256::ZERO };
        blockchain.add_difficulty();
        blockchain
    }

    /// See [`Rules::expect`]. It may change the rules, so call it only for a block that either
    /// becomes the head or ends the chain.
    pub(crate) fn expect(&mut self, header: &Header) -> Result<(), String> {
        self.rules.expect(header)
    }

    /// See [`Rules::doubt`].
    pub(crate) fn doubt(&self, header: &Header) -> Option<String> {
        self.rules.doubt(header)
    }

    /// The rules.
    pub fn chain(&self) -> &ChainSpec {
        &self.rules.chain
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
        hook: Option<Box<dyn OnStateHook>>,
        rlp: &[u8],
    ) -> Result<Run, ImportError> {
        let block = self.admit(block::decode(rlp).map_err(Invalid::from)?)?;
        self.check_proof_of_work(&block.header)?;
        let prepared = runner.prepare(mode, &self.rules.chain, &self.world, &block)?;
        let mut state = self.world.state().with_state_hook(hook);
        let run = runner.run(&prepared, &self.rules.chain, &mut state, &self.world, &block)?;
        verify::request_contracts(self.chain(), &block.header, &mut state)?;
        let bundle = state.take_bundle();
        drop(state);
        self.accept(&block.header, &run.result, &bundle)?;
        Ok(run)
    }

    /// The two rules of proof of work that the tests for a change of fork turn on.
    fn check_proof_of_work(&self, header: &Header) -> Result<(), Invalid> {
        if self.rules.pending_merge().is_some() && header.difficulty.is_zero() {
            return Err(Invalid::ProofOfWork(
                "difficulty is 0 before the total difficulty is reached",
            ));
        }
        match self.chain().ethereum_fork_activation(EthereumHardfork::Dao) {
            ForkCondition::Block(first)
                if header
                    .number
                    .checked_sub(first)
                    .is_some_and(|past| past < DAO_MARKED_BLOCKS)
                    && header.extra_data[..] != *DAO_MARK =>
            {
                Err(Invalid::ProofOfWork("extra data is not `dao-hard-fork` just after that fork"))
            }
            _ => Ok(()),
        }
    }

    /// Makes the checks that come before execution, and recovers the senders.
    pub fn admit(&self, block: SignedBlock) -> Result<RecoveredBlock, Invalid> {
        verify::header(&self.rules.chain, &self.head, &block.header)?;
        let block = block::recover(&self.rules.chain, block)?;
        verify::body(&self.rules.chain, &block)?;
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
        verify::result(&self.rules.chain, header, result)?;
        let update = self.world.stage(bundle);
        let (found, expected) = (header.state_root, self.world.state_root_after(&update));
        if found != expected {
            return Err(Violation::WrongHash { field: "state root", found, expected }.into());
        }
        self.extend(header.clone(), update);
        Ok(())
    }

    /// Judges `block` as a child of the head: by `schedule`, or without one by Block-STM.
    pub fn validate(
        &self,
        executor: &mut Executor,
        block: &RecoveredBlock,
        schedule: Option<&Schedule>,
    ) -> Result<Validated, Error> {
        let (world, mut update) = (&self.world, Update::default());
        let (mut state, open) = (world.state(), || Ok(WrapDatabaseRef(world)));
        let proposal = Proposal::new(&self.head, block, schedule);
        let executed =
            executor.validate(&self.rules.chain, &mut state, open, proposal, |bundle| {
                update = world.stage(bundle);
                Ok(world.state_root_after(&update))
            })?;
        Ok(Validated {
            executed,
            bundle: state.take_bundle(),
            header: block.header.clone(),
            update,
        })
    }

    /// Makes a block the head. Panics if the head has moved since the block was validated.
    pub fn advance(&mut self, block: Validated) {
        assert_eq!(block.header.parent_hash, self.head.hash(), "the block is for another head");
        self.extend(block.header, block.update);
    }

    /// The choices for the next block: one slot after the head, and with its beneficiary.
    pub fn template(&self) -> Template {
        let timestamp = self.head.timestamp.saturating_add(SLOT_DURATION_SECS);
        let mut template = Template::new(self.head.inner().clone(), timestamp);
        template.beneficiary = self.head.beneficiary;
        template
    }

    /// Mines a block of at most `max_transactions` of `candidates`, and makes it the head.
    pub fn mine(
        &mut self,
        executor: &mut Executor,
        candidates: Vec<RecoveredTx>,
        max_transactions: Option<usize>,
    ) -> Result<Mined, Error> {
        let mut template = self.template();
        template.max_transactions = max_transactions;
        self.mine_with(Miner::Ordered, executor, &template, candidates)
    }

    /// As [`mine`](Self::mine), with either miner and a changed [`template`](Self::template).
    pub(crate) fn mine_with(
        &mut self,
        miner: Miner,
        executor: &mut Executor,
        template: &Template,
        candidates: Vec<RecoveredTx>,
    ) -> Result<Mined, Error> {
        let (number, difficulty) = (self.head.number.saturating_add(1), template.difficulty);
        self.expect(&Header {
            number,
            difficulty,
            timestamp: template.timestamp,
            ..Header::default()
        })
        .map_err(|message| Error::Fatal { index: None, message })?;
        let world = &self.world;
        let (mut state, open) = (world.state(), || Ok(WrapDatabaseRef(world)));
        let draft =
            miner.draft(executor, &self.rules.chain, &mut state, open, template, candidates)?;
        let update = world.stage(&state.take_bundle());
        drop(state);
        let mined = draft.seal(world.state_root_after(&update));
        self.extend(mined.block.header.clone(), update);
        Ok(mined)
    }

    fn extend(&mut self, header: Header, update: Update) {
        self.world.apply(update);
        self.head = header.seal_slow();
        self.world.push_block_hash(self.head.number, self.head.hash());
        self.add_difficulty();
    }

    /// The merge follows the block that reaches the terminal total difficulty (EIP-3675).
    fn add_difficulty(&mut self) {
        self.total_difficulty = self.total_difficulty.saturating_add(self.head.difficulty);
        if self.rules.pending_merge().is_some_and(|terminal| self.total_difficulty >= terminal) {
            self.rules.merge_at(self.head.number.saturating_add(1));
        }
    }
}
