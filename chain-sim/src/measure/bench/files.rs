//! What it costs to read each file of a chain folder.

use super::recipe;
use crate::{
    error::Error,
    files::{chain_folder::ChainFolder, schedules::Format},
    measure::comparison,
    runner,
};
use block_stm_contracts::{Params, Workload};
use serde::{Deserialize, Serialize};
use std::{fmt, path::Path};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum File {
    Genesis,
    Transactions,
    Blocks,
    BinarySchedule,
    JsonSchedule,
}

impl File {
    pub(super) const ALL: [Self; 5] =
        [Self::Genesis, Self::Transactions, Self::Blocks, Self::BinarySchedule, Self::JsonSchedule];

    /// Writes the file for a block of `txs` transfers into `folder`, and returns what reads it.
    pub(super) fn write(
        self,
        folder: &Path,
        txs: usize,
    ) -> Result<impl Fn() -> Result<(), Error>, Error> {
        let folder = ChainFolder(folder);
        let generated = block_stm_contracts::generate(Workload::P2p, &Params::new(txs))?;
        let blockchain = crate::files::input::from_genesis(generated.genesis.clone())?;
        let (block, genesis) =
            (recipe::unmined(&blockchain, generated.transactions)?, blockchain.head().hash());
        let format = if matches!(self, Self::JsonSchedule) { Format::Json } else { Format::Bin };
        let staged = match self {
            Self::Genesis => folder.stage_genesis(&generated.genesis),
            Self::Transactions => folder.stage_transactions(&block.body.transactions),
            Self::Blocks => folder.stage_blocks(&[block]),
            Self::BinarySchedule | Self::JsonSchedule => {
                let schedule =
                    runner::serial(&block).map_err(|error| comparison::failed(self, error))?;
                folder.schedules().stage(1, format, &format.encode(&schedule))
            }
        };
        staged?.commit(true)?;
        Ok(move || {
            Ok(match self {
                Self::Genesis => folder.read_genesis().map(drop),
                Self::Transactions => folder.read_transactions().map(drop),
                Self::Blocks => folder.read_blocks(genesis)?.try_for_each(|block| block.map(drop)),
                Self::BinarySchedule | Self::JsonSchedule => {
                    folder.schedules().require(1, txs).map(drop)
                }
            }?)
        })
    }
}

impl fmt::Display for File {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}
