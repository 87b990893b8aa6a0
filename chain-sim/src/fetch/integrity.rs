//! A fetched block against the hashes that come with it. Nodes have shown fields other than the signed
//! ones, and such a block would later pass for an invalid one.

use crate::{chain::block::SignedBlock, files::input::rpc_block::Claims};
use alloy_consensus::proofs::calculate_transaction_root;
use alloy_primitives::B256;

pub(super) fn check(
    SignedBlock { header, body }: &SignedBlock,
    claims: &Claims,
) -> Result<(), String> {
    let same = |what: &str, stated: Option<B256>, actual: Option<B256>| match stated.zip(actual) {
        Some((stated, actual)) if stated != actual => {
            Err(format!("{what} is {stated}, but its fields give {actual}"))
        }
        _ => Ok(()),
    };
    for (index, (claim, tx)) in claims.transactions.iter().zip(&body.transactions).enumerate() {
        same(&format!("the hash of transaction {index}"), claim.hash, Some(*tx.tx_hash()))?;
    }
    let transactions = calculate_transaction_root(&body.transactions);
    same("the transactions root", Some(header.transactions_root), Some(transactions))?;
    same("the ommers hash", Some(header.ommers_hash), Some(body.calculate_ommers_root()))?;
    same("the withdrawals root", header.withdrawals_root, body.calculate_withdrawals_root())?;
    same("the block hash", claims.hash, Some(header.hash_slow()))
}
