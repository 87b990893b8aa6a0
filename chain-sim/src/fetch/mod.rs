//! Gathers from a node all that a block folder holds. Nothing is written until the block has
//! replayed on it.

mod candidates;
mod client;
mod destination;
mod error;
mod integrity;
mod parent;
mod prestate;
mod secrets;

pub(crate) use client::Client;
use client::quantity;
pub(crate) use destination::Destination;
pub(crate) use error::FetchError;

use crate::{
    chain::{block::SignedBlock, rules::Rules, world::Allocations},
    files::input::reply,
    terminal,
};
use alloy_primitives::B256;
use serde_json::{Value, json};
use std::collections::BTreeMap;

const BY_NUMBER: &str = "eth_getBlockByNumber";
/// How far back `BLOCKHASH` sees.
const ANCESTORS: u64 = 256;

#[derive(Debug)]
pub(crate) struct Fetched {
    pub(crate) chain_id: u64,
    pub(crate) hash: B256,
    pub(crate) block: SignedBlock,
    /// The block as the node gave it, but with the ommers' headers in place of their hashes.
    pub(crate) json: Value,
    pub(crate) prestate: Allocations,
    pub(crate) ancestors: BTreeMap<u64, B256>,
}

/// Fetches the block that `tag` names. Without `rules`, they are guessed from the chain and the header.
pub(crate) fn block(
    client: &Client,
    tag: &str,
    rules: Option<Rules>,
) -> Result<Fetched, FetchError> {
    let mut json = client.call(BY_NUMBER, json!([tag, true]))?;
    if json.is_null() {
        let number = tag.strip_prefix("0x").and_then(|hex| u64::from_str_radix(hex, 16).ok());
        return Err(FetchError::UnknownBlock(number.map_or(tag.to_owned(), |n| n.to_string())));
    }
    let (hash, _) = client.interpret(BY_NUMBER, reply::hashes(&json))?;
    if let Some(ommers) = json.get_mut("uncles").and_then(Value::as_array_mut) {
        add_ommers(client, hash, ommers)?;
    }
    let (block, claims) = client.interpret(BY_NUMBER, reply::block(&json))?;
    let number = block.header.number;
    if tag.starts_with("0x") && tag != quantity(number) {
        return Err(FetchError::Malformed(BY_NUMBER, format!("it is block {number}")));
    }
    let parent = number.checked_sub(1).ok_or(FetchError::Genesis)?;
    let chain_id = client.get("eth_chainId", json!([]), reply::count)?;
    integrity::check(&block, &claims).map_err(FetchError::Altered)?;
    let candidates =
        candidates::for_block(rules, chain_id, &block.header).map_err(FetchError::NoReplay)?;
    let traced = prestate::traced(client, &block)?;
    let ancestors = ancestors(client, parent, block.header.parent_hash)?;
    let parent = parent::Parent::new(client, parent, &ancestors, traced);
    let prestate = prestate::by_replay(parent, &candidates, &block);

    // All but the first request went by number, and so may have been about another branch.
    if hashes(client, number)?.is_none_or(|(now, _)| now != hash) {
        return Err(FetchError::Reorganised(number));
    }
    Ok(Fetched { chain_id, hash, block, json, prestate: prestate?, ancestors })
}

fn add_ommers(client: &Client, block: B256, ommers: &mut [Value]) -> Result<(), FetchError> {
    const METHOD: &str = "eth_getUncleByBlockHashAndIndex";
    if ommers.len() > 2 {
        return Err(FetchError::Malformed(BY_NUMBER, "it lists more than two ommers".to_owned()));
    }
    for (index, ommer) in (0..).zip(ommers) {
        *ommer = client.call(METHOD, json!([block, quantity(index)]))?;
        if ommer.is_null() {
            return Err(FetchError::Malformed(METHOD, format!("it lacks ommer {index}")));
        }
    }
    Ok(())
}

fn ancestors(client: &Client, parent: u64, hash: B256) -> Result<BTreeMap<u64, B256>, FetchError> {
    let mut known = BTreeMap::from([(parent, hash)]);
    let oldest = parent.saturating_sub(ANCESTORS - 1);
    // A block also names its parent, so every second one is enough.
    let numbers: Vec<_> = (oldest..parent).rev().step_by(2).collect();
    let progress = terminal::progress(numbers.len()).with_message("ancestors");
    for number in progress.wrap_iter(numbers.into_iter()) {
        let Some((hash, parent_hash)) = hashes(client, number)? else {
            terminal::warning(format_args!("the node has no hashes from block {number} back"));
            break;
        };
        known.insert(number, hash);
        known.extend((number > oldest).then(|| (number - 1, parent_hash)));
    }
    Ok(known)
}

/// The hashes of a block and of its parent, if the node has it.
fn hashes(client: &Client, number: u64) -> Result<Option<(B256, B256)>, FetchError> {
    let read = |block: &Value| (!block.is_null()).then(|| reply::hashes(block)).transpose();
    client.get(BY_NUMBER, json!([quantity(number), false]), read)
}
