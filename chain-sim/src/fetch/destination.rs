//! A block folder that appears whole or not at all.

use super::{FetchError, Fetched};
use crate::files::{
    input::block_folder::{BLOCK, BLOCK_HASHES, PRESTATE},
    output::OutputError,
};
use serde::Serialize;
use std::{
    fs::{self, File},
    io::{self, BufWriter},
    path::{self, Path},
};

/// A path at which there was nothing to lose.
#[derive(Debug)]
pub(crate) struct Destination<'a>(&'a Path);

impl<'a> Destination<'a> {
    pub(crate) fn new(path: &'a Path) -> Result<Self, FetchError> {
        let is_empty = || path.read_dir().is_ok_and(|mut entries| entries.next().is_none());
        if path.symlink_metadata().is_ok() && !is_empty() {
            return Err(FetchError::Occupied(path.to_owned()));
        }
        Ok(Self(path))
    }

    /// Fills a hidden folder beside the path, and renames it.
    pub(crate) fn write(self, fetched: &Fetched) -> Result<(), OutputError> {
        let write = || {
            let path = self.0.canonicalize().or_else(|_| path::absolute(self.0))?;
            let beside = path.parent().unwrap_or(&path);
            fs::create_dir_all(beside)?;
            let mut folder = tempfile::tempdir_in(beside)?;
            save(&folder.path().join(BLOCK), &fetched.json)?;
            save(&folder.path().join(PRESTATE), &fetched.prestate)?;
            save(&folder.path().join(BLOCK_HASHES), &fetched.ancestors)?;
            fs::rename(folder.path(), path)?;
            folder.disable_cleanup(true);
            Ok(())
        };
        write().map_err(|error| OutputError::io(self.0, error))
    }
}

fn save(path: &Path, value: &impl Serialize) -> io::Result<()> {
    let mut out = BufWriter::new(File::create_new(path)?);
    serde_json::to_writer(&mut out, value)?;
    out.into_inner()?.sync_all()
}
