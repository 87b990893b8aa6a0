//! A folder with one block and the part of the state that it reads.

use super::{
    Cause, InputError, file, json,
    node::Node,
    prestate,
    rpc_block::{self, Claims},
    scalar,
};
use crate::{block::SignedBlock, world::World};
use alloy_consensus::Header;
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::{B256, map::HashMap};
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
    if let Some(parent) = block.header.number.checked_sub(1) {
        world.set_block_hash(parent, block.header.parent_hash);
    }
    // Few blocks ask for an older hash, and one that does fails without it.
    if let Some(path) = file::find(folder, BLOCK_HASHES)? {
        for (number, hash) in json::read(&path, |node| block_hashes(node, &block.header))? {
            world.set_block_hash(number, hash);
        }
    }
    Ok(BlockFolder { block, claims, world })
}

fn block_hashes(node: Node<'_>, header: &Header) -> Result<HashMap<u64, B256>, Cause> {
    let mut hashes = HashMap::default();
    for (key, entry) in node.entries()? {
        let number = scalar::number(key).ok().and_then(|number| u64::try_from(number).ok());
        let number = number.ok_or_else(|| entry.error("the key is not a block number"))?;
        let hash = entry.parse()?;
        if hashes.insert(number, hash).is_some_and(|earlier| earlier != hash) {
            return Err(entry.error("the block is given twice, with different hashes"));
        }
        if header.number.checked_sub(1) == Some(number) && hash != header.parent_hash {
            return Err(entry.expected(format_args!("the parent hash {}", header.parent_hash)));
        }
    }
    Ok(hashes)
}
