//! The transactions of `t8n`: a JSON list, signed or with keys, or an RLP list in hex.

use crate::files::input::{
    Cause, counts,
    json::{self, Json},
    node::Node,
    rpc_transaction, scalar,
};
use alloy_consensus::{
    SignableTransaction, TxEip4844Variant, TxEnvelope, crypto::secp256k1::sign_message,
};
use alloy_primitives::{B256, U256};
use alloy_rlp::Header;

/// A transaction, or why this place in the list holds none. That rejects it and not the input.
pub(crate) type Entry = Result<TxEnvelope, String>;

/// The content of a file says which form it has.
pub(super) fn from_text(text: &str, chain_id: u64) -> Result<Vec<Entry>, Cause> {
    match text.trim() {
        bare if bare.starts_with(|first: char| first.is_ascii_hexdigit()) => from_rlp(bare),
        _ => from_node(Node::root(&json::parse(text)?), chain_id),
    }
}

/// From the object on standard input, where `txsRlp` goes before `txs`.
pub(super) fn from_members(node: Node<'_>, chain_id: u64) -> Result<Vec<Entry>, Cause> {
    match node.get("txsRlp")?.map(Node::text).transpose()? {
        Some(hex) if !hex.is_empty() => from_rlp(hex),
        _ => node.get("txs")?.map_or(Ok(Vec::new()), |list| from_node(list, chain_id)),
    }
}

fn from_node(node: Node<'_>, chain_id: u64) -> Result<Vec<Entry>, Cause> {
    match node.json() {
        Json::Null => Ok(Vec::new()),
        Json::Text(hex) => from_rlp(hex.trim()),
        _ => {
            counts::transactions(node.items()?.count())?;
            node.items()?.map(|item| from_object(item, chain_id)).collect()
        }
    }
}

fn from_object(node: Node<'_>, chain_id: u64) -> Result<Entry, Cause> {
    for part in ["v", "r", "s"] {
        if !node.or_default::<U256>(part)?.is_zero() {
            return node.parse().map(Ok);
        }
    }
    let protected = node.optional("protected")?.unwrap_or(true);
    let tx = rpc_transaction::unsigned(node, || Ok(protected.then_some(chain_id)))?;
    let Some(key) = node.optional::<B256>("secretKey")? else {
        return Ok(Err("it has neither a signature nor a `secretKey`".to_owned()));
    };
    let signature = sign_message(key, tx.signature_hash())
        .map_err(|_| node.error("`secretKey` is not a key on secp256k1"))?;
    Ok(Ok(tx.into_signed(signature).into()))
}

fn from_rlp(hex: &str) -> Result<Vec<Entry>, Cause> {
    let bytes = scalar::bytes(hex).map_err(|what| Cause::Rlp(format!("expected {what}")))?;
    let broken = |error: alloy_rlp::Error| Cause::Rlp(error.to_string());
    let mut after = &bytes[..];
    let mut list = Header::decode_bytes(&mut after, true).map_err(broken)?;
    if !after.is_empty() {
        return Err(Cause::Rlp("there are bytes after the list".to_owned()));
    }
    let mut items = Vec::new();
    while !list.is_empty() {
        items.push(counts::next_rlp_item(&mut list).map_err(broken)?);
        counts::transactions(items.len())?;
    }
    Ok(items.into_iter().map(decode).collect())
}

fn decode(item: &[u8]) -> Entry {
    let tx: TxEnvelope = alloy_rlp::decode_exact(item)
        .map_err(|error| format!("not a signed transaction: {error}"))?;
    if let Some(TxEip4844Variant::TxEip4844WithSidecar(_)) = tx.as_eip4844().map(|tx| tx.tx()) {
        return Err("it carries its blobs".to_owned());
    }
    // alloy also takes forms that consensus forbids.
    if alloy_rlp::encode(&tx) != item {
        return Err("its encoding is not canonical".to_owned());
    }
    Ok(tx)
}
