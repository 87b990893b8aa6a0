//! A chain folder that is written block by block, and appears only when the run has ended.

use super::wire::Wire;
use crate::files::{
    chain_folder::{BLOCKS, ChainFolder, GENESIS, SCHEDULES, TRANSACTIONS},
    output::OutputError,
};
use alloy_genesis::Genesis;
use std::{
    fs::{self, File},
    io::{self, Write},
    path::PathBuf,
};
use tempfile::TempDir;

/// Old transactions do not belong to a new genesis.
const REPLACED: [&str; 3] = [BLOCKS, GENESIS, TRANSACTIONS];

/// Dropping it leaves the folder as it was.
#[derive(Debug)]
pub(crate) struct Archive {
    dir: PathBuf,
    force: bool,
    chain: File,
    /// Inside `dir`, so that its files can be renamed.
    draft: TempDir,
    blocks: u64,
}

impl Archive {
    /// Fails at once if the folder cannot be written, or holds a chain that is not to be replaced.
    pub(crate) fn create(dir: PathBuf, force: bool) -> Result<Self, OutputError> {
        let open = || {
            fs::create_dir_all(&dir)?;
            let draft = tempfile::tempdir_in(&dir)?;
            Ok((File::create_new(draft.path().join(BLOCKS))?, draft))
        };
        let (chain, draft) = open().map_err(|error| OutputError::io(&dir, error))?;
        let archive = Self { dir, force, chain, draft, blocks: 0 };
        if !force {
            archive.ensure_vacant()?;
        }
        Ok(archive)
    }

    pub(super) fn begin(&self, genesis: &Genesis) -> Result<(), OutputError> {
        ChainFolder(self.draft.path()).stage_genesis(genesis)?.commit(false)
    }

    pub(super) fn push(&mut self, wire: &Wire) -> Result<(), OutputError> {
        self.blocks += 1;
        let schedules = ChainFolder(self.draft.path()).schedules();
        schedules.stage(self.blocks, wire.format, &wire.schedule)?.commit(false)?;
        let written = self.chain.write_all(&wire.rlp);
        written.map_err(|error| OutputError::io(&self.dir.join(BLOCKS), error))
    }

    pub(super) fn commit(self) -> Result<(), OutputError> {
        let failed = |error| OutputError::io(&self.dir, error);
        self.chain.sync_all().map_err(failed)?;
        if self.force {
            ChainFolder(&self.dir).remove(&REPLACED)?;
            ChainFolder(&self.dir).schedules().clear()?;
        }
        self.ensure_vacant()?;
        self.move_in().map_err(failed)
    }

    fn ensure_vacant(&self) -> Result<(), OutputError> {
        ChainFolder(&self.dir).ensure_absent(&REPLACED)?;
        ChainFolder(&self.dir).schedules().ensure_absent()
    }

    /// The chain comes last, so that it is never there without its genesis and schedules.
    fn move_in(&self) -> io::Result<()> {
        let (draft, schedules) = (self.draft.path(), self.dir.join(SCHEDULES));
        fs::create_dir_all(&schedules)?;
        for entry in fs::read_dir(draft.join(SCHEDULES))? {
            let entry = entry?;
            fs::rename(entry.path(), schedules.join(entry.file_name()))?;
        }
        [GENESIS, BLOCKS]
            .iter()
            .try_for_each(|name| fs::rename(draft.join(name), self.dir.join(name)))
    }
}
