//! A folder with one block and the part of the state that it reads.

use super::{
    InputError, block_hashes, document, file,
    prestate::{self, Prestate},
    rpc_block::{self, Claims},
};
use crate::chain::block::SignedBlock;
use alloy_primitives::B256;
use std::{collections::BTreeMap, path::Path};

pub(crate) const BLOCK: &str = "block.json";
pub(crate) const PRESTATE: &str = "prestate.json";
pub(crate) const BLOCK_HASHES: &str = "blockhashes.json";

#[derive(Debug)]
pub(crate) struct BlockFolder {
    pub(crate) block: SignedBlock,
    pub(crate) claims: Claims,
    pub(crate) prestate: Prestate,
    pub(crate) block_hashes: BTreeMap<u64, B256>,
}

pub(crate) fn read(folder: &Path) -> Result<BlockFolder, InputError> {
    let (block, claims) = document::read(&file::require(folder, BLOCK)?, rpc_block::read)?;
    let prestate = document::read(&file::require(folder, PRESTATE)?, prestate::read)?;
    let parent =
        block.header.number.checked_sub(1).map(|number| (number, block.header.parent_hash));
    let mut block_hashes = BTreeMap::from_iter(parent);
    // Few blocks ask for an older hash, and one that does fails without it.
    if let Some(path) = file::find(folder, BLOCK_HASHES)? {
        block_hashes.extend(document::read(&path, |node| block_hashes::read(node, parent))?);
    }
    Ok(BlockFolder { block, claims, prestate, block_hashes })
}
