//! A chain that runs in one process. `docs/live-chain.md` describes it.
//!
//! Each `client`, `miner` and `validator` is an `actor` with a thread. The `director` gives out the
//! turns and carries the blocks. The `referee` knows which blocks are cheats and holds the validators
//! to that, and the `auditor` runs the settled chain on the stock executor and keeps the `books`.

mod actor;
mod archive;
mod auditor;
mod books;
mod cheat;
mod client;
mod director;
mod miner;
mod referee;
mod summary;
mod tally;
#[cfg(test)]
mod tests;
mod tree;
mod validator;
mod wire;

pub(crate) use archive::Archive;

use crate::{error::Error, input, ledger::Ledger, mempool::Mempool, mining, world::Head};
use auditor::Auditor;
use block_stm_contracts::{Params, Workload, streams};
use client::Client;
use director::Director;
use fastrand::Rng;
use miner::Miner;
use std::{num::NonZeroUsize, thread};
use summary::Summary;
use validator::Validator;

const CLIENTS: NonZeroUsize = NonZeroUsize::new(2).unwrap();
const HONEST_MINERS: u8 = 3;
const CHEATING_MINERS: u8 = 2;
/// The clients fill the pool up to so many blocks' worth, and repeat as many calls.
const BACKLOG_BLOCKS: usize = 4;
/// The pool has room for the backlog, for what clients held back, and for dropped blocks.
const POOL_BLOCKS: NonZeroUsize = NonZeroUsize::new(16).unwrap();

#[derive(Debug)]
pub(crate) struct Settings {
    pub(crate) blocks: u64,
    pub(crate) validators: usize,
    pub(crate) workload: Workload,
    pub(crate) conflict_percent: u8,
    pub(crate) block_txs: NonZeroUsize,
    pub(crate) faults: bool,
    pub(crate) seed: u64,
    pub(crate) miner: mining::Miner,
    pub(crate) miner_threads: NonZeroUsize,
}

/// What the first validator keeps up to date, and the others see of the chain.
#[derive(Debug)]
struct Shared {
    pool: Mempool,
    head: Head<Ledger>,
}

/// Everyone who takes part, before their threads start.
struct Cast<'a> {
    clients: Vec<Client<'a>>,
    honest: Vec<Miner>,
    cheaters: Vec<Miner>,
    validators: Vec<Validator<'a>>,
    auditor: Auditor,
}

/// Runs until the chain has its height, a check fails, or `is_interrupted`.
pub(crate) fn run(
    settings: &Settings,
    archive: Option<Archive>,
    is_interrupted: impl Fn() -> bool,
) -> Result<Summary, Error> {
    run_with(settings, archive, is_interrupted, |_| {})
}

/// `adjust` can change the cast, so that tests can show that the checks fail.
fn run_with(
    settings: &Settings,
    archive: Option<Archive>,
    is_interrupted: impl Fn() -> bool,
    adjust: impl FnOnce(&mut Cast<'_>),
) -> Result<Summary, Error> {
    let mut params = Params::new(BACKLOG_BLOCKS * settings.block_txs.get());
    (params.conflict_percent, params.seed) = (settings.conflict_percent, settings.seed);
    let (genesis, streams) = streams(settings.workload, &params, CLIENTS)?;
    archive.iter().try_for_each(|archive| archive.begin(&genesis))?;
    let genesis = input::from_genesis(genesis)?;
    let capacity = settings.block_txs.saturating_mul(POOL_BLOCKS);
    let pool = Mempool::new(mining::basis(&genesis), capacity);
    let shared = &Shared { pool, head: Head::new(genesis.clone()) };

    let mut rng = Rng::with_seed(settings.seed);
    let miners = |numbers: std::ops::Range<u8>| {
        let miners = numbers.map(|number| Miner::new(number, settings));
        miners.collect::<Result<_, _>>().map_err(Error::Threads)
    };
    let cheaters = if settings.faults { CHEATING_MINERS } else { 0 };
    let validators = (0..settings.validators).map(|index| {
        let threads = NonZeroUsize::MIN.saturating_add(index);
        Validator::new(genesis.clone(), threads, (index == 0).then_some(shared))
    });
    let mut cast = Cast {
        clients: streams.into_iter().map(|calls| Client::new(calls, shared, rng.fork())).collect(),
        honest: miners(0..HONEST_MINERS)?,
        cheaters: miners(HONEST_MINERS..HONEST_MINERS + cheaters)?,
        validators: validators.collect::<Result<_, _>>().map_err(Error::Threads)?,
        auditor: Auditor::new(genesis, archive),
    };
    adjust(&mut cast);
    thread::scope(|scope| Director::start(scope, cast, settings, shared, rng)?.run(is_interrupted))
}
