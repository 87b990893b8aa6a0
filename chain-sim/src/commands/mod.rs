//! One module for each command, with its arguments and its report.

pub(crate) mod blocktest;
pub(crate) mod generate;
pub(crate) mod replay;

use crate::{
    error::Error,
    mode::{Runner, Sharing},
};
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

// The arguments of every command that executes blocks.
#[derive(Debug, clap::Args)]
pub(crate) struct EngineArgs {
    /// Busy threads, from 1 to 1024 [default: the cores available]
    #[arg(long, value_name = "N", value_parser = thread_count)]
    threads: Option<NonZeroUsize>,
    /// Replace real timing by a seeded, hostile order of steps
    #[arg(long, value_name = "SEED")]
    interleave: Option<u64>,
}

impl EngineArgs {
    /// Makes the runner. It also sizes rayon's global pool, which recovers senders, so it is called
    /// once and first.
    fn runner(&self, sharing: Sharing) -> Result<Runner, Error> {
        let cores = thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        let threads = self.threads.unwrap_or(cores);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.min(cores).get());
        pool.build_global().map_err(|error| Error::Threads(io::Error::other(error)))?;
        Runner::new(threads, self.interleave, sharing).map_err(Error::Threads)
    }
}

fn thread_count(text: &str) -> Result<NonZeroUsize, String> {
    let count = text.parse().ok().filter(|count: &NonZeroUsize| count.get() <= MAX_THREADS);
    count.ok_or_else(|| format!("expected a number from 1 to {MAX_THREADS}"))
}
