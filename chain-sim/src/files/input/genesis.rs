//! geth's `genesis.json`: a chain's rules, first state and first header.

use super::{
    Cause, InputError, alloc, blob_schedule, document, forks, gaps, json, node::Node,
    scalar::BareWord,
};
use crate::{
    chain::{blockchain::Blockchain, rules::Rules, world::World},
    files::chain_folder::GENESIS,
};
use alloy_consensus::{EMPTY_ROOT_HASH, Header};
use alloy_eips::{
    eip1559::INITIAL_BASE_FEE, eip7685::EMPTY_REQUESTS_HASH, eip7928::EMPTY_BLOCK_ACCESS_LIST_HASH,
};
use alloy_genesis::Genesis;
use alloy_hardforks::EthereumHardforks;
use alloy_primitives::B256;
use block_stm_evm::ChainSpec;
use std::{mem, path::Path};

pub(crate) fn read(path: &Path) -> Result<Blockchain, InputError> {
    document::read(path, |node| {
        blockchain(node, |accounts| Ok(World::new(alloc::read(accounts, BareWord::Hex)?)))
    })
}

/// The rules alone, for blocks that come with a state of their own.
pub(crate) fn read_rules(path: &Path) -> Result<Rules, InputError> {
    document::read(path, |node| {
        let genesis = Header {
            difficulty: node.or_default("difficulty")?,
            timestamp: node.or_default("timestamp")?,
            ..Header::default()
        };
        rules(node.member("config")?, &genesis)
    })
}

/// The chain that `genesis` starts, as if it had been written to a file and read back.
pub fn from_genesis(mut genesis: Genesis) -> Result<Blockchain, InputError> {
    // The accounts are nearly all of it, and need no detour through text.
    let accounts = mem::take(&mut genesis.alloc).into_iter();
    let world = World::new(accounts.map(|(address, account)| (address, account.into())));
    let read = || {
        let root = json::parse(&serde_json::to_string(&genesis)?)?;
        blockchain(Node::root(&root), |_| Ok(world))
    };
    read().map_err(|cause| cause.in_file(Path::new(GENESIS)))
}

fn blockchain(
    node: Node<'_>,
    world: impl FnOnce(Node<'_>) -> Result<World, Cause>,
) -> Result<Blockchain, Cause> {
    let config = node.member("config")?;
    let mut header = header(node)?;
    let rules = rules(config, &header)?;
    // What rules out every block is reported with the file.
    let first = Header { number: 1, timestamp: header.timestamp, ..Header::default() };
    rules.clone().expect(&first).map_err(|reason| config.error(reason))?;
    add_fork_fields(node, &rules.chain, &mut header)?;
    let world = world(node.member("alloc")?)?;
    header.state_root = world.state_root();
    Ok(Blockchain::with_rules(rules, world, header))
}

/// The fields that every fork has. Those that may be left out are then zero, as in geth.
fn header(node: Node<'_>) -> Result<Header, Cause> {
    if node.or_default::<u64>("number")? != 0 {
        return Err(node.member("number")?.expected("0"));
    }
    let gas_limit = node.required("gasLimit")?;
    if gas_limit == 0 {
        return Err(node.member("gasLimit")?.expected("a limit above zero"));
    }
    Ok(Header {
        parent_hash: node.or_default("parentHash")?,
        beneficiary: node.or_default("coinbase")?,
        difficulty: node.or_default("difficulty")?,
        gas_limit,
        gas_used: node.or_default("gasUsed")?,
        timestamp: node.or_default("timestamp")?,
        extra_data: node.or_default("extraData")?,
        mix_hash: node.or_default("mixHash")?,
        nonce: node.or_default::<u64>("nonce")?.into(),
        ..Header::default()
    })
}

fn rules(config: Node<'_>, genesis: &Header) -> Result<Rules, Cause> {
    let mut chain = ChainSpec::new(config.required("chainId")?, forks::read(config, genesis)?);
    if let Some(block) = config.optional("eip155Block")? {
        chain = chain.with_eip155_block(block);
    }
    if let Some(address) = config.optional("depositContractAddress")? {
        chain = chain.with_deposit_contract(address);
    }
    let blobs = blob_schedule::read(config, &chain)?;
    let gaps = gaps::read(config, &chain)?;
    Ok(Rules { chain: chain.with_blob_schedule(blobs), gaps })
}

fn add_fork_fields(node: Node<'_>, chain: &ChainSpec, header: &mut Header) -> Result<(), Cause> {
    if chain.is_london_active_at_block(0) {
        header.base_fee_per_gas = node.optional("baseFeePerGas")?.or(Some(INITIAL_BASE_FEE));
    }
    if chain.is_shanghai_active_at_timestamp(header.timestamp) {
        header.withdrawals_root = Some(EMPTY_ROOT_HASH);
    }
    if chain.is_cancun_active_at_timestamp(header.timestamp) {
        // 32 bits are far above any real value, and keep the next block's arithmetic in range.
        header.excess_blob_gas = Some(node.or_default::<u32>("excessBlobGas")?.into());
        header.blob_gas_used = Some(node.or_default::<u32>("blobGasUsed")?.into());
        header.parent_beacon_block_root = Some(B256::ZERO);
    }
    if chain.is_prague_active_at_timestamp(header.timestamp) {
        header.requests_hash = Some(EMPTY_REQUESTS_HASH);
    }
    if chain.is_amsterdam_active_at_timestamp(header.timestamp) {
        header.block_access_list_hash = Some(EMPTY_BLOCK_ACCESS_LIST_HASH);
        header.slot_number = Some(node.or_default("slotNumber")?);
    }
    Ok(())
}
