//! What a child process does.

use super::resident;
use crate::{
    chain::world::World,
    error::Error,
    measure::{
        bench::{
            files::File,
            recipe::{self, Contention, Recipe, Size, WorkloadMix},
            results::{Checkpoint, Peak},
        },
        comparison,
    },
    runner::{Mode, Prepared, Runner, Sharing},
};
use block_stm_contracts::Workload;
use block_stm_evm::{ChainSpec, RecoveredBlock};
use revm::database::BundleState;
use serde::{Deserialize, Serialize};
use std::{fmt, num::NonZeroUsize, time::Instant};

const SMALL_BLOCK: usize = 8;
/// Few enough that the state stops growing, and enough that the keys differ from block to block.
const ACCOUNTS: usize = 1_000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Probe {
    /// One block in one mode.
    Peak(Recipe, Mode),
    /// This many small blocks on one executor.
    Endurance(usize),
    /// One file, for a block of this many transactions.
    File(File, usize),
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Reading {
    Peak(Peak),
    Endurance(Vec<Checkpoint>),
    File { ms: f64, added_mib: f64 },
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl Probe {
    pub(crate) fn run(&self, threads: NonZeroUsize) -> Result<Reading, Error> {
        match *self {
            Self::Peak(recipe, mode) => peak(recipe, mode, threads).map(Reading::Peak),
            Self::Endurance(blocks) => endurance(blocks, threads).map(Reading::Endurance),
            Self::File(file, txs) => read(file, txs),
        }
    }
}

fn peak(recipe: Recipe, mode: Mode, threads: NonZeroUsize) -> Result<Peak, Error> {
    let (blockchain, transactions) = recipe.generate()?;
    let block = recipe::unmined(&blockchain, transactions)?;
    let (chain, world, failed) =
        (blockchain.chain(), blockchain.world(), |error| comparison::failed(mode, error));
    let runner =
        |threads| Runner::new(threads, None, Sharing::WhenWorthwhile).map_err(Error::Threads);
    let prepared =
        match runner(NonZeroUsize::MIN)?.prepare(mode, chain, world, &block).map_err(failed)? {
            Prepared::Schedule(schedule) => Prepared::Schedule(recipe.spoil(schedule)?),
            other => other,
        };
    resident::reset_peak().map_err(Error::Memory)?;
    let before = resident::current_mib().map_err(Error::Memory)?;
    // The stock executor is not charged for threads that it does not use.
    let threads = if mode == Mode::Sequential { NonZeroUsize::MIN } else { threads };
    runner(threads)?.run(&prepared, chain, &mut world.state(), world, &block).map_err(failed)?;
    let peak_mib = resident::peak_mib().map_err(Error::Memory)?;
    Ok(Peak { peak_mib, added_mib: (peak_mib - before).max(0.0) })
}

/// The time is the median of five readings.
fn read(file: File, txs: usize) -> Result<Reading, Error> {
    let folder = tempfile::tempdir().map_err(Error::Memory)?;
    let read = file.write(folder.path(), txs)?;
    resident::reset_peak().map_err(Error::Memory)?;
    let before = resident::current_mib().map_err(Error::Memory)?;
    let mut times = [0.0; 5];
    for time in &mut times {
        let start = Instant::now();
        read()?;
        *time = start.elapsed().as_secs_f64() * 1e3;
    }
    times.sort_by(f64::total_cmp);
    let added_mib = (resident::peak_mib().map_err(Error::Memory)? - before).max(0.0);
    Ok(Reading::File { ms: times[2], added_mib })
}

/// Each block is given a schedule by Block-STM and then replayed by it, so both paths are covered.
fn endurance(blocks: usize, threads: NonZeroUsize) -> Result<Vec<Checkpoint>, Error> {
    let size = Size::Txs(blocks.saturating_mul(SMALL_BLOCK));
    let recipe =
        WorkloadMix { workload: Workload::Erc20, size, contention: Contention::Accounts(ACCOUNTS) };
    let (blockchain, transactions) = recipe.generate()?;
    let (mut world, mut block) =
        (blockchain.world().clone(), recipe::unmined(&blockchain, Vec::new())?);
    let mut runner = Runner::new(threads, None, Sharing::Always).map_err(Error::Threads)?;
    // The first copy of a transaction allocates a counter for its input, which would look like growth.
    transactions.iter().for_each(|transaction| drop(transaction.clone()));
    let mut checkpoints = Vec::new();
    for (done, transactions) in (1..).zip(transactions.chunks(SMALL_BLOCK)) {
        block.header.number = done as u64;
        block.body.transactions = transactions.to_vec();
        let bundle = execute(&mut runner, Mode::Schedule, blockchain.chain(), &world, &block)?;
        world.apply(world.stage(&bundle));
        if done % blocks.div_ceil(10) == 0 {
            let resident_mib = resident::current_mib().map_err(Error::Memory)?;
            checkpoints.push(Checkpoint { blocks: done, resident_mib });
        }
    }
    Ok(checkpoints)
}

fn execute(
    runner: &mut Runner,
    mode: Mode,
    chain: &ChainSpec,
    world: &World,
    block: &RecoveredBlock,
) -> Result<BundleState, Error> {
    let (mut state, failed) = (world.state(), |error| comparison::failed(mode, error));
    let prepared = runner.prepare(mode, chain, world, block).map_err(failed)?;
    runner.run(&prepared, chain, &mut state, world, block).map_err(failed)?;
    Ok(state.take_bundle())
}
