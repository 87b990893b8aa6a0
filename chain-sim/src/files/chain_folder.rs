//! A folder with a genesis, transactions to mine and the blocks made of them.

pub use crate::files::names::{BLOCKS, GENESIS, SCHEDULES, TRANSACTIONS};
use crate::{
    chain::blockchain::Blockchain,
    files::{
        input::{self, Blocks, Candidate, Cause, InputError, MAX_SIZE},
        output::{OutputError, Staged},
        schedules::Schedules,
    },
};
use alloy_eips::Encodable2718;
use alloy_genesis::Genesis;
use alloy_primitives::{B256, hex};
use block_stm_evm::{RecoveredBlock, RecoveredTx};
use std::{
    fs, io,
    path::{Path, PathBuf},
};

/// The files of one chain. Each is also read under its name with `.gz` added.
#[derive(Clone, Copy, Debug)]
pub struct ChainFolder<'a>(pub &'a Path);

impl ChainFolder<'_> {
    /// The chain before its first block.
    pub fn read_genesis(self) -> Result<Blockchain, InputError> {
        input::genesis::read(&input::file::require(self.0, GENESIS)?)
    }

    /// The transactions to mine, in the order of their lines.
    pub fn read_transactions(self) -> Result<Vec<Candidate>, InputError> {
        input::candidates::read(&input::file::require(self.0, TRANSACTIONS)?)
    }

    /// The blocks after the one whose hash is `genesis`, read one at a time.
    pub fn read_blocks(self, genesis: B256) -> Result<Blocks, InputError> {
        Blocks::open(input::file::require(self.0, BLOCKS)?, genesis)
    }

    /// The schedules of the blocks.
    pub fn schedules(self) -> Schedules {
        Schedules(self.0.join(SCHEDULES))
    }

    /// The error for a [`BLOCKS`] with nothing in it.
    pub(crate) fn no_blocks(self) -> InputError {
        Cause::Layout(format!("{BLOCKS} holds no blocks")).in_file(self.0)
    }

    /// Stages [`GENESIS`].
    pub fn stage_genesis(self, genesis: &Genesis) -> Result<Staged, OutputError> {
        Staged::new(self.0.join(GENESIS), |out| {
            serde_json::to_writer_pretty(&mut *out, genesis)?;
            writeln!(out)
        })?
        .at_most(MAX_SIZE)
    }

    /// Stages [`TRANSACTIONS`].
    pub fn stage_transactions(self, transactions: &[RecoveredTx]) -> Result<Staged, OutputError> {
        Staged::new(self.0.join(TRANSACTIONS), |out| {
            let mut lines = transactions.iter().map(|tx| hex::encode_prefixed(tx.encoded_2718()));
            lines.try_for_each(|line| writeln!(out, "{line}"))
        })?
        .at_most(MAX_SIZE)
    }

    /// Stages [`BLOCKS`].
    pub fn stage_blocks(self, blocks: &[RecoveredBlock]) -> Result<Staged, OutputError> {
        Staged::new(self.0.join(BLOCKS), |out| {
            blocks.iter().try_for_each(|block| out.write_all(&alloy_rlp::encode(block)))
        })
    }

    /// Fails if a file with one of these names is there, so that a command can stop before its work.
    pub fn ensure_absent(self, names: &[&str]) -> Result<(), OutputError> {
        self.present(names).next().map_or(Ok(()), |path| Err(OutputError::Exists(path)))
    }

    /// Removes the files with these names, where they exist.
    pub fn remove(self, names: &[&str]) -> Result<(), OutputError> {
        self.present(names).try_for_each(|path| match fs::remove_file(&path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                Err(OutputError::io(&path, error))
            }
            _ => Ok(()),
        })
    }

    fn present(self, names: &[&str]) -> impl Iterator<Item = PathBuf> {
        names.iter().flat_map(move |name| input::file::present(self.0, name))
    }
}
