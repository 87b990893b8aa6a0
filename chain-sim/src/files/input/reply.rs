//! What a node answers to `fetch`, read as the files that it goes into will be.

use super::{
    Cause, json,
    node::{FromNode, Node},
    prestate,
    rpc_block::{self, Claims},
};
use crate::chain::{block::SignedBlock, world::Allocation};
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

pub(crate) fn block(value: &Value) -> Result<(SignedBlock, Claims), Cause> {
    read(value, rpc_block::read)
}

/// A block's own hash and its parent's.
pub(crate) fn hashes(value: &Value) -> Result<(B256, B256), Cause> {
    read(value, |node| Ok((node.required("hash")?, node.required("parentHash")?)))
}

/// The first sight of each account and slot in a list of the `prestateTracer`'s traces.
pub(crate) fn traces(value: &Value) -> Result<AddressMap<Allocation>, Cause> {
    read(value, |node| Ok(prestate::read(node)?.accounts))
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
