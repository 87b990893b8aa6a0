//! `blocktest`, and the import of a block that it rests on.

use crate::support::{Scratch, assert_contains, fixture, gzip, utf16};
use alloy_primitives::{B256, Bytes};
use chain_sim::{block, runner::Mode};
use clap::ValueEnum;
use serde_json::{Value, json};
use std::fs;

const NAME: &str = "transfers_Cancun";

fn text() -> String {
    fs::read_to_string(fixture("blocktest.json")).unwrap()
}

fn edited(edit: impl FnOnce(&mut Value)) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("test.json", text());
    scratch.edit("test.json", |file| edit(&mut file[NAME]));
    scratch
}

#[track_caller]
fn fails(edit: impl FnOnce(&mut Value), words: &[&str]) {
    let report = edited(edit).run("blocktest test.json --json").exits(1).json();
    assert_eq!(report[0]["pass"], false);
    assert_contains(report[0]["error"].as_str().unwrap(), words);
}

fn rlp(block: &Value) -> Bytes {
    serde_json::from_value(block["rlp"].clone()).unwrap()
}

fn with_wrong_state_root(valid: &Value) -> Value {
    let mut block = block::decode(&rlp(valid)).unwrap();
    block.header.state_root = B256::ZERO;
    json!({ "rlp": Bytes::from(alloy_rlp::encode(block)) })
}

#[test]
fn the_fixture_passes_in_every_mode() {
    let scratch = edited(|_| ());
    for mode in Mode::value_variants() {
        let arguments = format!("blocktest test.json --mode {mode} --threads 4 --interleave 1");
        let case = scratch.run(&format!("{arguments} --json")).exits(0).json()[0].take();
        assert_eq!(json!([case["name"], case["pass"], case["error"]]), json!([NAME, true, null]));
        assert_contains(&scratch.run(&arguments).exits(0).out, &["1 passed, 0 failed"]);
        let hooked = scratch.run(&format!("{arguments} --hook")).exits(0);
        assert_contains(&hooked.out, &["1 passed, 0 failed", ", --hook"]);
    }
}

#[test]
fn folders_are_searched_recursively_for_json_in_any_form() {
    let scratch = Scratch::new();
    scratch.write("a/b/one.json.gz", gzip(text().as_bytes()));
    scratch.write("two.JSON", utf16(&text(), u16::to_le_bytes));
    scratch.write("notes.txt", "not a test");
    scratch.write(".meta/index.json", "not a test");
    assert_eq!(scratch.run("blocktest . --json").exits(0).json().as_array().unwrap().len(), 2);
}

#[test]
fn a_path_without_tests_refuses() {
    let scratch = edited(|_| ());
    scratch.write("empty/none.json", "{}");
    scratch.write("state.json", r#"{"add": {"env": {}, "pre": {}}}"#);
    scratch.run("blocktest test.json empty").refuses(&["empty: found no blockchain tests"]);
    scratch.run("blocktest nowhere").refuses(&["nowhere"]);
    scratch.run("blocktest state.json").refuses(&["state.json: add: not a blockchain test"]);
}

#[test]
fn an_unknown_network_fails_its_case() {
    fails(|case| case["network"] = json!("Atlantis"), &["unknown network `Atlantis`", "Osaka"]);
}

#[test]
fn the_table_names_the_case_the_file_and_the_cause() {
    let ran = edited(|case| case["lastblockhash"] = json!(B256::ZERO)).run("blocktest .").exits(1);
    assert_contains(&ran.out, &[NAME, "test.json", "hash of the last block", "0 passed, 1 failed"]);
}

#[test]
fn a_block_must_be_judged_as_the_test_expects() {
    let expect =
        |place: usize, what| move |c: &mut Value| c["blocks"][place]["expectException"] = what;
    fails(expect(1, Value::Null), &["block 2 should be valid", "transaction 1: nonce"]);
    fails(expect(0, json!("SOMETHING")), &["block 1 should be refused with SOMETHING"]);
    fails(|c| c["blocks"][0] = with_wrong_state_root(&c["blocks"][0]), &["state root is 0x0000"]);
}

#[test]
fn an_invalid_block_leaves_the_chain_as_it_was() {
    let scratch = edited(|case| {
        let valid = &case["blocks"][0];
        let longer = Bytes::from([&rlp(valid)[..], &[0]].concat());
        let invalid =
            [with_wrong_state_root(valid), json!({"rlp": "0xc0"}), json!({"rlp": longer})];
        for mut block in invalid {
            block["expectException"] = json!("INVALID");
            case["blocks"].as_array_mut().unwrap().insert(0, block);
        }
    });
    scratch.run("blocktest test.json").exits(0);
}

#[test]
fn the_first_and_the_last_state_are_checked() {
    fn first_account(state: &mut Value) -> &mut Value {
        state.as_object_mut().unwrap().values_mut().next().unwrap()
    }
    fails(|c| first_account(&mut c["pre"])["nonce"] = json!(9), &["state root of `pre`"]);
    fails(|c| first_account(&mut c["postState"])["nonce"] = json!(9), &["nonce is", "should be 9"]);
    fails(
        |c| first_account(&mut c["postState"])["storage"]["0x99"] = json!(1),
        &["slot 0x99 is 0"],
    );
    fails(|c| c["postState"] = json!({}), &["it exists, but should not"]);
    fails(|c| c["postStateHash"] = json!(B256::ZERO), &["final state root"]);
}

#[test]
fn fixtures_of_other_kinds_are_skipped_and_the_rest_runs() {
    let scratch = edited(|_| ());
    scratch.write("other/engine.json", r#"{"payloads": {"engineNewPayloads": [], "pre": {}}}"#);
    scratch.write("other/state.json", r#"{"add": {"env": {}, "pre": {}, "transaction": {}}}"#);
    assert_contains(&scratch.run("blocktest .").exits(0).out, &["1 passed, 0 failed", "2 skipped"]);
    scratch.run("blocktest other").refuses(&["found no blockchain tests", "Engine API"]);
}

#[test]
fn an_amsterdam_test_needs_no_blob_entries_for_the_forks_that_it_leaves_out() {
    let entry = json!({"target": "0x0e", "max": "0x15", "baseFeeUpdateFraction": "0xb24b3f"});
    let blobs = json!({"BPO1": entry, "BPO2": entry, "Amsterdam": entry});
    let scratch = edited(|case| {
        case["network"] = json!("Amsterdam");
        case["config"] = json!({"chainid": "0x01", "blobSchedule": blobs});
    });
    // The file is read, and its Cancun block is then judged by Amsterdam's rules.
    assert_contains(&scratch.run("blocktest test.json").exits(1).out, &["block 1 should be valid"]);
}

#[test]
fn the_flags_of_geths_evm_are_understood() {
    let scratch = edited(|_| ());
    scratch.edit("test.json", |file| file["broken"] = json!({"blocks": 7}));
    let report =
        scratch.run("--verbosity 100 blocktest --trace --run ^tr.*n$ test.json").exits(0).json();
    assert_eq!(json!([report[0]["name"], report[0]["pass"], report[1]]), json!([NAME, true, null]));
    scratch.run("blocktest --run nothing test.json").refuses(&["match --run"]);

    scratch.edit("test.json", |file| file[NAME]["lastblockhash"] = json!(B256::ZERO));
    let failed = scratch.run("blocktest --run transfers test.json").exits(1);
    assert_contains(&failed.err, &[NAME, "hash of the last block"]);

    let version = scratch.run("-v").exits(0);
    assert!(version.out.starts_with("evm version ") && version.err.is_empty());
    let help = scratch.run("t8n --help").exits(0).out;
    assert_contains(&help, &["London", "Paris", "Shanghai", "Osaka", "BPO1ToBPO2AtTime15k"]);
}
