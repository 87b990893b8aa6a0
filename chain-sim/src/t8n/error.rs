//! Why there is no transition, with geth's exit status for each cause.

use crate::{
    chain::world::Missing,
    files::{
        input::{Cause, InputError},
        output::OutputError,
    },
};
use std::io;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("{0}")]
    Execution(String),
    /// The flags or the environment do not suit the fork.
    #[error("{0}")]
    Config(String),
    #[error("the hash of block {0} is needed, but `blockHashes` does not give it")]
    BlockHash(u64),
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Output(#[from] OutputError),
    #[error("cannot write to {0}: {1}")]
    Stream(&'static str, #[source] io::Error),
}

impl Error {
    pub(crate) fn status(&self) -> u8 {
        match self {
            Self::Execution(_) => 2,
            Self::Config(_) => 3,
            Self::BlockHash(_) => 4,
            Self::Input(InputError { cause: Cause::Rlp(_), .. }) => 12,
            Self::Input(InputError { cause: Cause::Io(_) | Cause::Gzip(_), .. })
            | Self::Output(_)
            | Self::Stream(..) => 11,
            Self::Input(_) => 10,
        }
    }
}

impl From<block_stm_evm::Error> for Error {
    fn from(error: block_stm_evm::Error) -> Self {
        match &error {
            block_stm_evm::Error::Database { source, .. }
                if let Some(&Missing::BlockHash(number)) = source.downcast_ref() =>
            {
                Self::BlockHash(number)
            }
            _ => Self::Execution(error.to_string()),
        }
    }
}
