//! Runs blocks in several modes: `measure` times them and compares their outputs, and `report`
//! presents the result. This module adds the checks that each kind of folder allows.

mod claims;
mod measure;
mod partial;
mod report;
mod settings;
mod simulation;
mod timing;

pub(crate) use report::{BlockReport, Report};
pub(crate) use settings::{Failure, Replayer};
pub(crate) use simulation::ExtraRunner;

use crate::{
    chain::{
        block::{self, SignedBlock},
        blockchain::Blockchain,
        rules::Rules,
        world::World,
    },
    error::Error,
    files::{
        chain_folder::ChainFolder,
        input::{
            block_folder::{self, BlockFolder},
            search::Replayable,
        },
    },
    measure::diff::Output,
    runner::Mode,
};
use alloy_consensus::EMPTY_OMMER_ROOT_HASH;
use block_stm_evm::{
    ChainSpec, RecoveredBlock,
    verify::{self, Violation},
};
use partial::Shortfall;
use report::Unchecked;
use revm::database::{BundleState, State};
use std::path::Path;

/// A block on which all modes agree, with the state before it and what it gives.
#[derive(Clone, Copy)]
pub(crate) struct Passed<'a> {
    pub(crate) chain: &'a ChainSpec,
    pub(crate) world: &'a World,
    pub(crate) block: &'a RecoveredBlock,
    pub(crate) output: &'a Output,
}

/// A further look at each such block. Its hash or its state root is checked afterwards.
type Inspect<'a> = &'a mut dyn FnMut(Passed<'_>) -> Result<(), Failure>;

impl Replayer {
    /// Replays a block under `rules`, or a chain under its own.
    pub(crate) fn folder(
        &mut self,
        rules: &Rules,
        folder: &Replayable,
        inspect: Inspect<'_>,
    ) -> Result<Vec<BlockReport>, Error> {
        match folder {
            Replayable::Block(path) => Ok(vec![self.block_folder(rules, path, inspect)?]),
            Replayable::Chain(path) => self.chain_folder(path, inspect),
        }
    }

    /// Replays the block in `folder` on the partial state beside it.
    fn block_folder(
        &mut self,
        rules: &Rules,
        folder: &Path,
        inspect: Inspect<'_>,
    ) -> Result<BlockReport, Error> {
        let (input, mut rules) = (block_folder::read(folder)?, rules.clone());
        let expected = rules.expect(&input.block.header);
        let (chain, doubt) = (&rules.chain, rules.doubt(&input.block.header));
        let mut report = self.begin(chain, &input.block);
        report.not_checked.push(Unchecked::StateRoot);
        report.not_checked.extend(input.claims.ommers_missing.then_some(Unchecked::Ommers));
        let outcome = expected.map_err(Failure::Undecided);
        let outcome = outcome.and_then(|()| self.lone_block(chain, input, &mut report, inspect));
        conclude(report, outcome, doubt, folder)
    }

    /// Replays the chain in `folder` from its genesis, up to the first block that does not pass.
    fn chain_folder(
        &mut self,
        folder: &Path,
        inspect: Inspect<'_>,
    ) -> Result<Vec<BlockReport>, Error> {
        let mut blockchain = ChainFolder(folder).read_genesis()?;
        blockchain.set_latency(self.latency);
        let mut reports: Vec<BlockReport> = Vec::new();
        for block in ChainFolder(folder).read_blocks(blockchain.head().hash())? {
            let block = block?;
            let mut report = self.begin(blockchain.chain(), &block);
            let expected = blockchain.expect(&block.header).map_err(Failure::Undecided);
            let doubt = blockchain.doubt(&block.header);
            let outcome = expected.and_then(|()| {
                self.next_block(ChainFolder(folder), &mut blockchain, block, &mut report, inspect)
            });
            let passed = outcome.is_ok();
            reports.push(conclude(report, outcome, doubt, folder)?);
            if !passed {
                break;
            }
        }
        if reports.is_empty() {
            return Err(ChainFolder(folder).no_blocks().into());
        }
        Ok(reports)
    }

    fn begin(&self, chain: &ChainSpec, block: &SignedBlock) -> BlockReport {
        self.progress.set_message(format!("block {}", block.header.number));
        BlockReport::new(chain, block)
    }

    fn lone_block(
        &mut self,
        chain: &ChainSpec,
        BlockFolder { block, claims, prestate, block_hashes }: BlockFolder,
        report: &mut BlockReport,
        inspect: Inspect<'_>,
    ) -> Result<(), Failure> {
        claims::fork_fields(chain, &block.header)?;
        let mut block = block::recover(chain, block)?;
        claims::transactions(&claims, &block).map_err(Failure::Mismatch)?;
        // Ommers that are known only by hash are left out of the check, as they are of the body.
        let ommers_hash = block.header.ommers_hash;
        if claims.ommers_missing {
            block.header.ommers_hash = EMPTY_OMMER_ROOT_HASH;
        }
        verify::body(chain, &block)?;
        block.header.ommers_hash = ommers_hash;

        let mut world = partial::world(chain, &block, &prestate, &block_hashes);
        let requests_hash = block.header.requests_hash;
        match partial::shortfall(chain, &block, &prestate, &world) {
            Some(Shortfall::Requests(found)) => {
                block.header.requests_hash = Some(found);
                report.not_checked.push(Unchecked::RequestsHash);
            }
            Some(Shortfall::Other(reason)) => return Err(Failure::Undecided(reason)),
            None => {}
        }
        world.set_latency(self.latency);
        let output = self.measure(chain, &world, &block, None, report)?;
        inspect(Passed { chain, world: &world, block: &block, output: &output })?;
        block.header.requests_hash = requests_hash;
        // Last, because any wrong field spoils the hash, and the other checks can name the field.
        match (claims.hash, block.header.hash_slow()) {
            (Some(found), expected) if found != expected => {
                Err(Violation::WrongHash { field: "block hash", found, expected }.into())
            }
            _ => Ok(()),
        }
    }

    fn next_block(
        &mut self,
        folder: ChainFolder<'_>,
        blockchain: &mut Blockchain,
        block: SignedBlock,
        report: &mut BlockReport,
        inspect: Inspect<'_>,
    ) -> Result<(), Failure> {
        let block = blockchain.admit(block)?;
        let stored = if self.reads_schedules && self.modes.contains(&Mode::Schedule) {
            let stored =
                folder.schedules().read(block.header.number, block.body.transactions.len());
            stored.map_err(|error| Failure::Mismatch(format!("bad schedule: {error}")))?
        } else {
            None
        };
        let (chain, world) = (blockchain.chain(), blockchain.world());
        let output = self.measure(chain, world, &block, stored, report)?;
        inspect(Passed { chain, world, block: &block, output: &output })?;
        // Of all that the block changed, the check reads only the request contracts.
        let contracts = verify::request_contract_addresses(chain, block.header.timestamp);
        let changed = |address| Some((address, output.bundle.account(&address)?.clone()));
        let state = contracts.into_iter().filter_map(changed).collect();
        let changes = BundleState { state, ..BundleState::default() };
        let after = State::builder().with_database_ref(world).with_bundle_prestate(changes);
        verify::request_contracts(chain, &block.header, &mut after.build())
            .map_err(|error| settings::failure(self.modes[0], error))?;
        Ok(blockchain.accept(&block.header, &output.result, &output.bundle)?)
    }
}

/// With a `doubt` about the rules, a mismatch is no verdict.
fn conclude(
    mut report: BlockReport,
    outcome: Result<(), Failure>,
    doubt: Option<String>,
    folder: &Path,
) -> Result<BlockReport, Error> {
    let block = report.number;
    let undecided = |reason| Error::Undecided { path: folder.to_owned(), block, reason };
    match outcome {
        Ok(()) => report.ok = true,
        Err(Failure::Undecided(reason)) => return Err(undecided(reason)),
        Err(Failure::Mismatch(message)) if let Some(doubt) = doubt => {
            return Err(undecided(format!("{doubt}, and without it: {message}")));
        }
        Err(Failure::Mismatch(message)) => report.error = Some(message),
        Err(Failure::Execution(source)) => {
            return Err(Error::Execution { path: folder.to_owned(), block: report.number, source });
        }
    }
    Ok(report)
}
