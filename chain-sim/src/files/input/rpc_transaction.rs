//! A transaction of any of the five types, as a node's JSON gives it.

use super::{
    Cause,
    node::{FromNode, Node},
    scalar::{self, BareWord},
};
use alloy_consensus::{
    SignableTransaction, TxEip1559, TxEip2930, TxEip4844, TxEip7702, TxEnvelope, TxLegacy, TxType,
    TypedTransaction, transaction::from_eip155_value,
};
use alloy_eips::{
    eip2930::{AccessList, AccessListItem},
    eip7702::{Authorization, SignedAuthorization},
};
use alloy_primitives::{Address, B256, Bytes, Signature, TxKind};

impl FromNode for TxEnvelope {
    fn from_node(node: Node<'_>) -> Result<Self, Cause> {
        // `v` is what was signed; nodes disagree on `chainId` for unprotected transactions.
        let eip155 = || {
            let v = node.member("v")?;
            from_eip155_value(v.parse()?).ok_or_else(|| v.expected("27, 28, or 35 and above"))
        };
        let tx = unsigned(node, || Ok(eip155()?.1))?;
        let parity = if tx.tx_type() == TxType::Legacy { eip155()?.0 } else { y_parity(node)? };
        Ok(tx.into_signed(Signature::new(node.required("r")?, node.required("s")?, parity)).into())
    }
}

/// All but the signature. A legacy transaction has no field for its chain id.
pub(super) fn unsigned(
    node: Node<'_>,
    legacy_chain_id: impl FnOnce() -> Result<Option<u64>, Cause>,
) -> Result<TypedTransaction, Cause> {
    // Nodes from before EIP-2718 give no type.
    let kind = node.or_default::<u8>("type")?;
    let kind = TxType::try_from(kind)
        .map_err(|_| node.error(format_args!("transaction type {kind} is not Ethereum's")))?;
    let (nonce, gas_limit) = (node.required("nonce")?, node.required("gas")?);
    let value = node.required("value")?;
    let input: Bytes = either(node, "input", "data")?;
    let access_list = || node.or_default("accessList").map(AccessList);
    Ok(match kind {
        TxType::Legacy => {
            let chain_id = legacy_chain_id()?;
            let (gas_price, to) = (node.required("gasPrice")?, target(node)?);
            TxLegacy { chain_id, nonce, gas_price, gas_limit, to, value, input }.into()
        }
        TxType::Eip2930 => TxEip2930 {
            chain_id: node.required("chainId")?,
            nonce,
            gas_price: node.required("gasPrice")?,
            gas_limit,
            to: target(node)?,
            value,
            access_list: access_list()?,
            input,
        }
        .into(),
        TxType::Eip1559 => TxEip1559 {
            chain_id: node.required("chainId")?,
            nonce,
            gas_limit,
            max_fee_per_gas: node.required("maxFeePerGas")?,
            max_priority_fee_per_gas: node.required("maxPriorityFeePerGas")?,
            to: target(node)?,
            value,
            access_list: access_list()?,
            input,
        }
        .into(),
        TxType::Eip4844 => TxEip4844 {
            chain_id: node.required("chainId")?,
            nonce,
            gas_limit,
            max_fee_per_gas: node.required("maxFeePerGas")?,
            max_priority_fee_per_gas: node.required("maxPriorityFeePerGas")?,
            to: node.required("to")?,
            value,
            access_list: access_list()?,
            blob_versioned_hashes: node.required("blobVersionedHashes")?,
            max_fee_per_blob_gas: node.required("maxFeePerBlobGas")?,
            input,
        }
        .into(),
        TxType::Eip7702 => TxEip7702 {
            chain_id: node.required("chainId")?,
            nonce,
            gas_limit,
            max_fee_per_gas: node.required("maxFeePerGas")?,
            max_priority_fee_per_gas: node.required("maxPriorityFeePerGas")?,
            to: node.required("to")?,
            value,
            access_list: access_list()?,
            authorization_list: node.required("authorizationList")?,
            input,
        }
        .into(),
    })
}

/// A field that some clients and libraries call by another name.
fn either<T: FromNode>(node: Node<'_>, name: &str, alias: &str) -> Result<T, Cause> {
    match (node.get(name)?, node.get(alias)?) {
        (None, Some(value)) => value.parse(),
        _ => node.required(name),
    }
}

fn target(node: Node<'_>) -> Result<TxKind, Cause> {
    match node.get("to")? {
        Some(to) if !to.parse::<Bytes>()?.is_empty() => to.parse::<Address>().map(TxKind::Call),
        _ => Ok(TxKind::Create),
    }
}

fn y_parity(node: Node<'_>) -> Result<bool, Cause> {
    match either::<u64>(node, "yParity", "v")? {
        0 => Ok(false),
        1 => Ok(true),
        other => Err(node.error(format_args!("the signature's parity is {other}, not 0 or 1"))),
    }
}

impl FromNode for AccessListItem {
    fn from_node(node: Node<'_>) -> Result<Self, Cause> {
        let keys = node.member("storageKeys")?.items()?.map(|key| {
            let word = scalar::word(key.text()?, BareWord::Decimal);
            word.map(B256::from).map_err(|expected| key.expected(expected))
        });
        Ok(Self {
            address: node.required("address")?,
            storage_keys: keys.collect::<Result<_, _>>()?,
        })
    }
}

impl FromNode for SignedAuthorization {
    fn from_node(node: Node<'_>) -> Result<Self, Cause> {
        let authorization = Authorization {
            chain_id: node.required("chainId")?,
            address: node.required("address")?,
            nonce: node.required("nonce")?,
        };
        // A block may hold an authorization whose signature is bad; execution skips it.
        let parity = either(node, "yParity", "v")?;
        Ok(Self::new_unchecked(authorization, parity, node.required("r")?, node.required("s")?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::input::document;
    use alloy_primitives::U256;

    /// Writes `tx` as alloy does for a node, and reads it back.
    fn assert_round_trip(tx: impl Into<TxEnvelope>) {
        let (tx, file) = (tx.into(), tempfile::NamedTempFile::new().unwrap());
        serde_json::to_writer(&file, &tx).unwrap();
        assert_eq!(document::read(file.path(), |node| node.parse::<TxEnvelope>()).unwrap(), tx);
    }

    #[test]
    fn creations_blobs_and_authorizations_keep_every_field() {
        let signature = Signature::new(U256::from(1), U256::from(2), true);
        let (to, word) = (Address::repeat_byte(3), B256::repeat_byte(4));
        let access_list =
            AccessList(vec![AccessListItem { address: to, storage_keys: vec![word] }]);
        assert_round_trip(TxLegacy { gas_price: 5, ..Default::default() }.into_signed(signature));

        let blobs = TxEip4844 {
            to,
            max_fee_per_gas: 6,
            max_priority_fee_per_gas: 7,
            max_fee_per_blob_gas: 8,
            blob_versioned_hashes: vec![word],
            access_list: access_list.clone(),
            ..Default::default()
        };
        assert_round_trip(blobs.into_signed(signature));

        let authorization = Authorization { chain_id: U256::MAX, address: to, nonce: 9 };
        let unsound = SignedAuthorization::new_unchecked(authorization, 27, U256::ZERO, U256::MAX);
        let delegation = TxEip7702 {
            to,
            max_fee_per_gas: 10,
            max_priority_fee_per_gas: 11,
            authorization_list: vec![unsound],
            access_list,
            ..Default::default()
        };
        assert_round_trip(delegation.into_signed(signature));
    }
}
