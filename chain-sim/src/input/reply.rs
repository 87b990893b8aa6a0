//! What a node answers to `fetch`, read as the files that it goes into will be.

use super::{
    Cause, json,
    node::{FromNode, Node},
    prestate, rpc_block,
};
use crate::{block::SignedBlock, world::Allocation};
use alloy_primitives::{B256, Bytes, U256, map::AddressMap};
use serde_json::Value;

fn read<T>(
    value: &Value,
    interpret: impl FnOnce(Node<'_>) -> Result<T, Cause>,
) -> Result<T, Cause> {
    interpret(Node::root(&json::parse(&value.to_string())?))
}

fn parse<T: FromNode>(value: &Value) -> Result<T, Cause> {
    read(value, |node| node.parse())
}

pub(crate) fn block(value: &Value) -> Result<SignedBlock, Cause> {
    read(value, |node| Ok(rpc_block::read(node)?.0))
}

/// A block's own hash and its parent's.
pub(crate) fn hashes(value: &Value) -> Result<(B256, B256), Cause> {
    read(value, |node| Ok((node.required("hash")?, node.required("parentHash")?)))
}

/// What the `prestateTracer` saw in one transaction.
pub(crate) fn trace(value: &Value) -> Result<AddressMap<Allocation>, Cause> {
    read(value, |node| prestate::read(json::unwrap_reply(node)?))
}

pub(crate) fn word(value: &Value) -> Result<U256, Cause> {
    parse(value)
}

pub(crate) fn count(value: &Value) -> Result<u64, Cause> {
    parse(value)
}

pub(crate) fn bytes(value: &Value) -> Result<Bytes, Cause> {
    parse(value)
}
