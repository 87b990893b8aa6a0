//! Input that cannot be read gives status 2, the file and the cause.

use crate::support::{BLOCK, HASHES, PRESTATE, Scratch, gzip, utf16};
use alloy_primitives::B256;
use chain_sim::input::MAX_SIZE;
use serde_json::{Value, json};

const ACCOUNT: &str = "0x00000000000000000000000000000000000000aa";

#[track_caller]
fn refused(file: &str, content: impl AsRef<[u8]>, words: &[&str]) {
    let scratch = Scratch::block();
    scratch.write(file, content);
    scratch.replay().refuses(&[&[file], words].concat());
}

#[track_caller]
fn refused_block(edit: impl FnOnce(&mut Value), words: &[&str]) {
    let scratch = Scratch::block();
    scratch.edit(BLOCK, edit);
    scratch.replay().refuses(&[&[BLOCK], words].concat());
}

#[track_caller]
fn refused_account(fields: &str, words: &[&str]) {
    refused(PRESTATE, format!(r#"{{"{ACCOUNT}": {{{fields}}}}}"#), &[&[ACCOUNT], words].concat());
}

#[test]
fn a_path_without_blocks_refuses() {
    let scratch = Scratch::new();
    scratch.run("replay nowhere").refuses(&["nowhere"]);
    scratch.replay().refuses(&["found no block"]);
    scratch.copy_block_to("1");
    scratch.run("replay 1/block.json").refuses(&["give the folder"]);
    scratch.write("2/notes.txt", "");
    scratch.replay().refuses(&["2: found no block"]);
}

#[test]
fn a_missing_or_ambiguous_file_is_named() {
    for name in [BLOCK, PRESTATE] {
        let scratch = Scratch::block();
        scratch.remove(name);
        scratch.replay().refuses(&[&format!("has no {name}")]);
    }
    refused("block.json.gz", gzip(b"{}"), &["differ"]);
}

#[test]
fn bytes_that_are_not_json_are_refused() {
    refused(BLOCK, " \r\n", &["empty"]);
    refused(BLOCK, "{\n\"number\": ", &["not valid JSON", "line 2"]);
    refused(BLOCK, "{} {}", &["trailing characters"]);
    refused(BLOCK, "[".repeat(100_000), &["recursion limit"]);
    refused(BLOCK, b"{\n\"\xe9\": 1}", &["line 2", "not UTF-8"]);
    refused(BLOCK, &utf16("{}", u16::to_le_bytes)[..3], &["middle of a character"]);
    refused(BLOCK, b"{\0\0\0}\0\0\0", &["UTF-32"]);
    refused(BLOCK, &gzip(b"{}")[..15], &["gzip", "cut off"]);
}

#[test]
fn decompression_stops_at_the_stated_limit() {
    let mebibyte = gzip(&[b' '; 1 << 20]);
    refused(PRESTATE, mebibyte.repeat((MAX_SIZE >> 20) as usize + 1), &["limit of 512 MiB"]);
}

#[test]
fn a_failed_json_rpc_call_is_reported_as_such() {
    let failed = r#"{"jsonrpc": "2.0", "id": 1, "error": {"code": -32000, "message": "no trie"}}"#;
    refused(PRESTATE, failed, &["replied with an error", "no trie"]);
    refused(PRESTATE, r#"[{"txHash": "0x01", "error": "timeout"}]"#, &["timeout"]);
    refused(BLOCK, r#"{"jsonrpc": "2.0", "id": 1, "result": null}"#, &["no result"]);
}

#[test]
fn a_block_with_only_hashes_says_so() {
    refused_block(|b| b["transactions"] = json!([B256::ZERO]), &["only transaction hashes"]);
}

#[test]
fn a_bad_field_is_named_by_its_path() {
    refused(BLOCK, "[]", &["top level: expected an object, found a list"]);
    refused_block(|b| b["gasLimit"] = Value::Null, &["`gasLimit` is missing"]);
    refused_block(|b| b["stateRoot"] = json!("0x12"), &["stateRoot: expected 32 bytes"]);
    refused_block(|b| b["number"] = json!("0x10000000000000000"), &["number: ", "64 bits"]);
    refused_block(|b| b["transactions"][5]["gas"] = json!(true), &["transactions[5].gas: "]);
    refused_block(|b| b["transactions"][5]["input"] = json!("0x123"), &["input: ", "even number"]);
    refused_block(|b| b["transactions"][5]["type"] = json!("0x7e"), &["type 126"]);
    refused_block(|b| b["transactions"][0]["yParity"] = json!(2), &["parity is 2"]);
}

#[test]
fn a_number_is_never_rounded_or_guessed() {
    for balance in
        ["1e21", "9007199254740992.0", "1.5", "-1", r#""""#, r#""ff""#, r#""1_000""#, r#""0x0x1""#]
    {
        refused_account(&format!(r#""balance": {balance}"#), &["balance: expected"]);
    }
    refused_account(&format!(r#""balance": "0x1{}""#, "0".repeat(64)), &["256 bits"]);
}

#[test]
fn an_account_is_never_half_read() {
    refused_account(r#""ballance": "0x1""#, &["ballance: unknown field"]);
    refused_account(r#""nonce": 1, "nonce": 2"#, &["`nonce` is given twice"]);
    refused_account(r#""storage": {"0x1": "0x1", "0x01": "0x2"}"#, &["given twice"]);
    refused_account(r#""storage": {"slot": "0x1"}"#, &["slot: the key is not"]);
    refused_account(&format!(r#""codeHash": "{}""#, B256::repeat_byte(1)), &["`code` is missing"]);
    refused(PRESTATE, r#"{"0x12": {}}"#, &["0x12: the key is not an address"]);
    let upper = ACCOUNT.to_uppercase();
    refused(PRESTATE, format!(r#"{{"{ACCOUNT}": {{}}, "{upper}": {{}}}}"#), &["given twice"]);
    refused(PRESTATE, r#"{"pre": {}, "post": {}}"#, &["diffMode"]);
}

#[test]
fn block_hashes_must_fit_the_block() {
    refused(HASHES, json!({"latest": B256::ZERO}).to_string(), &["not a block number"]);
    refused(HASHES, json!({"19999999": B256::ZERO}).to_string(), &["expected the parent hash"]);
}
