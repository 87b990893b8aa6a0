//! Why a command gave no verdict.

use crate::{
    fetch::FetchError,
    files::{input::InputError, output::OutputError},
    terminal::StdoutError,
};
use std::{io, path::PathBuf};

/// Ends the program with status 2, but for `Mismatch`. An invalid block in the input is a result,
/// not one of these.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Output(#[from] OutputError),
    #[error(transparent)]
    Fetch(#[from] FetchError),
    #[error(transparent)]
    Workload(#[from] block_stm_contracts::Error),
    /// The input lacks something that the block reads, or the executor broke down.
    #[error("{}: block {block}: {source}", path.display())]
    Execution { path: PathBuf, block: u64, source: Box<block_stm_evm::Error> },
    /// The block needs rules that are not supported, or state that the input lacks.
    #[error("{}: block {block} cannot be judged: {reason}", path.display())]
    Undecided { path: PathBuf, block: u64, reason: String },
    /// The executors disagree on a block that the program made itself. The status is 1.
    #[error("{0}")]
    Mismatch(String),
    #[error("cannot measure memory: {0}")]
    Memory(#[source] io::Error),
    #[error("cannot catch Ctrl-C: {0}")]
    Signal(#[from] ctrlc::Error),
    #[error("cannot start the threads: {0}")]
    Threads(#[source] io::Error),
    #[error(transparent)]
    Stdout(#[from] StdoutError),
}
