//! `txs.hex`: signed transactions, one a line.

use super::{Cause, InputError, counts, error::excerpt, file, limits, scalar};
use crate::chain::mining::Candidate;
use alloy_consensus::{TxEip4844Variant, TxEnvelope, transaction::SignerRecoverable};
use alloy_eips::Decodable2718;
use block_stm_evm::RecoveredTx;
use rayon::prelude::*;
use std::path::Path;

pub(crate) fn read(path: &Path) -> Result<Vec<Candidate>, InputError> {
    file::read_text(path).and_then(|text| parse(&text)).map_err(|cause| cause.in_file(path))
}

fn parse(text: &str) -> Result<Vec<Candidate>, Cause> {
    // Joining files leaves their byte-order marks at the starts of lines.
    let padding = |c: char| c.is_whitespace() || c == '\u{feff}';
    let lines = text.lines().flat_map(|line| line.trim_end_matches('\r').split('\r'));
    let lines = (1..).zip(lines.map(|line| line.trim_matches(padding)));
    let lines = lines.filter(|(_, text)| !text.is_empty());
    let lines: Vec<_> = lines.take(limits::MAX_TRANSACTIONS + 1).collect();
    counts::transactions(lines.len())?;
    // All are parsed before any is judged, so that the error is that of the first bad line.
    let parsed: Vec<_> = lines
        .into_par_iter()
        .map(|(line, text)| match transaction(text) {
            Ok(tx) => Ok(Candidate { line, tx }),
            Err(problem) => Err(Cause::at(format_args!("line {line}"), problem)),
        })
        .collect();
    parsed.into_iter().collect()
}

fn transaction(text: &str) -> Result<RecoveredTx, String> {
    let bytes = scalar::bytes(text)
        .map_err(|expected| format!("expected {expected}, found \"{}\"", excerpt(text)))?;
    let tx = TxEnvelope::decode_2718_exact(&bytes)
        .map_err(|error| format!("not a signed transaction: {error}"))?;
    let tx = match tx {
        // Wallets print a blob transaction with its blobs. Its hash and signature do not cover them.
        TxEnvelope::Eip4844(signed) => {
            TxEnvelope::Eip4844(signed.map(|tx| TxEip4844Variant::TxEip4844(tx.into())))
        }
        other => other,
    };
    tx.try_into_recovered().map_err(|_| "the signature is invalid".to_owned())
}
