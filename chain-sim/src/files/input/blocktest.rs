//! A file of Ethereum blockchain tests.

use super::{
    Cause, InputError, alloc, blob_schedule, document, networks, node::Node, scalar::BareWord,
};
use crate::chain::world::World;
use alloy_primitives::{B256, Bytes};
use block_stm_evm::ChainSpec;
use std::path::Path;

#[derive(Debug)]
pub(crate) struct Case {
    pub(crate) name: String,
    pub(crate) network: String,
    /// `None` if the network is unknown, which fails this case and no other.
    pub(crate) chain: Option<ChainSpec>,
    pub(crate) genesis_rlp: Bytes,
    pub(crate) pre: World,
    pub(crate) blocks: Vec<TestBlock>,
    pub(crate) last_hash: B256,
    pub(crate) post: Option<World>,
    pub(crate) post_root: Option<B256>,
}

#[derive(Debug)]
pub(crate) struct TestBlock {
    pub(crate) rlp: Bytes,
    /// The test's name for what makes the block invalid.
    pub(crate) exception: Option<String>,
}

/// A fixture of a file of tests.
#[derive(Debug)]
pub(crate) enum Fixture {
    Blockchain(Box<Case>),
    /// One of another kind that the test suites hold, with its name and that kind.
    Other(String, &'static str),
}

/// A member that only one other kind of fixture has, and that kind.
const OTHER_KINDS: [(&str, &str); 4] = [
    ("engineNewPayloads", "a test for the Engine API"),
    ("transaction", "a state test"),
    ("txbytes", "a transaction test"),
    ("vectors", "an EOF test"),
];

/// Reads the fixtures whose names are `wanted`.
pub(crate) fn read(path: &Path, wanted: impl Fn(&str) -> bool) -> Result<Vec<Fixture>, InputError> {
    document::read(path, |root| {
        let entries = root.entries()?.filter(|(name, _)| wanted(name));
        entries.map(|(name, node)| fixture(name, node)).collect()
    })
}

fn fixture(name: &str, node: Node<'_>) -> Result<Fixture, Cause> {
    let has = |member| matches!(node.get(member), Ok(Some(_)));
    match OTHER_KINDS.into_iter().find(|(member, _)| has(member) && !has("blocks")) {
        Some((_, kind)) => Ok(Fixture::Other(name.to_owned(), kind)),
        None => Ok(Fixture::Blockchain(Box::new(case(name, node)?))),
    }
}

fn case(name: &str, node: Node<'_>) -> Result<Case, Cause> {
    let Ok(Some(blocks)) = node.get("blocks") else {
        return Err(node.error("not a blockchain test, which is an object with `blocks`"));
    };
    let network = node.member("network")?.text()?;
    let world = |node| alloc::read(node, BareWord::Decimal).map(World::new);
    let (mut post, mut post_root) = (None, node.optional("postStateHash")?);
    match node.get("postState")? {
        // Old tests give a large state by its root, under the same key.
        Some(root) if root.text().is_ok() => post_root = Some(root.parse()?),
        Some(accounts) => post = Some(world(accounts)?),
        None => {}
    }
    Ok(Case {
        name: name.to_owned(),
        network: network.to_owned(),
        chain: chain(network, node.get("config")?)?,
        genesis_rlp: node.required("genesisRLP")?,
        pre: world(node.member("pre")?)?,
        blocks: blocks.items()?.map(|node| block(node, network)).collect::<Result<_, _>>()?,
        last_hash: node.required("lastblockhash")?,
        post,
        post_root,
    })
}

fn chain(network: &str, config: Option<Node<'_>>) -> Result<Option<ChainSpec>, Cause> {
    // Tests from before `config` was added are all for chain 1.
    let Some(config) = config else { return Ok(networks::chain(network, 1)) };
    let chain_id = config.optional("chainid")?.unwrap_or(1);
    let Some(chain) = networks::chain(network, chain_id) else { return Ok(None) };
    let blobs = blob_schedule::read(config, &chain)?;
    Ok(Some(chain.with_blob_schedule(blobs)))
}

fn block(node: Node<'_>, network: &str) -> Result<TestBlock, Cause> {
    // Old tests name the exception for each network.
    let mut exception = None;
    for suffix in ["", "ALL", network] {
        exception = exception.or(node.get(&format!("expectException{suffix}"))?);
    }
    let exception = exception.map(Node::text).transpose()?.map(str::to_owned);
    Ok(TestBlock { rlp: node.required("rlp")?, exception })
}
