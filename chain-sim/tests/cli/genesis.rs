//! The rules that a genesis gives. Each chain is made by the stock executor under rules that the
//! test spells out, so a replay passes only if the genesis is read as meaning those.

use crate::{
    builder::{self, sign},
    support::{Scratch, assert_contains},
};
use alloy_consensus::{BlockBody, Header, TxLegacy, proofs::calculate_transaction_root};
use alloy_eips::eip1559::BaseFeeParams;
use alloy_hardforks::{EthereumHardfork::*, EthereumHardforks, ForkCondition};
use alloy_primitives::{Address, B256, Bytes, U256};
use block_stm_evm::{ChainSpec, RecoveredBlock};
use chain_sim::{blockchain::Blockchain, chain_folder::ChainFolder};
use serde_json::{Value, json};

const KEY: B256 = B256::repeat_byte(7);
const CONTRACT: Address = Address::repeat_byte(0xcc);
/// Stores `PREVRANDAO`, which is the difficulty before the merge.
const RANDAO: &str = "0x44600055";
/// `SELFBALANCE`, which came with Istanbul.
const ISTANBUL: &str = "0x47600055";

struct Chain {
    scratch: Scratch,
    blockchain: Blockchain,
    genesis: Header,
    blocks: Vec<RecoveredBlock>,
}

/// A chain with a call of `code` in each block, whose difficulties are given. That of the genesis is
/// 2¹⁸, unless the chain begins merged.
fn chain(mut config: Value, rules: ChainSpec, code: &str, difficulties: &[u64]) -> Chain {
    config["chainId"] = json!(1);
    let alloc = json!({
        builder::address_of(KEY).to_string(): {"balance": "0xffffffffffffffffff"},
        CONTRACT.to_string(): {"balance": "0x5", "code": code},
    });
    let difficulty = if rules.is_paris_active_at_block(0) { 0 } else { 1 << 18 };
    let genesis =
        json!({"config": config, "alloc": alloc, "gasLimit": 9_000_000, "difficulty": difficulty});
    let scratch = Scratch::new();
    scratch.write("genesis.json", genesis.to_string());
    let read = ChainFolder(scratch.path()).read_genesis().unwrap();
    let genesis = read.head().inner().clone();
    let mut blockchain = Blockchain::new(rules, read.world().clone(), genesis.clone());
    let block = |(nonce, &difficulty)| {
        let tx = TxLegacy {
            chain_id: Some(1),
            nonce,
            gas_price: 2_000_000_000,
            gas_limit: 100_000,
            to: CONTRACT.into(),
            ..TxLegacy::default()
        };
        let (parent, transactions) = (blockchain.head(), vec![sign(tx, KEY)]);
        let header = Header {
            parent_hash: parent.hash(),
            number: parent.number + 1,
            timestamp: parent.timestamp + 12,
            difficulty: U256::from::<u64>(difficulty),
            mix_hash: B256::repeat_byte(0x77),
            base_fee_per_gas: parent.next_block_base_fee(BaseFeeParams::ethereum()),
            transactions_root: calculate_transaction_root(&transactions),
            ..parent.inner().clone()
        };
        let withdrawals = header.withdrawals_root.map(|_| Default::default());
        let body = BlockBody { transactions, ommers: Vec::new(), withdrawals };
        builder::seal(&mut blockchain, RecoveredBlock { header, body }).0
    };
    let blocks: Vec<_> = (0..).zip(difficulties).map(block).collect();
    ChainFolder(scratch.path()).stage_blocks(&blocks).unwrap().commit(false).unwrap();
    Chain { scratch, blockchain, genesis, blocks }
}

impl Chain {
    #[track_caller]
    fn is_valid(&self) {
        self.scratch.replay().exits(0);
        let report = self.scratch.run("validate . --fallback --json").exits(0).json();
        assert_eq!(report["head"], json!(self.blockchain.head().hash()));
    }

    #[track_caller]
    fn is_undecided(&self, words: &[&str]) {
        for command in ["replay . --runs 1", "validate . --fallback"] {
            assert_contains(&self.scratch.run(command).exits(2).err, words);
        }
    }

    fn write_blocktest(&self, network: &str) {
        let rlp = |block: &RecoveredBlock| Bytes::from(alloy_rlp::encode(block));
        let genesis = RecoveredBlock { header: self.genesis.clone(), body: BlockBody::default() };
        let file: Value = serde_json::from_str(&self.scratch.read("genesis.json")).unwrap();
        let case = json!({
            "network": network,
            "genesisRLP": rlp(&genesis),
            "pre": file["alloc"],
            "blocks": self.blocks.iter().map(|block| json!({"rlp": rlp(block)})).collect::<Value>(),
            "lastblockhash": self.blockchain.head().hash(),
        });
        self.scratch.write("test.json", json!({"case": case}).to_string());
    }
}

fn at(fork: alloy_hardforks::EthereumHardfork) -> ChainSpec {
    ChainSpec::at_fork(1, fork)
}

fn merged_at(activation_block_number: u64) -> ChainSpec {
    let total_difficulty = U256::ZERO;
    let merge = ForkCondition::TTD { activation_block_number, fork_block: None, total_difficulty };
    at(London).with_fork(Paris, merge)
}

#[test]
fn the_merge_follows_the_block_that_reaches_the_total_difficulty_whatever_the_netsplit() {
    for netsplit in [Value::Null, json!(1), json!(100)] {
        let config = json!({
            "londonBlock": 0, "terminalTotalDifficulty": 0xc0000, "mergeNetsplitBlock": netsplit,
        });
        let chain = chain(config, merged_at(3), RANDAO, &[1 << 18, 1 << 18, 0, 0]);
        chain.is_valid();
        chain.write_blocktest("ArrowGlacierToParisAtDiffC0000");
        chain.scratch.run("blocktest test.json").exits(0);
    }
}

#[test]
fn without_a_total_difficulty_the_headers_show_the_merge() {
    for (key, value) in
        [("terminalTotalDifficultyPassed", json!(true)), ("mergeNetsplitBlock", json!(7))]
    {
        chain(json!({"londonBlock": 0, key: value}), merged_at(2), RANDAO, &[1 << 18, 0])
            .is_valid();
    }
}

#[test]
fn a_fork_by_time_without_the_forks_before_it_spoils_only_its_own_blocks() {
    let with =
        |time| chain(json!({"berlinBlock": 0, "shanghaiTime": time}), at(Berlin), RANDAO, &[1, 1]);
    with(25).is_valid();
    with(24).is_undecided(&["block 2", "`londonBlock` is missing"]);
}

#[test]
fn a_test_refuses_proof_of_stake_before_the_total_difficulty() {
    let chain = chain(json!({"londonBlock": 0}), merged_at(2), RANDAO, &[1 << 18, 0]);
    chain.write_blocktest("ArrowGlacierToParisAtDiffC0000");
    let ran = chain.scratch.run("blocktest test.json").exits(1);
    assert_contains(&ran.out, &["block 2", "before the total difficulty"]);
}

#[test]
fn a_test_changes_its_fork_at_the_block_that_the_network_names() {
    let rules = at(Petersburg).with_fork(Istanbul, ForkCondition::Block(5));
    let chain = chain(json!({"petersburgBlock": 0}), rules, ISTANBUL, &[1; 6]);
    assert!(chain.blocks[3].header.gas_used > chain.blocks[4].header.gas_used);
    for (network, status) in [("ConstantinopleFixToIstanbulAt5", 0), ("ConstantinopleFix", 1)] {
        chain.write_blocktest(network);
        chain.scratch.run("blocktest test.json").exits(status);
    }
}

#[test]
fn an_omitted_fork_begins_with_the_next_and_besu_has_its_own_name_for_petersburg() {
    let block = ForkCondition::Block(2);
    for key in ["petersburgBlock", "constantinopleFixBlock", "CONSTANTINOPLEFIXBLOCK"] {
        let rules = at(Petersburg).with_fork(Istanbul, block).with_fork(Berlin, block);
        chain(json!({key: 0, "berlinBlock": 2}), rules, ISTANBUL, &[1; 3]).is_valid();
    }
}

#[test]
fn replay_protection_begins_at_its_own_block() {
    let rules = || at(Tangerine).with_eip155_block(0);
    let config = |block| json!({"eip150Block": 0, "eip155Block": block, "eip158Block": 9});
    chain(config(1), rules(), RANDAO, &[1]).is_valid();
    chain(config(2), rules(), RANDAO, &[1]).scratch.replay().exits(1);
}

#[test]
fn a_fork_that_cannot_be_followed_spoils_only_its_own_blocks() {
    for key in ["bpo3Time", "verkleTime", "futureEipsTime"] {
        let with = |time| {
            let mut config = json!({"terminalTotalDifficulty": 0, "shanghaiTime": 0, key: time});
            if key == "bpo3Time" {
                config["osakaTime"] = json!(time);
            }
            chain(config, at(Shanghai), RANDAO, &[0, 0])
        };
        with(25).is_valid();
        with(24).is_undecided(&["block 2", key.trim_end_matches("Time")]);
    }
    let config = json!({"terminalTotalDifficulty": 0, "shanghaiTime": 0, "amsterdamTime": 25});
    chain(config, at(Shanghai), RANDAO, &[0, 0]).is_valid();
}

#[test]
fn a_key_that_changes_the_rules_is_refused_by_name() {
    for (key, value) in [
        ("clique", json!({"period": 5})),
        ("qbft", json!({})),
        ("ecCurve", json!("secp256r1")),
        ("ecip1041Block", json!(1)),
    ] {
        let chain = chain(json!({"berlinBlock": 0}), at(Berlin), RANDAO, &[1]);
        chain.scratch.edit("genesis.json", |genesis| genesis["config"][key] = value);
        chain.is_undecided(&[key]);
    }
    let harmless = json!({"berlinBlock": 0, "zeroBaseFee": true, "ethash": {}, "blockTime": 2});
    chain(harmless, at(Berlin), RANDAO, &[1]).is_valid();
    let free = chain(json!({"londonBlock": 0}), at(London), RANDAO, &[1]);
    free.scratch.edit("genesis.json", |genesis| genesis["config"]["zeroBaseFee"] = json!(true));
    free.is_undecided(&["zeroBaseFee"]);
}

#[test]
fn a_key_that_changes_few_blocks_is_named_when_a_block_does_not_match() {
    for (config, name) in [
        (json!({"petersburgBlock": 0, "contractSizeLimit": 99_999}), "contractSizeLimit"),
        (json!({"petersburgBlock": 0, "unheardOf": true}), "unheardOf"),
        (json!({"constantinopleBlock": 0, "petersburgBlock": 9}), "EIP-1283"),
        (json!({"constantinopleBlock": 0, "istanbulBlock": 9}), "EIP-1283"),
    ] {
        let matching = chain(config.clone(), at(Petersburg), ISTANBUL, &[1]);
        matching.is_valid();
        let tx = alloy_eips::Encodable2718::encoded_2718(&matching.blocks[0].body.transactions[0]);
        matching.scratch.write("txs.hex", alloy_primitives::hex::encode(tx));
        assert_contains(
            &matching.scratch.run("mine . --force").exits(0).err,
            &[name, "may refuse"],
        );
        chain(config, at(Istanbul), ISTANBUL, &[1]).is_undecided(&[name, "gas used"]);
    }
    chain(json!({"petersburgBlock": 0}), at(Istanbul), ISTANBUL, &[1]).scratch.replay().exits(1);
}

#[test]
fn an_account_of_a_genesis_may_have_fields_that_geth_ignores() {
    let chain = chain(json!({"berlinBlock": 0}), at(Berlin), RANDAO, &[1]);
    chain.scratch.edit("genesis.json", |genesis| {
        for key in ["privateKey", "comment", "root", "key"] {
            genesis["alloc"][CONTRACT.to_string()][key] = json!("ab");
        }
    });
    chain.is_valid();
}

#[test]
fn a_prague_block_is_invalid_without_the_request_contracts() {
    let config = json!({"terminalTotalDifficulty": 0, "pragueTime": 0});
    let chain = chain(config, at(Prague), RANDAO, &[0]);
    let report = chain.scratch.run("validate . --fallback --json").exits(1).json();
    assert_eq!(report["error"]["kind"], "block");
    assert_contains(&chain.scratch.replay().exits(1).out, &["has no code"]);
}

#[test]
fn an_era_archive_is_named() {
    let chain = chain(json!({"berlinBlock": 0}), at(Berlin), RANDAO, &[1]);
    chain.scratch.write("chain.rlp", b"e2\0\0\0\0\0\0\x03\0\x01\0\0\0\0\0x");
    for command in ["replay .", "replay chain.rlp"] {
        assert_contains(&chain.scratch.run(command).exits(2).err, &["era archive", "geth export"]);
    }
}
