//! A folder with one block and the part of the state that it reads.

use super::{
    InputError, block_hashes, file, json, prestate,
    rpc_block::{self, Claims},
};
use crate::{block::SignedBlock, world::World};
use alloy_hardforks::EthereumHardforks;
use block_stm_evm::ChainSpec;
use std::path::Path;

pub(crate) const BLOCK: &str = "block.json";
pub(crate) const PRESTATE: &str = "prestate.json";
pub(crate) const BLOCK_HASHES: &str = "blockhashes.json";

#[derive(Debug)]
pub(crate) struct BlockFolder {
    pub(crate) block: SignedBlock,
    pub(crate) claims: Claims,
    pub(crate) world: World,
}

pub(crate) fn read(folder: &Path, chain: &ChainSpec) -> Result<BlockFolder, InputError> {
    let (block, claims) = json::read(&file::require(folder, BLOCK)?, rpc_block::read)?;
    let mut accounts = json::read(&file::require(folder, PRESTATE)?, prestate::read)?;
    if chain.is_paris_active_at_block(block.header.number) {
        // A tracer lists an absent account as an empty one, which would earn EIP-7702's refund.
        // Since the merge no empty account exists (EIP-7523).
        accounts.retain(|_, account| {
            let empty = account.balance.is_zero() && account.nonce == 0 && account.code.is_empty();
            !empty || account.storage.values().any(|value| !value.is_zero())
        });
    }
    let mut world = World::new(accounts);
    let parent =
        block.header.number.checked_sub(1).map(|number| (number, block.header.parent_hash));
    if let Some((number, hash)) = parent {
        world.set_block_hash(number, hash);
    }
    // Few blocks ask for an older hash, and one that does fails without it.
    if let Some(path) = file::find(folder, BLOCK_HASHES)? {
        for (number, hash) in json::read(&path, |node| block_hashes::read(node, parent))? {
            world.set_block_hash(number, hash);
        }
    }
    Ok(BlockFolder { block, claims, world })
}
