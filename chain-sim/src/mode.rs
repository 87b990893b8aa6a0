//! The ways to execute a block. Every command reaches the executors through [`Runner`].

use block_stm_evm::{BlockResult, ChainSpec, Error, RecoveredBlock, stock};
use revm::{
    DatabaseRef,
    database::{State, WrapDatabaseRef},
};
use serde::Serialize;
use std::{fmt, io, num::NonZeroUsize};

/// A way to execute a block. The order is that of the columns, and the first is the reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Mode {
    /// alloy-evm's stock executor, on one thread
    Sequential,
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
}

/// What an execution gives besides its changes to the state.
#[derive(Debug)]
pub struct Run {
    /// The receipts, the requests and the gas.
    pub result: BlockResult,
    /// How many runs of a transaction were begun, in a mode that counts them.
    pub executions: Option<u64>,
}

/// Executes blocks in any mode. One is made for a whole command.
#[derive(Debug)]
pub struct Runner {
    threads: NonZeroUsize,
    interleave: Option<u64>,
}

impl Runner {
    /// A runner on `threads` threads. With a seed, a hostile order of steps replaces real timing.
    pub fn new(threads: NonZeroUsize, interleave: Option<u64>) -> io::Result<Self> {
        Ok(Self { threads, interleave })
    }

    /// The threads that a parallel mode uses, the caller's included.
    pub fn threads(&self) -> NonZeroUsize {
        self.threads
    }

    /// The seed of the order of steps, if it is not left to real timing.
    pub fn interleave(&self) -> Option<u64> {
        self.interleave
    }

    /// Does the part of `mode`'s work on `block` that is not timed.
    pub fn prepare<D: DatabaseRef + Sync + fmt::Debug>(
        &mut self,
        mode: Mode,
        _chain: &ChainSpec,
        _db: &D,
        _block: &RecoveredBlock,
    ) -> Result<Prepared, Error> {
        match mode {
            Mode::Sequential => Ok(Prepared::Sequential),
        }
    }

    /// Executes `block` and merges its changes, with reverts, into the bundle of `state`, which
    /// reads from `db`.
    pub fn run<D: DatabaseRef + Sync + fmt::Debug>(
        &mut self,
        prepared: &Prepared,
        chain: &ChainSpec,
        state: &mut State<WrapDatabaseRef<&D>>,
        _db: &D,
        block: &RecoveredBlock,
    ) -> Result<Run, Error> {
        match prepared {
            Prepared::Sequential => {
                Ok(Run { result: stock::execute(chain, state, block)?, executions: None })
            }
        }
    }
}
