//! `blocktest`, and the import of a block that it rests on.

use crate::support::{Scratch, assert_contains, fixture, gzip, utf16};
use alloy_primitives::{B256, Bytes};
use chain_sim::{block, mode::Mode};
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
