//! The files of a chain folder, and `replay` on one.

use crate::{
    builder::{self, sign},
    support::{Scratch, assert_contains, gzip, utf16},
};
use alloy_consensus::{BlockBody, TxEip4844, TxEip4844Variant, TxEip4844WithSidecar, TxEnvelope};
use alloy_eips::{Encodable2718, eip4844::BlobTransactionSidecar};
use alloy_hardforks::{EthereumHardfork, EthereumHardforks};
use alloy_primitives::{Address, B256, U256, hex};
use block_stm_evm::{RecoveredBlock, alloy_evm::eth::spec::EthExecutorSpec};
use chain_sim::{blockchain::Blockchain, chain_folder::ChainFolder, input::Candidate};
use revm::DatabaseRef;
use serde_json::{Value, json};

fn generated() -> Scratch {
    let scratch = Scratch::new();
    scratch.run("gen mixed --txs 24 --conflict 50 --out .").exits(0);
    scratch
}

/// A folder with three blocks of eight transactions.
fn mined() -> (Scratch, Vec<RecoveredBlock>) {
    let scratch = generated();
    let folder = ChainFolder(scratch.path());
    let mut blockchain = folder.read_genesis().unwrap();
    let txs: Vec<_> = folder.read_transactions().unwrap().into_iter().map(|c| c.tx).collect();
    let blocks: Vec<_> = txs.chunks(8).map(|txs| builder::mine(&mut blockchain, txs).0).collect();
    folder.stage_blocks(&blocks).unwrap().commit(false).unwrap();
    (scratch, blocks)
}

fn encode(blocks: &[RecoveredBlock]) -> Vec<u8> {
    blocks.iter().flat_map(alloy_rlp::encode).collect()
}

fn candidates(content: impl AsRef<[u8]>) -> Result<Vec<Candidate>, String> {
    let scratch = Scratch::new();
    scratch.write("txs.hex", content);
    ChainFolder(scratch.path()).read_transactions().map_err(|error| error.to_string())
}

/// Reads a genesis with this `config` and, unless `edit` changes them, no accounts.
fn genesis(config: Value, edit: impl FnOnce(&mut Value)) -> Result<Blockchain, String> {
    let (scratch, mut genesis) = (Scratch::new(), json!({"gasLimit": "30000000", "alloc": {}}));
    genesis["config"] = config;
    edit(&mut genesis);
    scratch.write("genesis.json", genesis.to_string());
    ChainFolder(scratch.path()).read_genesis().map_err(|error| error.to_string())
}

#[test]
fn a_chain_replays_with_nothing_left_unchecked() {
    let (scratch, blocks) = mined();
    let report = scratch.replay().exits(0).json();
    let reported = report["blocks"].as_array().unwrap();
    assert_eq!(reported.len(), 3);
    for (reported, block) in reported.iter().zip(&blocks) {
        assert_eq!(reported["number"], block.header.number);
        assert_eq!(reported["receipts_root"], json!(block.header.receipts_root));
        assert_eq!(reported["not_checked"], json!([]));
    }
}

#[test]
fn an_export_may_be_gzipped_and_start_with_the_genesis_block() {
    let (scratch, mut blocks) = mined();
    let header = ChainFolder(scratch.path()).read_genesis().unwrap().head().inner().clone();
    let body = BlockBody { withdrawals: Some(Default::default()), ..BlockBody::default() };
    blocks.insert(0, RecoveredBlock { header, body });
    scratch.remove("chain.rlp");
    scratch.write("chain.rlp.gz", gzip(&encode(&blocks)));
    assert_eq!(scratch.replay().exits(0).json()["blocks"].as_array().unwrap().len(), 3);
}

#[test]
fn a_chain_stops_at_its_first_invalid_block() {
    let (scratch, mut blocks) = mined();
    scratch.write("chain.rlp", encode(&blocks[1..]));
    assert_contains(&scratch.replay().exits(1).err, &["block 2: parent hash"]);

    blocks[1].header.state_root = B256::ZERO;
    scratch.write("chain.rlp", encode(&blocks));
    let ran = scratch.replay().exits(1);
    assert_contains(&ran.err, &["block 2: state root is 0x0000"]);
    assert_eq!(ran.json()["blocks"].as_array().unwrap().len(), 2);
}

#[test]
fn a_damaged_chain_names_the_block_and_the_cause() {
    let (scratch, blocks) = mined();
    let (whole, second) = (encode(&blocks), encode(&blocks[..1]).len());
    let refused = |bytes: &[u8], words: &[&str]| {
        scratch.write("chain.rlp", bytes);
        scratch.replay().refuses(&[&["chain.rlp"], words].concat());
    };
    let with = |at: usize, bytes: &[u8]| [&whole[..at], bytes, &whole[at + bytes.len()..]].concat();
    refused(&whole[..whole.len() - 5], &["block 3: ", "cut off", "5 more bytes"]);
    refused(&whole[..second + 1], &["block 2: ", "cut off"]);
    refused(&with(second, &[0]), &["block 2: corrupt"]);
    refused(&with(second + 3, &[0x80]), &["block 2: corrupt"]);
    refused(&with(second, &[0xff; 9]), &["block 2: ", "512 MiB"]);
    refused(&[], &["holds no blocks"]);
    scratch.remove("chain.rlp");
    scratch.replay().refuses(&["has no chain.rlp"]);
}

#[test]
fn transactions_are_read_as_people_save_them() {
    let clean = generated().read("txs.hex");
    let txs = |content: Vec<u8>| candidates(content).unwrap().into_iter().map(|c| c.tx);
    for content in [
        clean.replace('\n', " \r\n\r\n").into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        clean.replace("0x", "").trim_end().into(),
        clean.to_uppercase().into_bytes(),
        format!("\u{feff}{clean}").into_bytes(),
        utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
        utf16(&clean, u16::to_be_bytes),
        gzip(clean.as_bytes()),
    ] {
        assert!(txs(content).eq(txs(clean.clone().into_bytes())));
    }
    assert_eq!(txs(clean.into_bytes()).count(), 24);
}

#[test]
fn the_first_bad_line_is_reported_by_its_number() {
    let good = generated().read("txs.hex").lines().next().unwrap().to_owned();
    let high_s = format!("{}{}", &good[..good.len() - 64], "f".repeat(64));
    for (bad, cause) in [
        ("hello", "expected hex digits"),
        ("0x123", "even number"),
        (&good[..good.len() - 2], "not a signed transaction"),
        (&format!("{good}00"), "not a signed transaction"),
        (&high_s, "signature is invalid"),
    ] {
        let message = candidates(format!("{good}\r\n\r\n{bad}\r\nworse\r\n")).unwrap_err();
        assert_contains(&message, &["txs.hex: line 3: ", cause]);
    }
}

#[test]
fn a_blob_transaction_loses_its_sidecar() {
    let tx =
        TxEip4844 { chain_id: 1, blob_versioned_hashes: vec![B256::ZERO], ..Default::default() };
    let bare = sign(tx.clone(), B256::with_last_byte(1));
    let sidecar = BlobTransactionSidecar::default();
    let full = TxEip4844Variant::from(TxEip4844WithSidecar::from_tx_and_sidecar(tx, sidecar));
    let full = TxEnvelope::Eip4844(alloy_consensus::Signed::new_unhashed(full, *bare.signature()));
    assert_ne!(full.encoded_2718(), bare.encoded_2718());
    let read = candidates(hex::encode(full.encoded_2718())).unwrap();
    assert_eq!(read, [Candidate { line: 1, tx: bare }]);
}

#[test]
fn the_config_sets_the_forks_the_blobs_and_the_deposit_contract() {
    let numbers = |target, max| json!({"target": target, "max": max, "baseFeeUpdateFraction": 9});
    let config = json!({
        "chainId": "0x539", "terminalTotalDifficulty": 0, "shanghaiTime": 0, "cancunTime": "0",
        "pragueTime": 10, "osakaTime": 20, "bpo1Time": 30,
        "blobSchedule": {"prague": numbers(7, 11), "bpo1": numbers(8, 12)},
        "depositContractAddress": Address::repeat_byte(0xdd),
    });
    let blockchain = genesis(config, |_| ()).unwrap();
    let chain = blockchain.chain();
    assert_eq!(chain.chain_id(), 1337);
    assert_eq!(chain.deposit_contract_address(), Some(Address::repeat_byte(0xdd)));
    assert!(chain.is_london_active_at_block(0), "a later fork at genesis implies it");
    assert!(!chain.is_ethereum_fork_active_at_block(EthereumHardfork::Dao, 0));
    let limits = |time| chain.blob_params(time).map(|p| (p.max_blob_count, p.max_blobs_per_tx));
    assert_eq!([9, 10, 20, 30].map(limits), [(6, 6), (11, 11), (11, 6), (12, 6)].map(Some));
    assert_eq!(blockchain.head().base_fee_per_gas, Some(1_000_000_000));
    assert_eq!(
        (blockchain.head().excess_blob_gas, blockchain.head().requests_hash),
        (Some(0), None)
    );
}

#[test]
fn a_genesis_gives_storage_in_hex_as_geth_reads_it() {
    let account = Address::repeat_byte(0xaa);
    let alloc = json!({ hex::encode(account): {"balance": "10", "storage": {"10": "20"}} });
    let blockchain = genesis(json!({"chainId": 1}), |genesis| genesis["alloc"] = alloc).unwrap();
    assert_eq!(blockchain.world().basic_ref(account).unwrap().unwrap().balance, U256::from(10));
    assert_eq!(blockchain.world().storage_ref(account, U256::from(0x10)), Ok(U256::from(0x20)));
    assert_eq!(blockchain.head().base_fee_per_gas, None);
}

#[test]
fn a_genesis_that_leaves_the_rules_open_refuses() {
    let no_fraction = json!({"cancun": {"target": 3, "max": 6, "baseFeeUpdateFraction": 0}});
    for (config, cause) in [
        (Value::Null, "`config` is missing"),
        (json!({}), "`chainId` is missing"),
        (json!({"chainId": 1, "berlinBlock": 5, "londonBlock": 0}), "comes before `berlinBlock`"),
        (json!({"chainId": 1, "petersburgBlock": 0, "constantinopleFixBlock": 1}), "differ"),
        (json!({"chainId": 1, "blobSchedule": no_fraction}), "config.blobSchedule.cancun: "),
    ] {
        assert_contains(&genesis(config, |_| ()).unwrap_err(), &["genesis.json", cause]);
    }
    for key in ["gasLimit", "alloc"] {
        let message = genesis(json!({"chainId": 1}), |g| g[key] = Value::Null).unwrap_err();
        assert_contains(&message, &[&format!("`{key}` is missing")]);
    }
}
