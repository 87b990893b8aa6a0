//! The ways to execute a block. Every command reaches the executors through [`Runner`].

mod prewarm;

use crate::runner::prewarm::Prewarmer;
use alloy_consensus::Transaction;
use alloy_eips::eip7928::BlockAccessList;
use block_stm_evm::alloy_evm::EthEvmFactory;
use block_stm_evm::node::{BlockHint, ParallelEvmFactory};
use block_stm_evm::{
    BlockResult, ChainSpec, Error, Executor, FastPaths, RecoveredBlock, Schedule, Stats,
    block_stm::Engine, stock,
};
use revm::{
    DatabaseRef,
    database::{State, WrapDatabaseRef},
};
use serde::{Deserialize, Serialize};
use std::{fmt, io, num::NonZeroUsize, sync::Arc};

/// A way to execute a block. The order is that of the columns, and the first is the reference.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "kebab-case")]
pub enum Mode {
    /// alloy-evm's stock executor, on one thread
    Sequential,
    /// The stock executor, with the other threads running ahead to fill its caches
    Prewarmed,
    /// Block-STM
    BlockStm,
    /// Fork-join replay of a schedule
    Schedule,
    /// Replay from an EIP-7928 block access list
    Bal,
    /// One transaction at a time through alloy-evm's factories, as a live node does
    Factory,
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// What a mode works out about a block before the clock starts.
#[derive(Debug)]
pub enum Prepared {
    /// The stock executor needs nothing.
    Sequential,
    /// Its caches are filled on the clock.
    Prewarmed,
    /// Block-STM needs nothing.
    BlockStm,
    /// The schedule to replay.
    Schedule(Schedule),
    /// The access list to replay from.
    Bal(BlockAccessList),
    /// The hint for the factory is made on the clock, as a node must make it.
    Factory,
}

/// What an execution gives besides its changes to the state.
#[derive(Debug)]
pub struct Run {
    /// The receipts, the requests and the gas.
    pub result: BlockResult,
    /// What the engine did, in a parallel mode.
    pub stats: Option<Stats>,
    /// How many transactions the engine answered, in mode `factory`.
    pub served: Option<usize>,
}

/// The part of [`Stats`] that reports give.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Counts {
    pub(crate) executions: u64,
    pub(crate) aborts: u64,
    pub(crate) waits: u64,
    pub(crate) validations: u64,
    pub(crate) folded_commits: u64,
    pub(crate) deferred_checks: u64,
}

impl From<&Stats> for Counts {
    fn from(
        &Stats { executions, aborts, waits, validations, folded_commits, deferred_checks, .. }: &Stats,
    ) -> Self {
        Self { executions, aborts, waits, validations, folded_commits, deferred_checks }
    }
}

/// Executes blocks in any mode. One is made for a whole command.
#[derive(Debug)]
pub struct Runner {
    threads: NonZeroUsize,
    kind: EngineKind,
    lazy_storage: bool,
    fast_paths: FastPaths,
    executor: Executor,
    /// It has an engine of its own, so it is made only for a command that uses it.
    factory: Option<ParallelEvmFactory>,
    /// Its threads too are started only when they are needed.
    prewarmer: Option<Prewarmer>,
}

/// The kind of engine that a runner has.
#[derive(Clone, Copy, Debug)]
enum EngineKind {
    Threads(Sharing),
    Interleaved(u64),
    Simulated,
}

impl EngineKind {
    fn engine(self, threads: NonZeroUsize) -> io::Result<Engine> {
        Ok(match self {
            Self::Threads(Sharing::Always) => Engine::new(threads)?.sharing_every_block(),
            Self::Threads(Sharing::WhenWorthwhile) => Engine::new(threads)?,
            Self::Interleaved(seed) => Engine::interleaved(seed),
            Self::Simulated => Engine::simulated(threads),
        })
    }
}

/// Whether a block that is too small to gain from other threads is offered to them anyway.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    /// No, as in a node.
    WhenWorthwhile,
    /// Yes, so that tests reach the parallel path.
    Always,
}

impl Runner {
    /// A runner on `threads` threads. With a seed, a hostile order of steps replaces real timing.
    pub fn new(
        threads: NonZeroUsize,
        interleave: Option<u64>,
        sharing: Sharing,
    ) -> io::Result<Self> {
        let kind = interleave.map_or(EngineKind::Threads(sharing), EngineKind::Interleaved);
        Ok(Self::on(kind.engine(threads)?, threads, kind))
    }

    /// A runner whose parallel modes predict their time on `threads` threads, and use one.
    pub fn simulated(threads: NonZeroUsize) -> Self {
        Self::on(Engine::simulated(threads), threads, EngineKind::Simulated)
    }

    fn on(engine: Engine, threads: NonZeroUsize, kind: EngineKind) -> Self {
        Self {
            threads,
            kind,
            lazy_storage: true,
            fast_paths: FastPaths::default(),
            executor: engine.into(),
            factory: None,
            prewarmer: None,
        }
    }

    /// See [`Executor::set_lazy_storage`].
    pub fn set_lazy_storage(&mut self, enabled: bool) {
        self.lazy_storage = enabled;
        self.executor.set_lazy_storage(enabled);
    }

    /// See [`Executor::set_fast_paths`].
    pub fn set_fast_paths(&mut self, fast_paths: FastPaths) {
        self.fast_paths = fast_paths;
        self.executor.set_fast_paths(fast_paths);
    }

    /// This runner, with the lazy storage and the fast paths of `other`.
    pub(crate) fn configured_as(mut self, other: &Self) -> Self {
        self.set_lazy_storage(other.lazy_storage);
        self.set_fast_paths(other.fast_paths);
        self
    }

    fn factory(&mut self) -> Result<&ParallelEvmFactory, Error> {
        let factory = match &mut self.factory {
            Some(factory) => factory,
            none => {
                let engine = self.kind.engine(self.threads).map_err(no_threads)?;
                none.insert(ParallelEvmFactory::new(EthEvmFactory::default(), engine))
            }
        };
        factory.set_lazy_storage(self.lazy_storage);
        factory.set_fast_paths(self.fast_paths);
        Ok(factory)
    }

    fn prewarmer(&mut self) -> Result<&Prewarmer, Error> {
        match &mut self.prewarmer {
            Some(prewarmer) => Ok(prewarmer),
            none => Ok(none.insert(Prewarmer::new(self.threads).map_err(no_threads)?)),
        }
    }

    /// The parallel executor, for a command that mines or validates.
    pub fn executor(&mut self) -> &mut Executor {
        &mut self.executor
    }

    /// The threads that a parallel mode uses, the caller's included.
    pub fn threads(&self) -> NonZeroUsize {
        self.threads
    }

    /// The seed of the order of steps, if it is not left to real timing.
    pub fn interleave(&self) -> Option<u64> {
        if let EngineKind::Interleaved(seed) = self.kind { Some(seed) } else { None }
    }

    /// Does the part of `mode`'s work on `block` that is not timed.
    pub fn prepare<D: DatabaseRef + Sync + fmt::Debug>(
        &mut self,
        mode: Mode,
        chain: &ChainSpec,
        db: &D,
        block: &RecoveredBlock,
    ) -> Result<Prepared, Error> {
        match mode {
            Mode::Sequential => Ok(Prepared::Sequential),
            Mode::Prewarmed => self.prewarmer().map(|_| Prepared::Prewarmed),
            Mode::BlockStm => Ok(Prepared::BlockStm),
            Mode::Factory => self.factory().map(|_| Prepared::Factory),
            Mode::Bal => {
                let mut state = State::builder().with_database_ref(db).with_bal_builder().build();
                // The list comes from revm's builder on the stock executor. That of an invalid
                // block ends where the block does.
                match stock::execute(chain, &mut state, block) {
                    Ok(_) | Err(Error::InvalidBlock(_)) => {
                        Ok(Prepared::Bal(state.take_built_alloy_bal().unwrap_or_default()))
                    }
                    Err(error) => Err(error),
                }
            }
            Mode::Schedule => {
                let mut state = State::builder().with_database_ref(db).build();
                match self.executor.schedule(chain, &mut state, || Ok(WrapDatabaseRef(db)), block) {
                    Ok((_, schedule)) => Ok(Prepared::Schedule(schedule)),
                    // An invalid block has no schedule, but the validator should still judge it.
                    Err(Error::InvalidBlock(_)) => Ok(Prepared::Schedule(serial(block)?)),
                    Err(error) => Err(error),
                }
            }
        }
    }

    /// Executes `block` and merges its changes, with reverts, into the bundle of `state`, which
    /// reads from `db`.
    pub fn run<D: DatabaseRef + Clone + Send + Sync + fmt::Debug + 'static>(
        &mut self,
        prepared: &Prepared,
        chain: &ChainSpec,
        state: &mut State<WrapDatabaseRef<&D>>,
        db: &D,
        block: &RecoveredBlock,
    ) -> Result<Run, Error> {
        let open = || Ok(WrapDatabaseRef(db));
        let executed = match prepared {
            Prepared::Sequential => {
                let result = stock::execute(chain, state, block)?;
                return Ok(Run { result, stats: None, served: None });
            }
            Prepared::Prewarmed => {
                let result = self.prewarmer()?.execute(chain, state, db, block)?;
                return Ok(Run { result, stats: None, served: None });
            }
            Prepared::Factory => {
                let (transactions, db) =
                    (block.body.transactions.iter().cloned(), Arc::new(db.clone()));
                let hint =
                    BlockHint::new(transactions, move || Ok(WrapDatabaseRef(Arc::clone(&db))));
                let (result, report) =
                    stock::execute_wrapped(self.factory()?, chain, state, hint, block)?;
                return Ok(Run { result, stats: Some(report.stats), served: Some(report.served) });
            }
            Prepared::BlockStm => self.executor.execute(chain, state, open, block)?,
            Prepared::Bal(list) => {
                self.executor.replay_access_list(chain, state, open, block, list)?
            }
            Prepared::Schedule(schedule) => {
                self.executor.replay(chain, state, open, block, schedule)?
            }
        };
        Ok(Run { result: executed.result, stats: Some(executed.stats), served: None })
    }
}

fn no_threads(error: io::Error) -> Error {
    Error::Fatal { index: None, message: format!("cannot start the threads: {error}") }
}

/// The schedule in which each transaction waits for the one before it.
pub(crate) fn serial(block: &RecoveredBlock) -> Result<Schedule, Error> {
    let rows = (0_u32..).zip(&block.body.transactions);
    let rows = rows.map(|(index, tx)| (Vec::from_iter(index.checked_sub(1)), tx.gas_limit()));
    Ok(Schedule::new(block.header.hash_slow(), rows)?)
}
