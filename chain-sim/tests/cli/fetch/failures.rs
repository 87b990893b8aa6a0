//! Each failure has its own message, prints no key, and leaves nothing behind.

use super::{
    fetch,
    mock::{KEYS, Mock, Reply, THE_BLOCK, TRACE},
};
use crate::support::{Scratch, assert_contains};
use alloy_primitives::B256;
use serde_json::{Value, json};
use std::time::{Duration, Instant};

const BLOCK: &str = "eth_getBlockByNumber";

/// Has every call of `method` answered by `reply`, and says how many there were.
#[track_caller]
fn fails(method: &'static str, reply: fn() -> Reply, options: &str, words: &[&str]) -> usize {
    let (mock, scratch) = (Mock::start(move |m, _, _| (m == method).then(reply)), Scratch::new());
    mock.fetch(&scratch, options).refuses(words);
    assert_eq!(scratch.list("."), [""; 0]);
    mock.calls(method)
}

fn error(code: i64, message: &str) -> Reply {
    Reply::Error(code, message.to_owned())
}

#[test]
fn an_unknown_block_is_named() {
    assert_eq!(fails(BLOCK, || Reply::Result(Value::Null), "", &["not have block 20000000"]), 1);
}

#[test]
fn pruned_state_is_told_from_a_missing_debug_api() {
    let archive = &["use an archive node"];
    assert_eq!(fails(TRACE, || error(-32000, "historical state is not available"), "", archive), 1);
    assert_eq!(fails(TRACE, || error(-32002, "No state available for block 7"), "", archive), 1);
    fails(TRACE, || error(-32000, "old data not available due to pruning"), "", archive);
    fails("eth_getBalance", || error(-32000, "missing trie node 5f3a"), "", archive);
    fails(BLOCK, || error(4444, "pruned history unavailable"), "", archive);

    let api = &["does not offer the `debug` API"];
    assert_eq!(fails(TRACE, || error(-32601, "no such thing"), "", api), 1);
    let forbidden = || Reply::Http(403, "", r#"{"error": "Method not allowed"}"#.to_owned());
    fails(TRACE, forbidden, "", api);
}

#[test]
fn a_key_that_the_node_echoes_is_hidden() {
    fails(BLOCK, || error(-32000, &format!("bad key {}", KEYS.join(" "))), "", &["key *** ***"]);
    fails("eth_chainId", || Reply::Result(json!(KEYS[1])), "", &["not usable", "***"]);
    fails(BLOCK, || Reply::Http(401, "", KEYS[1].to_owned()), "", &["401", "its key"]);
    let scratch = Scratch::new();
    for url in ["ws://127.0.0.1/path-secret", "path-secret", "http:///path-secret"] {
        let ran = fetch(&scratch, url, "--block 1 --out out");
        assert!(!ran.err.contains("path-secret"));
        ran.refuses(&["http://"]);
    }
}

#[test]
fn a_redirect_is_not_followed() {
    assert_eq!(
        fails(BLOCK, || Reply::Http(307, "location: /\r\n", String::new()), "", &["307"]),
        1
    );
}

#[test]
fn retries_are_bounded() {
    let busy = || Reply::Http(503, "retry-after: 0\r\n", String::new());
    assert_eq!(fails(BLOCK, busy, "--retries 3", &["on try 4", "503"]), 4);
    assert_eq!(fails(TRACE, || Reply::CutOff, "--retries 1", &["on try 2", "connection"]), 2);
    fails(BLOCK, || Reply::Silence, "--retries 1 --timeout 1", &["on try 2", "no reply in time"]);
    let for_a_day = || Reply::Http(429, "retry-after: 86400\r\n", String::new());
    assert_eq!(fails(BLOCK, for_a_day, "", &["asks to wait 86400 s"]), 1);
}

#[test]
fn a_rate_limit_is_waited_out() {
    let mock = Mock::start(|method, _, earlier| match (method, earlier) {
        (TRACE, 0) => Some(Reply::Http(429, "retry-after: 2\r\n", String::new())),
        ("eth_chainId", 0) => Some(error(-32005, "limit exceeded")),
        _ => None,
    });
    let (scratch, start) = (Scratch::new(), Instant::now());
    assert_contains(&mock.fetch(&scratch, "").exits(0).err, &["rate", "again in 2s"]);
    assert!(start.elapsed() >= Duration::from_secs(2));
    assert_eq!((mock.calls(TRACE), mock.calls("eth_chainId")), (2, 2));
}

#[test]
fn a_reply_that_makes_no_sense_is_refused() {
    fails(BLOCK, || Reply::Http(200, "", "<html>".to_owned()), "", &["not valid JSON"]);
    fails(BLOCK, || Reply::Http(200, "", "[".repeat(100_000)), "", &["recursion limit"]);
    fails(BLOCK, || Reply::Http(200, "", "[]".to_owned()), "", &["neither"]);
    fails(BLOCK, || Reply::Result(json!(7)), "", &["expected an object"]);
    fails(TRACE, || Reply::Result(json!([])), "", &["each of 200 transactions"]);
    let timed_out = || Reply::Result(json!(vec![json!({"error": "execution timeout"}); 200]));
    assert_eq!(fails(TRACE, timed_out, "--retries 1", &["execution timeout"]), 2);
}

#[test]
fn a_reorganisation_meanwhile_is_noticed() {
    let mock = Mock::start(|method, params, _| {
        let again = method == BLOCK && *params == json!([THE_BLOCK["number"], false]);
        again.then(|| Reply::Result(json!({"hash": B256::ZERO, "parentHash": B256::ZERO})))
    });
    let scratch = Scratch::new();
    mock.fetch(&scratch, "").refuses(&["reorganised"]);
    assert_eq!(scratch.list("."), [""; 0]);
}

#[test]
fn a_folder_with_files_is_left_alone() {
    let (mock, scratch) = (Mock::start(|_, _, _| None), Scratch::new());
    scratch.write("out/notes", "mine");
    mock.fetch(&scratch, "").refuses(&["out already exists"]);
    assert_eq!((scratch.list("out").len(), mock.calls(BLOCK)), (1, 0));

    scratch.remove("out/notes");
    mock.fetch(&scratch, "").exits(0);
    assert_eq!(scratch.list("."), ["out"]);
    scratch.run("fetch --block 1 --out other").refuses(&["--rpc"]);
}

#[test]
fn a_block_that_is_altered_or_does_not_replay_is_not_saved() {
    let altered = || {
        let mut block = THE_BLOCK.clone();
        block["transactions"][3]["value"] = json!("0x12345");
        Reply::Result(block)
    };
    fails(BLOCK, altered, "", &["does not match its own hashes", "transaction 3"]);
    fails("eth_getBalance", || Reply::Result(json!("0x0")), "", &["does not replay"]);
}
