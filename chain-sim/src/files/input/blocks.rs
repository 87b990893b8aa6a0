//! `chain.rlp`: blocks end to end, as `geth export` writes them.

use super::{Cause, InputError, MAX_SIZE, counts, file::FileContent};
use crate::chain::block::{self, SignedBlock};
use alloy_primitives::B256;
use std::{
    fmt::Display,
    path::{Path, PathBuf},
};

/// An RLP list of over 55 bytes, as every block is, starts with this plus the size of its length.
const LONG_LIST: u8 = 0xf7;

/// The record with which an e2store file starts, as the era, era1 and erae archives are.
const E2STORE: [u8; 8] = *b"e2\0\0\0\0\0\0";

/// Says what the file is if it is such an archive, which would otherwise pass for a corrupt chain.
pub(super) fn refuse_archive(path: &Path) -> Result<(), InputError> {
    let mut start = Vec::new();
    if FileContent::open(path).and_then(|mut file| file.append(8, &mut start)).is_ok()
        && start == E2STORE
    {
        let problem = "this is an era archive (era1 or another e2store file), which cannot be read; \
                       load it with `geth import-history`, and write chain.rlp with `geth export`";
        return Err(Cause::Layout(problem.to_owned()).in_file(path));
    }
    Ok(())
}

/// The blocks of a file, read one at a time. An error names the block and ends the iteration.
#[derive(Debug)]
pub struct Blocks {
    path: PathBuf,
    /// `None` after an error, since nothing marks where the next block starts.
    source: Option<FileContent>,
    genesis: B256,
    /// The number of the next block, by its place in the file.
    number: u64,
}

impl Blocks {
    pub(crate) fn open(path: PathBuf, genesis: B256) -> Result<Self, InputError> {
        refuse_archive(&path)?;
        let source = FileContent::open(&path).map_err(|cause| cause.in_file(&path))?;
        Ok(Self { path, source: Some(source), genesis, number: 1 })
    }

    fn read(&self, source: &mut FileContent) -> Result<Option<SignedBlock>, Cause> {
        let fault =
            |problem: &dyn Display| Cause::at(format_args!("block {}", self.number), problem);
        let mut rlp = Vec::new();
        if source.append(1, &mut rlp).map_err(|cause| fault(&cause))? == 0 {
            return Ok(None);
        }
        let mut extend = |count, rlp: &mut Vec<u8>| match source.append(count, rlp) {
            Ok(read) if read == count => Ok(()),
            Ok(read) => Err(fault(&format_args!(
                "the file is cut off: at least {} more bytes should follow",
                count - read
            ))),
            Err(cause) => Err(fault(&cause)),
        };
        if rlp[0] <= LONG_LIST {
            return Err(fault(&format_args!("corrupt: no block starts with byte {:#04x}", rlp[0])));
        }
        extend((rlp[0] - LONG_LIST).into(), &mut rlp)?;
        let length = rlp[1..].iter().fold(0, |length, &byte| length << 8 | u64::from(byte));
        if length > MAX_SIZE {
            return Err(fault(&Cause::TooLarge));
        }
        extend(length, &mut rlp)?;
        counts::transactions_in_block(&rlp).map_err(|cause| fault(&cause))?;
        block::decode(&rlp).map(Some).map_err(|error| fault(&format_args!("corrupt: {error}")))
    }
}

impl Iterator for Blocks {
    type Item = Result<SignedBlock, InputError>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut source = self.source.take()?;
        let mut block = self.read(&mut source);
        // Unless it is given a range, `geth export` starts with the genesis block.
        if self.number == 1 && matches!(&block, Ok(Some(b)) if b.header.hash_slow() == self.genesis)
        {
            block = self.read(&mut source);
        }
        if let Ok(Some(_)) = block {
            self.source = Some(source);
            self.number += 1;
        }
        block.map_err(|cause| cause.in_file(&self.path)).transpose()
    }
}
