//! One module for each command, with its arguments and its report.

pub(crate) mod analyze;
pub(crate) mod bench;
pub(crate) mod blocktest;
pub(crate) mod completions;
pub(crate) mod demo;
pub(crate) mod fetch;
pub(crate) mod generate;
pub(crate) mod mine;
pub(crate) mod replay;
mod rules;
pub(crate) mod run;
pub(crate) mod t8n;
pub(crate) mod validate;

use crate::{
    error::Error,
    runner::{Runner, Sharing},
};
use block_stm_evm::FastPaths;
use std::{io, num::NonZeroUsize, thread};

const MAX_THREADS: usize = 1024;

/// What a command that ran to its end found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Valid,
    Invalid,
}

impl Verdict {
    fn valid_if(valid: bool) -> Self {
        if valid { Self::Valid } else { Self::Invalid }
    }
}

// The argument of every command that executes blocks.
#[derive(Debug, clap::Args)]
pub(crate) struct ThreadArgs {
    /// Busy threads, from 1 to 1024 [default: the cores available]
    #[arg(long, value_name = "N", value_parser = thread_count)]
    threads: Option<NonZeroUsize>,
}

// The arguments of a command that can also run in a seeded order.
#[derive(Debug, clap::Args)]
pub(crate) struct EngineArgs {
    #[command(flatten)]
    threads: ThreadArgs,
    /// Replace real timing by a seeded, hostile order of steps
    #[arg(long, value_name = "SEED")]
    interleave: Option<u64>,
    /// Let adds to one storage slot conflict; the results are the same
    #[arg(long)]
    no_lazy_storage: bool,
    /// Leave the work of these fast paths to revm; the results are the same
    #[arg(long, value_name = "FAST_PATH", value_delimiter = ',', ignore_case = true)]
    without: Vec<FastPath>,
}

// The fields of `FastPaths`.
#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum FastPath {
    InnerLoop,
    Transfers,
    Hashes,
    Blooms,
    DeferredProofs,
    CurveMultiplication,
    IntrinsicGas,
}

impl ThreadArgs {
    /// The number of threads. It also sizes rayon's global pool, which signs and recovers senders,
    /// so it is called once and first.
    fn start(&self) -> Result<NonZeroUsize, Error> {
        let cores = thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        let threads = self.threads.unwrap_or(cores);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.min(cores).get());
        pool.build_global().map_err(|error| Error::Threads(io::Error::other(error)))?;
        Ok(threads)
    }
}

impl EngineArgs {
    /// Makes the runner; see [`ThreadArgs::start`].
    fn runner(&self, sharing: Sharing) -> Result<Runner, Error> {
        let runner = Runner::new(self.threads.start()?, self.interleave, sharing);
        let mut runner = runner.map_err(Error::Threads)?;
        runner.set_lazy_storage(!self.no_lazy_storage);
        let mut fast_paths = FastPaths::default();
        for path in &self.without {
            match path {
                FastPath::InnerLoop => fast_paths.inner_loop = false,
                FastPath::Transfers => fast_paths.transfers = false,
                FastPath::Hashes => fast_paths.hashes = false,
                FastPath::Blooms => fast_paths.blooms = false,
                FastPath::DeferredProofs => fast_paths.deferred_proofs = false,
                FastPath::CurveMultiplication => fast_paths.curve_multiplication = false,
                FastPath::IntrinsicGas => fast_paths.intrinsic_gas = false,
            }
        }
        runner.set_fast_paths(fast_paths);
        Ok(runner)
    }
}

fn thread_count(text: &str) -> Result<NonZeroUsize, String> {
    let count = text.parse().ok().filter(|count: &NonZeroUsize| count.get() <= MAX_THREADS);
    count.ok_or_else(|| format!("expected a number from 1 to {MAX_THREADS}"))
}
