//! `chain-sim t8n`. `fixtures/t8n/expected.json` holds what `ethereum-spec-evm t8n` gives.

use crate::support::{Ran, Scratch, assert_contains, fixture, gzip, utf16};
use serde_json::{Value, json};
use std::fs::{self, File};

const TO_STDOUT: &str = "--output.alloc stdout --output.result stdout --output.body stdout";
const COINBASE: &str = "0xbebebebebebebebebebebebebebebebebebebebe";

pub(crate) fn inputs() -> Scratch {
    let scratch = Scratch::new();
    for name in ["alloc.json", "env.json", "txs.json"] {
        scratch.write(name, fs::read(fixture("t8n").join(name)).unwrap());
    }
    scratch
}

fn t8n(scratch: &Scratch, options: &str) -> Value {
    scratch.run(&format!("t8n {TO_STDOUT} {options}")).exits(0).json()
}

fn rejected(output: &Value) -> Value {
    let list = output["result"]["rejected"].as_array().into_iter().flatten();
    list.map(|entry| entry["index"].clone()).collect()
}

#[track_caller]
fn fails(scratch: &Scratch, options: &str, status: i32, word: &str) {
    assert_contains(&scratch.run(&format!("t8n {options}")).exits(status).err, &[word]);
    assert!(!scratch.list(".").contains(&"result.json".to_owned()));
}

#[test]
fn every_fork_gives_the_result_of_the_specification() {
    let expected = fs::read(fixture("t8n/expected.json")).unwrap();
    let (expected, scratch) = (serde_json::from_slice::<Value>(&expected).unwrap(), inputs());
    for (fork, expected) in expected.as_object().unwrap() {
        let reward = &expected["reward"];
        for flags in ["--threads 1", "--threads 4", "--interleave 1"] {
            let output =
                t8n(&scratch, &format!("--state.fork {fork} --state.reward {reward} {flags}"));
            assert_eq!(rejected(&output), expected["rejected"], "{fork} {flags}");
            for (key, value) in expected["result"].as_object().unwrap() {
                assert_eq!(&output["result"][key], value, "{key} of {fork} {flags}");
            }
        }
    }
}

#[test]
fn the_outputs_can_be_the_next_inputs() {
    let scratch = inputs();
    let options = "--state.fork Prague --output.basedir a/b --output.body txs.rlp";
    assert_eq!(scratch.run(&format!("t8n {options}")).exits(0).out, "");
    assert_eq!(scratch.list("a/b"), ["alloc.json", "result.json", "txs.rlp"]);
    let mut first: Value = serde_json::from_str(&scratch.read("a/b/result.json")).unwrap();
    first.as_object_mut().unwrap().remove("rejected").unwrap();
    assert_eq!(t8n(&scratch, "--state.fork Prague --input.txs a/b/txs.rlp")["result"], first);

    scratch.write("txs.json", "[]");
    let next = t8n(&scratch, "--state.fork Shanghai --input.alloc a/b/alloc.json");
    assert_eq!(next["result"]["stateRoot"], first["stateRoot"]);
}

#[test]
fn standard_input_gives_the_same_as_files() {
    let scratch = inputs();
    let expected = t8n(&scratch, "--state.fork Cancun");
    let piped = |bytes: Vec<u8>| {
        scratch.write("piped", bytes);
        let inputs = "--input.alloc=stdin --input.env=stdin --input.txs=stdin";
        let mut command = scratch.command(&format!("t8n --state.fork=Cancun {inputs} {TO_STDOUT}"));
        let stdin = File::open(scratch.path().join("piped")).unwrap();
        Ran::from(command.stdin(stdin).output().unwrap()).exits(0).json()
    };
    let [alloc, env, txs] = ["alloc.json", "env.json", "txs.json"].map(|name| scratch.read(name));
    let text = format!(r#"{{"alloc": {alloc}, "env": {env}, "txs": {txs}}}"#);
    assert_eq!(piped(gzip(&utf16(&text, u16::to_le_bytes))), expected);
    let text = format!(r#"{{"alloc": {alloc}, "env": {env}, "txsRlp": {}}}"#, expected["body"]);
    assert_eq!(piped(text.into())["alloc"], expected["alloc"]);
    fails(&scratch, "--input.env stdin", 10, "stdin");
}

#[test]
fn an_entry_that_is_no_signed_transaction_is_rejected_alone() {
    let scratch = inputs();
    scratch.edit("txs.json", |txs| {
        *txs = json!([txs[1], txs[0]]);
        txs[0]["secretKey"].take();
    });
    let output = t8n(&scratch, "");
    assert_eq!(
        (rejected(&output), &output["result"]["receipts"][0]["status"]),
        (json!([0]), &json!("0x1"))
    );

    let body = alloy_primitives::hex::decode(output["body"].as_str().unwrap()).unwrap();
    let with_junk = [&[body[0], body[1] + 1, 0xc0], &body[2..]].concat();
    scratch.write("txs.json", alloy_primitives::hex::encode(with_junk));
    let again = t8n(&scratch, "");
    assert_eq!((rejected(&again), &again["alloc"]), (json!([0]), &output["alloc"]));
}

#[test]
fn a_legacy_transaction_is_signed_for_the_chain_unless_told_otherwise() {
    let scratch = inputs();
    scratch.edit("txs.json", |txs| {
        *txs = json!([txs[0]]);
        txs[0]["protected"].take();
    });
    let output = t8n(&scratch, "--state.chainid 5");
    assert_eq!(rejected(&output), json!([]));
    assert_eq!(rejected(&t8n(&scratch, "--state.fork Homestead")), json!([0]));
    scratch.write("txs.json", output["body"].to_string());
    assert_eq!(rejected(&t8n(&scratch, "--state.chainid 6")), json!([0]));
}

#[test]
fn the_reward_goes_to_the_miner_and_the_ommers() {
    let (scratch, ommer) = (inputs(), "0x0000000000000000000000000000000000000abc");
    scratch.write("txs.json", "[]");
    scratch.edit("env.json", |env| env["ommers"] = json!([{"delta": 2, "address": ommer}]));
    let balances = |options| {
        let alloc = &t8n(&scratch, options)["alloc"];
        json!([alloc[COINBASE]["balance"], alloc[ommer]["balance"]])
    };
    assert_eq!(balances("--state.reward 128"), json!(["0x84", "0x60"]));
    assert_eq!(balances("--state.reward 0x80 --state.fork Paris"), json!(["0x84", "0x60"]));
    assert_eq!(balances("--state.reward 0"), json!([null, null]));
    assert_eq!(balances("--state.reward 0 --state.fork Frontier"), json!(["0x0", "0x0"]));
    assert_eq!(balances("--state.reward -1 --state.fork Frontier"), json!([null, null]));
}

#[test]
fn a_change_of_fork_takes_effect_at_its_block() {
    let scratch = inputs();
    scratch.write("txs.json", "[]");
    for (number, fee) in [(4, Value::Null), (5, json!("0x3b9aca00")), (6, json!("0x6e"))] {
        scratch.edit("env.json", |env| env["currentNumber"] = json!(number));
        assert_eq!(
            t8n(&scratch, "--state.fork BerlinToLondonAt5")["result"]["currentBaseFee"],
            fee
        );
    }
}

#[test]
fn each_failure_has_the_status_that_geth_gives_it() {
    let scratch = inputs();
    for flag in ["--trace", "--trace.memory", "--trace.tracer callTracer", "--opcode.count x"] {
        fails(&scratch, flag, 3, "not supported");
    }
    for fork in ["Constantinople", "London+3855", "LondonToBerlinAt5", "LondonToDaoAt5"] {
        fails(&scratch, &format!("--state.fork {fork}"), 3, fork);
    }
    fails(&scratch, "--input.alloc nowhere", 11, "nowhere");
    fails(&scratch, "--output.basedir env.json", 11, "cannot write");
    scratch.write("broken", "{");
    fails(&scratch, "--input.env broken", 10, "not valid JSON");
    scratch.write("broken", r#""0xc501""#);
    fails(&scratch, "--input.txs broken", 12, "RLP");

    for (fork, key, value, status) in [
        ("Cancun", "currentNumber", Value::Null, 10),
        ("Cancun", "blockHashes", Value::Null, 4),
        ("Cancun", "parentBaseFee", Value::Null, 3),
        ("Cancun", "parentGasLimit", json!(0), 3),
        ("Cancun", "currentRandom", Value::Null, 3),
        ("Cancun", "currentDifficulty", json!(1), 3),
        ("Cancun", "withdrawals", Value::Null, 3),
        ("Cancun", "parentBeaconBlockRoot", Value::Null, 3),
        ("Berlin", "parentDifficulty", Value::Null, 3),
        ("Berlin", "parentTimestamp", json!(1000), 3),
        ("Berlin", "ommers", json!([{"delta": 9, "address": COINBASE}]), 10),
    ] {
        let scratch = inputs();
        scratch.edit("env.json", |env| env[key] = value);
        fails(&scratch, &format!("--state.fork {fork}"), status, key);
    }
    scratch.edit("env.json", |env| env["currentNumber"] = json!(u64::MAX));
    fails(&scratch, "", 3, "256 bits");

    // The contract of EIP-7002 now fails, which no block may let it do.
    let scratch = inputs();
    let contract = format!("{:#x}", alloy_eips::eip7002::WITHDRAWAL_REQUEST_PREDEPLOY_ADDRESS);
    scratch.edit("alloc.json", |alloc| alloc[contract]["code"] = json!("0xfe"));
    fails(&scratch, "--state.fork Prague", 2, "withdrawal");
}

#[test]
fn a_rejection_begins_with_geths_words() {
    let scratch = inputs();
    scratch.edit("txs.json", |txs| *txs = json!([txs[0], txs[0]]));
    let error = t8n(&scratch, "--state.fork Prague")["result"]["rejected"][0]["error"].take();
    assert!(error.as_str().unwrap().starts_with("nonce too low"), "{error}");
}

#[test]
fn without_block_hashes_the_access_list_has_no_call_of_the_history_contract() {
    let scratch = inputs();
    scratch.write("txs.json", "[]");
    scratch.edit("env.json", |env| env["slotNumber"] = json!("0x1"));
    scratch.edit("alloc.json", |alloc| {
        let chain =
            block_stm_evm::ChainSpec::at_fork(1, alloy_hardforks::EthereumHardfork::Amsterdam);
        for address in block_stm_evm::verify::request_contract_addresses(&chain, 0) {
            alloc[format!("{address:#x}")] = json!({"balance": "0x0", "code": "0x00"});
        }
    });
    let history = format!("{:#x}", alloy_eips::eip2935::HISTORY_STORAGE_ADDRESS);
    let lists_it = || {
        let list = t8n(&scratch, "--state.fork Amsterdam")["result"]["blockAccessList"].take();
        list.to_string().contains(&history[2..])
    };
    assert!(lists_it());
    scratch.edit("env.json", |env| env["blockHashes"] = Value::Null);
    assert!(!lists_it());
}
