//! `replay` on block folders: its report, and its verdict on blocks that are wrong.

use crate::{
    builder::{self, Alloc, MAINNET_NUMBER, address_of, sign},
    support::{BLOCK, HASHES, PRESTATE, Scratch, assert_contains},
};
use alloy_consensus::TxEip1559;
use alloy_genesis::GenesisAccount;
use alloy_primitives::{Address, B256, U256, bytes};
use chain_sim::{blockchain::Blockchain, runner::Mode};
use clap::ValueEnum;
use serde_json::{Value, json};

const WRONG: B256 = B256::repeat_byte(0xab);

fn header(scratch: &Scratch) -> Value {
    serde_json::from_str(&scratch.read(BLOCK)).unwrap()
}

/// The message for the fixture with one of its files edited, which must make the block invalid.
#[track_caller]
fn mismatch(file: &str, edit: impl FnOnce(&mut Value)) -> String {
    let scratch = Scratch::block();
    scratch.edit(file, edit);
    let ran = scratch.replay().exits(1);
    let block = &ran.json()["blocks"][0];
    assert_eq!(block["ok"], false);
    assert_contains(&ran.err, &["block 20000000: ", block["error"].as_str().unwrap()]);
    ran.err
}

#[test]
fn the_json_has_the_block_and_a_time_for_every_mode() {
    let scratch = Scratch::block();
    let modes: Vec<_> = Mode::value_variants().iter().map(Mode::to_string).collect();
    let ran = scratch.run(&format!("replay . --json --threads 3 --mode {}", modes.join(",")));
    let (ran, header) = (ran.exits(0), header(&scratch));
    let report = ran.json();
    let block = &report["blocks"][0];
    assert_eq!((&block["number"], &block["txs"]), (&json!(MAINNET_NUMBER), &json!(200)));
    assert_eq!(json!(format!("{:#x}", block["gas_used"].as_u64().unwrap())), header["gasUsed"]);
    assert_eq!(block["receipts_root"], header["receiptsRoot"]);
    assert_eq!((&block["ok"], &block["error"]), (&json!(true), &Value::Null));
    assert_eq!(block["not_checked"], json!(["state_root"]));
    for mode in &modes {
        assert!(block["modes"][mode]["ms"].as_f64().unwrap() > 0.0);
        assert_eq!(report["total_ms"][mode], block["modes"][mode]["ms"]);
    }
    assert_eq!(block["modes"]["schedule"]["executions"], 200);
    for count in ["executions", "aborts", "waits", "validations"] {
        assert!(block["modes"]["block-stm"][count].is_u64(), "{count} is missing");
        assert_eq!(block["modes"]["sequential"].get(count), None);
    }
    assert_eq!((&report["threads"], ran.err.as_str()), (&json!(3), ""));
}

#[test]
fn mode_prewarmed_gives_the_stock_output_on_slow_state_and_with_a_hook() {
    let command = "replay . --json --runs 1 --threads 4 --mode sequential,prewarmed";
    for flags in ["--db-latency-us 20", "--hook"] {
        let report = Scratch::block().run(&format!("{command} {flags}")).exits(0).json();
        assert_eq!(report["blocks"][0]["ok"], true);
        assert!(report["total_ms"]["prewarmed"].as_f64().unwrap() > 0.0);
    }
}

#[test]
fn fast_paths_can_be_turned_off_by_name() {
    let scratch = Scratch::block();
    let all =
        "inner-loop,transfers,hashes,blooms,deferred-proofs,curve-multiplication,intrinsic-gas";
    let ran = scratch.run(&format!("replay . --runs 1 --without {all}")).exits(0);
    assert_contains(&ran.out, &["1 of 1 ok"]);
    scratch.run("replay . --without gas").refuses(&["gas", "inner-loop"]);
}

#[test]
fn the_table_has_a_total_and_says_what_is_not_checked() {
    let ran = Scratch::block().run("replay . --runs 2").exits(0);
    assert_contains(
        &ran.out,
        &["sequential ms", "block-stm ms", "speed-up", "ok; not checked: state root", "1 of 1 ok"],
    );
}

#[test]
fn a_folder_of_blocks_runs_in_order_of_number_and_goes_on_after_a_bad_one() {
    let scratch = Scratch::new();
    scratch.copy_block_to("10");
    scratch.copy_block_to("9");
    scratch.write("README.md", "not a block");
    scratch.edit("9/block.json", |block| block["gasUsed"] = json!(1));
    let report = scratch.replay().exits(1).json();
    assert_eq!([&report["blocks"][0]["ok"], &report["blocks"][1]["ok"]], [false, true]);
}

#[test]
fn a_tampered_header_is_named_with_both_values() {
    let real = header(&Scratch::block());
    for (key, field) in [
        ("receiptsRoot", "receipts root"),
        ("transactionsRoot", "transactions root"),
        ("withdrawalsRoot", "withdrawals root"),
        ("sha3Uncles", "ommers hash"),
        ("hash", "block hash"),
    ] {
        let message = mismatch(BLOCK, |block| block[key] = json!(WRONG));
        let real = real[key].as_str().unwrap();
        assert_contains(&message, &[&format!("{field} is {WRONG}, but should be {real}")]);
    }
    assert_contains(&mismatch(BLOCK, |b| b["gasUsed"] = json!("0x5")), &["gas used is 5, but"]);
    let zeros = json!(format!("0x{}", "00".repeat(256)));
    assert_contains(&mismatch(BLOCK, |b| b["logsBloom"] = zeros), &["logs bloom is"]);
    assert_contains(&mismatch(BLOCK, |b| b["baseFeePerGas"] = Value::Null), &["fee is missing"]);
}

#[test]
fn a_tampered_transaction_is_named() {
    let edit = |key: &str, value| mismatch(BLOCK, |block| block["transactions"][3][key] = value);
    assert_contains(&edit("value", json!("0x1234")), &["transaction 3: hash is"]);
    assert_contains(&edit("from", json!(Address::ZERO)), &["transaction 3: from is"]);
    assert_contains(&edit("r", json!("0x0")), &["transaction 3: the signature is invalid"]);
}

#[test]
fn a_transaction_that_the_state_does_not_allow_is_named() {
    let sender = header(&Scratch::block())["transactions"][0]["from"].clone();
    let message = mismatch(PRESTATE, |state| state[sender.as_str().unwrap()]["nonce"] = json!(77));
    assert_contains(&message, &["transaction 0: ", "77"]);
}

#[test]
fn ommers_given_by_hash_and_an_early_receipts_root_are_not_checked() {
    let scratch = Scratch::block();
    scratch.remove(HASHES);
    scratch.edit(BLOCK, |block| {
        let later = ["baseFeePerGas", "withdrawalsRoot", "blobGasUsed", "excessBlobGas"];
        for key in later.into_iter().chain(["parentBeaconBlockRoot", "withdrawals", "hash"]) {
            block[key] = Value::Null;
        }
        for (key, value) in [
            ("number", json!(100)),
            ("timestamp", json!(1)),
            ("gasUsed", json!(0)),
            ("logsBloom", json!(alloy_primitives::Bloom::ZERO)),
            ("transactions", json!([])),
            ("transactionsRoot", json!(alloy_consensus::EMPTY_ROOT_HASH)),
            ("uncles", json!([WRONG])),
            ("sha3Uncles", json!(WRONG)),
        ] {
            block[key] = value;
        }
    });
    let report = scratch.replay().exits(0).json();
    assert_eq!(
        report["blocks"][0]["not_checked"],
        json!(["receipts_root", "state_root", "ommers"])
    );
}

/// A block whose one transaction logs the hash of the block before its parent, which is `WRONG`.
fn block_that_reads_an_old_hash() -> Scratch {
    let (key, contract) = (B256::with_last_byte(1), Address::repeat_byte(0xcc));
    // LOG1(0, 0, BLOCKHASH(NUMBER - 2))
    let code = bytes!("60024303405f5fa1");
    let alloc = Alloc::from([
        (address_of(key), GenesisAccount::default().with_balance(U256::from(u64::MAX))),
        (contract, GenesisAccount::default().with_code(Some(code))),
    ]);
    let tx = TxEip1559 {
        chain_id: 1,
        gas_limit: 50_000,
        max_fee_per_gas: 1 << 32,
        to: contract.into(),
        ..TxEip1559::default()
    };
    let blockchain = builder::mainnet_ledger(&alloc);
    let mut world = blockchain.world().clone();
    world.set_block_hash(MAINNET_NUMBER - 2, WRONG);
    let mut blockchain =
        Blockchain::new(blockchain.chain().clone(), world, blockchain.head().inner().clone());
    builder::block_folder(&builder::mine(&mut blockchain, &[sign(tx, key)]).0, &alloc)
}

#[test]
fn a_block_hash_comes_from_the_input_and_never_defaults_to_zero() {
    let (scratch, key) = (block_that_reads_an_old_hash(), (MAINNET_NUMBER - 2).to_string());
    scratch.replay().refuses(&["block 20000000", &key, HASHES]);
    scratch.edit(HASHES, |hashes| hashes[&key] = json!(B256::ZERO));
    assert_contains(&scratch.replay().exits(1).err, &["logs bloom"]);
    scratch.edit(HASHES, |hashes| hashes[&key] = json!(WRONG));
    scratch.replay().exits(0);
}

#[test]
fn database_latency_falls_inside_the_timing() {
    let scratch = block_that_reads_an_old_hash();
    scratch.edit(HASHES, |hashes| hashes[(MAINNET_NUMBER - 2).to_string()] = json!(WRONG));
    let report = scratch.run("replay . --runs 1 --db-latency-us 5000 --json").exits(0).json();
    // At the least: the sender, the contract, its code and the hash.
    assert!(report["total_ms"]["sequential"].as_f64().unwrap() >= 20.0, "{report}");
}

#[test]
fn predictions_are_labelled_and_two_workers_are_also_measured() {
    let scratch = Scratch::mined("bin");
    let report = scratch.run("replay . --runs 1 --simulate 16,4 --json").exits(0).json();
    let teams = report["simulation"].as_array().unwrap();
    let labels: Value =
        teams.iter().map(|team| json!([team["workers"], team["simulated"]])).collect();
    assert_eq!(labels, json!([[2, false], [2, true], [4, true], [16, true]]));
    for mode in ["block-stm", "schedule"] {
        let blocks = report["blocks"].as_array().unwrap().iter();
        let ms: f64 =
            blocks.map(|block| block["simulation"][3]["ms"][mode].as_f64().unwrap()).sum();
        let speedup = report["total_ms"]["sequential"].as_f64().unwrap() / ms;
        assert!((teams[3]["speedup"][mode].as_f64().unwrap() / speedup - 1.0).abs() < 1e-9);
    }
    let table = scratch.run("replay . --runs 1 --simulate 64").exits(0).out;
    assert_eq!(
        (table.matches("x  simulated").count(), table.matches("x  measured").count()),
        (2, 1)
    );
    assert_eq!(scratch.replay().exits(0).json().get("simulation"), None);
    scratch.run("replay . --simulate 0").refuses(&["from 1 to 1024"]);
}

#[test]
fn a_hook_gets_the_same_calls_in_every_mode_and_a_serial_time_is_part_of_the_whole() {
    let scratch = Scratch::new();
    scratch.run("gen erc20 --txs 300 --out .").exits(0);
    scratch.run("mine .").exits(0);
    let command = "replay . --hook --runs 1 --mode sequential,block-stm,schedule,bal --json";
    let report = scratch.run(&format!("{command} --interleave 1")).exits(0).json();
    assert_eq!(report["hook"], true);
    for mode in ["block-stm", "schedule", "bal"] {
        assert!(report["blocks"][0]["modes"][mode]["folded_commits"].as_u64().unwrap() > 0);
    }
    let report = scratch.run(&format!("{command} --simulate 8")).exits(0).json();
    let eight = &report["simulation"][2];
    let [whole, serial, per_tx] = ["ms", "serial_ms", "serial_us_per_tx"]
        .map(|key| eight[key]["block-stm"].as_f64().unwrap());
    assert!(0.0 < serial && serial < whole, "{eight}");
    assert!((per_tx * 300.0 / (serial * 1e3) - 1.0).abs() < 1e-9);
}

#[test]
fn mode_factory_says_how_many_transactions_the_engine_served() {
    let scratch = Scratch::new();
    scratch.run("gen mixed --txs 90 --conflict 50 --out .").exits(0);
    scratch.run("mine . --block-txs 60").exits(0);
    let command = "replay . --hook --runs 1 --mode sequential,factory";
    for flags in ["--threads 1", "--threads 3", "--interleave 1", "--simulate 4"] {
        let report = scratch.run(&format!("{command} {flags} --json")).exits(0).json();
        let modes = [0, 1].map(|block| &report["blocks"][block]["modes"]);
        assert_eq!(modes.map(|modes| &modes["factory"]["served"]), [60, 30]);
        assert_eq!(modes[0]["sequential"].get("served"), None);
        let validations = modes[0]["factory"]["validations"].as_u64().unwrap();
        assert!(validations > 0 || flags != "--interleave 1");
    }
    assert_contains(&scratch.run(command).exits(0).out, &["served 90 of 90 transactions"]);
}

#[test]
fn lazy_storage_can_be_turned_off_and_the_json_has_the_size_of_the_schedule() {
    let scratch = Scratch::new();
    scratch.run("gen ballot --txs 12 --out .").exits(0);
    let schedules = ["", " --no-lazy-storage"].map(|flag| {
        scratch.run(&format!("mine . --force{flag}")).exits(0);
        let report = scratch.run("replay . --mode schedule --runs 1 --json").exits(0).json();
        let (mode, file) = (&report["blocks"][0]["modes"]["schedule"], "schedules/1.bin");
        assert_eq!(
            (&mode["edges"], &mode["bytes"]),
            (&json!(11), &json!(scratch.bytes(file).len()))
        );
        block_stm_evm::Schedule::from_bytes(&scratch.bytes(file), 12).unwrap()
    });
    assert_eq!(schedules.each_ref().map(|schedule| schedule.dependencies(11)), [[0], [10]]);
}

#[test]
fn the_json_has_the_size_of_the_access_list() {
    let scratch = Scratch::new();
    let [small, large] = [10, 20].map(|txs| {
        scratch.run(&format!("gen p2p --txs {txs} --conflict 0 --force --out .")).exits(0);
        scratch.run("mine .").exits(0);
        let report = scratch.run("replay . --mode bal --runs 1 --json").exits(0).json();
        report["blocks"][0]["modes"]["bal"]["bytes"].as_u64().unwrap()
    });
    // Each transfer adds two addresses, each with its changes.
    assert!((10 * 2 * 20..10 * 2 * 60).contains(&(large - small)), "{small}, {large}");
}

#[test]
fn a_genesis_file_gives_the_rules_of_a_block_folder() {
    let scratch = Scratch::block();
    let replay = |id: u64, fork: &str| {
        let config = json!({"chainId": id, "terminalTotalDifficulty": 0, fork: 0});
        scratch.write("rules.json", json!({"config": config}).to_string());
        scratch.run("replay . --runs 1 --genesis rules.json")
    };
    replay(1, "cancunTime").exits(0);
    assert_contains(&replay(5, "cancunTime").exits(1).err, &["chain ID"]);
    assert_contains(&replay(1, "shanghaiTime").exits(1).err, &["excess blob gas"]);
    scratch.run("replay . --genesis nowhere.json").refuses(&["nowhere.json"]);
}
