use super::*;
use crate::{RecoveredTx, verify::next_header};
use alloy_consensus::{
    BlobTransactionSidecar, BlockBody, Header, SignableTransaction, TxEip4844, TxEnvelope, TxLegacy,
};
use alloy_eips::eip4895::Withdrawal;
use alloy_hardforks::EthereumHardfork::{self, *};
use alloy_primitives::{Address, B256, Signature};

fn recovered(tx: impl Into<TxEnvelope>) -> RecoveredTx {
    RecoveredTx::new_unchecked(tx.into(), Address::ZERO)
}

fn call(bytes: usize) -> RecoveredTx {
    let tx = TxLegacy { input: vec![0; bytes].into(), ..TxLegacy::default() };
    recovered(tx.into_signed(Signature::test_signature()))
}

fn blob_tx(blobs: usize) -> TxEip4844 {
    TxEip4844 { blob_versioned_hashes: vec![B256::ZERO; blobs], ..TxEip4844::default() }
}

/// Block 10, with a header that commits to its body.
fn block(fork: EthereumHardfork, transactions: Vec<RecoveredTx>) -> RecoveredBlock {
    let parent = Header { number: 9, ..Header::default() };
    let mut header = next_header(&ChainSpec::at_fork(1, fork), &parent, 1);
    header.transactions_root = calculate_transaction_root(&transactions);
    let blob_gas = transactions.iter().filter_map(|tx| tx.blob_gas_used()).sum();
    header.blob_gas_used = header.blob_gas_used.map(|_| blob_gas);
    let withdrawals = header.withdrawals_root.map(|_| Default::default());
    BlockBody { transactions, ommers: Vec::new(), withdrawals }.into_block(header)
}

/// Why the block is refused; empty if it is not.
fn refusal(fork: EthereumHardfork, block: &RecoveredBlock) -> String {
    let verdict = body(&ChainSpec::at_fork(1, fork), block);
    verdict.err().map(|error| error.to_string()).unwrap_or_default()
}

#[test]
fn the_header_commits_to_the_body() {
    let edited = |fork, edit: fn(&mut BlockBody<RecoveredTx>)| {
        let mut block = block(fork, vec![call(1), call(2)]);
        assert_eq!(refusal(fork, &block), "");
        edit(&mut block.body);
        refusal(fork, &block)
    };
    assert!(edited(Osaka, |b| b.transactions.reverse()).starts_with("transactions root"));
    assert!(edited(Berlin, |b| b.ommers.push(Header::default())).starts_with("ommers hash"));
    let pay = |b: &mut BlockBody<_>| b.withdrawals = Some(vec![Withdrawal::default()].into());
    assert!(edited(Shanghai, pay).starts_with("withdrawals root"));
    assert!(edited(Paris, pay).starts_with("withdrawals list is present"));
    assert_eq!(edited(Shanghai, |b| b.withdrawals = None), "withdrawals list is missing");
}

#[test]
fn ommers_are_few_recent_and_distinct() {
    let with = |fork, number, ommers: &[u64]| {
        let mut block = block(fork, Vec::new());
        block.header.number = number;
        block.body.ommers =
            ommers.iter().map(|&number| Header { number, ..Header::default() }).collect();
        block.header.ommers_hash = block.body.calculate_ommers_root();
        refusal(fork, &block)
    };
    assert_eq!(with(Berlin, 10, &[4, 9]), "");
    assert_eq!(with(Berlin, 10, &[7, 8, 9]), "ommer count is 3, above the maximum of 2");
    assert_eq!(with(Paris, 10, &[9]), "ommer count is 1, above the maximum of 0");
    assert_eq!(with(Berlin, 10, &[9, 9]), Violation::DuplicateOmmer.to_string());
    let max = u64::MAX;
    for (number, ommer) in [(10, 3), (10, 10), (10, max), (0, 0), (0, 1), (1, 0), (max, max - 1)] {
        assert!(with(Berlin, number, &[ommer]).starts_with("ommer number"), "{number} {ommer}");
    }
}

#[test]
fn blobs_are_counted_and_limited() {
    let with = |fork, blobs: usize| {
        let tx = |blobs| recovered(blob_tx(blobs).into_signed(Signature::test_signature()));
        block(fork, vec![tx(1), tx(blobs - 1)])
    };
    for (fork, max) in [(Cancun, 6), (Prague, 9)] {
        assert_eq!(refusal(fork, &with(fork, max)), "");
        assert!(refusal(fork, &with(fork, max + 1)).contains("above the maximum"));
    }
    assert!(refusal(Shanghai, &with(Shanghai, 2)).ends_with("above the maximum of 0"));
    let mut miscounted = with(Cancun, 2);
    miscounted.header.blob_gas_used = Some(0);
    assert_eq!(refusal(Cancun, &miscounted), "blob gas used is 0, but should be 262144");
}

#[test]
fn a_block_holds_no_sidecar() {
    let tx: TxEip4844Variant = blob_tx(1).with_sidecar(BlobTransactionSidecar::default()).into();
    let block =
        block(Cancun, vec![call(0), recovered(tx.into_signed(Signature::test_signature()))]);
    assert_eq!(refusal(Cancun, &block), "transaction 1 carries its blob sidecar");
}

#[test]
fn the_size_is_limited_from_osaka_on() {
    let with = |fork, bytes| block(fork, vec![call(bytes)]);
    let overhead = alloy_rlp::encode(with(Osaka, 1 << 20)).len() - (1 << 20);
    let most = MAX_BLOCK_SIZE as usize - overhead;
    assert_eq!(refusal(Osaka, &with(Osaka, most)), "");
    assert!(refusal(Osaka, &with(Osaka, most + 1)).starts_with("block size is 8388609"));
    assert_eq!(refusal(Prague, &with(Prague, most + 1)), "");
}
