//! What the tracer leaves out or shows too late is taken from the parent's state.

use super::mock::{self, Mock, NUMBER, Reply, THE_BLOCK, THE_STATE, TRACE};
use crate::support::Scratch;
use alloy_eips::eip4788::{BEACON_ROOTS_ADDRESS, BEACON_ROOTS_CODE};
use alloy_primitives::{B256, U256};
use serde_json::{Value, json};

const ONE: &str = "0x1111111111111111111111111111111111111111";
const TWO: &str = "0x2222222222222222222222222222222222222222";

fn fetched(mock: &Mock, file: &str) -> Value {
    let scratch = Scratch::new();
    mock.fetch(&scratch, "").exits(0);
    serde_json::from_str(&scratch.read(&format!("out/{file}"))).unwrap()
}

#[test]
fn the_folder_replays_and_has_the_256_ancestors() {
    let (mock, scratch) = (Mock::start(|_, _, _| None), Scratch::new());
    let report = mock.fetch(&scratch, "--json").exits(0).json();
    assert_eq!((&report["hash"], &report["txs"]), (&THE_BLOCK["hash"], &json!(200)));
    scratch.run("replay out --runs 1").exits(0);
    let hashes: Value = serde_json::from_str(&scratch.read("out/blockhashes.json")).unwrap();
    let expected = (NUMBER - 256..NUMBER).map(|n| (n.to_string(), mock::ancestor_hash(n)));
    assert_eq!(hashes, Value::Object(expected.collect()));
}

#[test]
fn an_account_that_an_earlier_transaction_made_is_not_in_the_prestate() {
    let (old, account) = THE_STATE.as_object().unwrap().iter().next().unwrap();
    let slots = json!({"0x1": "0x2"});
    let late = json!({
        ONE: {"balance": "0x5"},
        TWO: {"nonce": 1, "code": "0x00", "storage": slots},
        old: account,
    });
    let mock = Mock::start(move |method, _, _| {
        (method == TRACE).then(|| mock::traces(&[json!({}), late.clone()]))
    });
    let state = fetched(&mock, "prestate.json");
    assert_eq!([ONE, TWO, old].map(|address| state.get(address).is_some()), [false, false, true]);
}

#[test]
fn the_target_of_a_delegation_is_added() {
    let mock = Mock::start(|method, params, _| match method {
        TRACE => Some(mock::traces(&[json!({ONE: {"code": format!("0xef0100{}", &TWO[2..])}})])),
        "eth_getCode" if params[0] == TWO => Some(Reply::Result(json!("0x6001"))),
        _ => None,
    });
    assert_eq!(fetched(&mock, "prestate.json")[TWO]["code"], "0x6001");
}

#[test]
fn a_system_contract_has_its_slots_from_before_the_system_call() {
    let contract = format!("{BEACON_ROOTS_ADDRESS:#x}");
    let word = |number: u64| B256::from(U256::from(number)).to_string();
    let slot = mock::number(&THE_BLOCK["timestamp"]) % 8191;
    let seen = json!({&contract: {"nonce": 1, "storage": {word(slot): THE_BLOCK["timestamp"]}}});
    let address = contract.clone();
    let mock = Mock::start(move |method, params, _| match method {
        TRACE => Some(mock::traces(std::slice::from_ref(&seen))),
        "eth_getCode" if params[0] == address => Some(Reply::Result(json!(BEACON_ROOTS_CODE))),
        "eth_getStorageAt" if params[0] == address => Some(Reply::Result(json!("0x7"))),
        _ => None,
    });
    let account = &fetched(&mock, "prestate.json")[&contract];
    assert_eq!(account["code"], json!(BEACON_ROOTS_CODE));
    assert_eq!(account["storage"], json!({word(slot): word(7), word(slot + 8191): word(7)}));
}

#[test]
fn ommers_are_saved_as_headers_with_their_miners() {
    let mock = Mock::start(|method, params, earlier| {
        let mut block = THE_BLOCK.clone();
        match (method, earlier) {
            ("eth_getBlockByNumber", 0) => block["uncles"] = json!([B256::ZERO]),
            ("eth_getUncleByBlockHashAndIndex", 0) => block["miner"] = json!(ONE),
            ("eth_getBalance", _) if params[0] == ONE => block = json!("0x9"),
            _ => return None,
        }
        Some(Reply::Result(block))
    });
    let scratch = Scratch::new();
    mock.fetch(&scratch, "").exits(0);
    let read = |name| serde_json::from_str::<Value>(&scratch.read(name)).unwrap();
    assert_eq!(read("out/block.json")["uncles"][0]["miner"], ONE);
    assert_eq!(read("out/prestate.json")[ONE]["balance"], "0x9");
}
