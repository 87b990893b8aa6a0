//! A chain that runs in one process. `docs/live-chain.md` describes it.
//!
//! Each `client`, `miner` and `validator` is an `actor` with a thread. The `director` gives out the
//! turns and carries the blocks. The `referee` knows which blocks are cheats and holds the validators
//! to that, and the `auditor` runs the settled chain on the stock executor and keeps the `books`.

mod actor;
mod archive;
mod auditor;
mod books;
mod cast;
mod cheat;
mod client;
mod director;
mod miner;
mod referee;
mod settings;
mod summary;
mod tally;
#[cfg(test)]
mod tests;
mod tree;
mod validator;
mod wire;

pub(crate) use archive::Archive;
pub(crate) use settings::LiveSettings;

use crate::{
    chain::{mempool::Mempool, mining, world::Head},
    error::Error,
    files::input,
};
use auditor::StockChecker;
use block_stm_contracts::{Params, streams};
use cast::Cast;
use client::TxClient;
use director::Director;
use fastrand::Rng;
use miner::LiveMiner;
use settings::{BACKLOG_BLOCKS, SharedChain};
use std::{num::NonZeroUsize, thread};
use summary::LiveSummary;
use validator::Validator;

const CLIENTS: NonZeroUsize = NonZeroUsize::new(2).unwrap();
const HONEST_MINERS: u8 = 3;
const CHEATING_MINERS: u8 = 2;
/// The pool has room for the backlog, for what clients held back, and for dropped blocks.
const POOL_BLOCKS: NonZeroUsize = NonZeroUsize::new(16).unwrap();

/// Runs until the chain has its height, a check fails, or `is_interrupted`.
pub(crate) fn run(
    settings: &LiveSettings,
    archive: Option<Archive>,
    is_interrupted: impl Fn() -> bool,
) -> Result<LiveSummary, Error> {
    run_with(settings, archive, is_interrupted, |_| {})
}

/// `adjust` can change the cast, so that tests can show that the checks fail.
fn run_with(
    settings: &LiveSettings,
    archive: Option<Archive>,
    is_interrupted: impl Fn() -> bool,
    adjust: impl FnOnce(&mut Cast<'_>),
) -> Result<LiveSummary, Error> {
    let mut params = Params::new(BACKLOG_BLOCKS * settings.block_txs.get());
    (params.conflict_percent, params.seed) = (settings.conflict_percent, settings.seed);
    let (genesis, streams) = streams(settings.workload, &params, CLIENTS)?;
    archive.iter().try_for_each(|archive| archive.begin(&genesis))?;
    let genesis = input::from_genesis(genesis)?;
    let capacity = settings.block_txs.saturating_mul(POOL_BLOCKS);
    let pool = Mempool::new(mining::basis(&genesis), capacity);
    let shared = &SharedChain { pool, head: Head::new(genesis.clone()) };

    let mut rng = Rng::with_seed(settings.seed);
    let miners = |numbers: std::ops::Range<u8>| {
        let miners = numbers.map(|number| LiveMiner::new(number, settings));
        miners.collect::<Result<_, _>>().map_err(Error::Threads)
    };
    let cheaters = if settings.faults { CHEATING_MINERS } else { 0 };
    let validators = (0..settings.validators).map(|index| {
        let threads = NonZeroUsize::MIN.saturating_add(index);
        Validator::new(genesis.clone(), threads, (index == 0).then_some(shared))
    });
    let mut cast = Cast {
        clients: streams
            .into_iter()
            .map(|calls| TxClient::new(calls, shared, rng.fork()))
            .collect(),
        honest: miners(0..HONEST_MINERS)?,
        cheaters: miners(HONEST_MINERS..HONEST_MINERS + cheaters)?,
        validators: validators.collect::<Result<_, _>>().map_err(Error::Threads)?,
        auditor: StockChecker::new(genesis, archive),
    };
    adjust(&mut cast);
    thread::scope(|scope| Director::start(scope, cast, settings, shared, rng)?.run(is_interrupted))
}
