//! Runs blocks in several modes: `measure` times them and compares their outputs, and `report`
//! presents the result. This module adds the checks that each kind of folder allows.

mod claims;
mod measure;
mod report;
mod simulation;

pub(crate) use report::Report;
pub(crate) use simulation::Team;

use crate::{
    block::{self, SignedBlock},
    chain_folder::ChainFolder,
    error::Error,
    input::block_folder::{self, BlockFolder},
    ledger::{Invalid, Ledger},
    mode::{Mode, Runner},
};
use alloy_consensus::EMPTY_OMMER_ROOT_HASH;
use block_stm_evm::{
    ChainSpec,
    verify::{self, Violation},
};
use indicatif::ProgressBar;
use report::{BlockReport, Unchecked};
use std::{path::Path, time::Duration};

/// The settings of a replay.
#[derive(Debug)]
pub(crate) struct Replayer {
    pub(crate) runner: Runner,
    /// The other runners, which `--simulate` asks for.
    pub(crate) teams: Vec<Team>,
    /// Sorted, without repeats, and not empty. The others are compared with the first.
    pub(crate) modes: Vec<Mode>,
    /// At least 1.
    pub(crate) runs: u32,
    pub(crate) latency: Duration,
    pub(crate) progress: ProgressBar,
}

/// Why a block did not pass.
#[derive(Debug)]
enum Failure {
    /// It is invalid, or the modes disagree on it.
    Mismatch(String),
    /// It could not be executed, so there is no verdict.
    Execution(Box<block_stm_evm::Error>),
}

impl<T: Into<Invalid>> From<T> for Failure {
    fn from(invalid: T) -> Self {
        Self::Mismatch(invalid.into().to_string())
    }
}

impl Replayer {
    /// Replays the block in `folder` on the partial state beside it.
    pub(crate) fn block_folder(
        &mut self,
        chain: &ChainSpec,
        folder: &Path,
    ) -> Result<BlockReport, Error> {
        let input = block_folder::read(folder, chain)?;
        let mut report = self.begin(chain, &input.block);
        report.not_checked.push(Unchecked::StateRoot);
        report.not_checked.extend(input.claims.ommers_missing.then_some(Unchecked::Ommers));
        let outcome = self.lone_block(chain, input, &mut report);
        conclude(report, outcome, folder)
    }

    /// Replays the chain in `folder` from its genesis, up to the first block that does not pass.
    pub(crate) fn chain_folder(&mut self, folder: &Path) -> Result<Vec<BlockReport>, Error> {
        let mut ledger = ChainFolder(folder).read_genesis()?;
        ledger.set_latency(self.latency);
        let mut reports: Vec<BlockReport> = Vec::new();
        for block in ChainFolder(folder).read_blocks(ledger.head().hash())? {
            let block = block?;
            let mut report = self.begin(ledger.chain(), &block);
            let outcome = self.next_block(ChainFolder(folder), &mut ledger, block, &mut report);
            let passed = outcome.is_ok();
            reports.push(conclude(report, outcome, folder)?);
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
        BlockFolder { block, claims, mut world }: BlockFolder,
        report: &mut BlockReport,
    ) -> Result<(), Failure> {
        world.set_latency(self.latency);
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

        self.measure(chain, &world, &block, None, report)?;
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
        ledger: &mut Ledger,
        block: SignedBlock,
        report: &mut BlockReport,
    ) -> Result<(), Failure> {
        let block = ledger.admit(block)?;
        let stored = if self.modes.contains(&Mode::Schedule) {
            let stored =
                folder.schedules().read(block.header.number, block.body.transactions.len());
            stored.map_err(|error| Failure::Mismatch(format!("bad schedule: {error}")))?
        } else {
            None
        };
        let output = self.measure(ledger.chain(), ledger.world(), &block, stored, report)?;
        Ok(ledger.accept(&block.header, &output.result, &output.bundle)?)
    }
}

fn conclude(
    mut report: BlockReport,
    outcome: Result<(), Failure>,
    folder: &Path,
) -> Result<BlockReport, Error> {
    match outcome {
        Ok(()) => report.ok = true,
        Err(Failure::Mismatch(message)) => report.error = Some(message),
        Err(Failure::Execution(source)) => {
            return Err(Error::Execution { path: folder.to_owned(), block: report.number, source });
        }
    }
    Ok(report)
}
