//! What a tracer leaves out or shows wrongly is taken from the parent's state.

use super::mock::{self, Mock, NUMBER, Reply, THE_BLOCK, THE_STATE, TRACE};
use crate::support::{Scratch, assert_contains};
use alloy_consensus::{Header, proofs::calculate_ommers_root};
use alloy_eips::eip4788::{BEACON_ROOTS_ADDRESS, BEACON_ROOTS_CODE};
use alloy_primitives::{B256, U256};
use serde_json::{Value, json};

const ONE: &str = "0x1111111111111111111111111111111111111111";

/// The prestate of a folder that was fetched and replays.
fn fetched(mock: &Mock) -> Value {
    let scratch = Scratch::new();
    mock.fetch(&scratch, "").exits(0);
    scratch.run("replay out --runs 1").exits(0);
    serde_json::from_str(&scratch.read("out/prestate.json")).unwrap()
}

/// A node whose tracer shows each account after `spoil` has changed it.
fn tracing(spoil: fn(&mut Value)) -> Mock {
    let mut seen = THE_STATE.clone();
    seen.as_object_mut().unwrap().values_mut().for_each(spoil);
    assert_ne!(seen, *THE_STATE);
    Mock::start(move |method, _, _| {
        (method == TRACE).then(|| mock::traces(std::slice::from_ref(&seen)))
    })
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
fn no_fault_of_a_tracer_reaches_the_folder() {
    let right = fetched(&Mock::start(|_, _, _| None));
    let faults: [fn(&mut Value); 5] = [
        |account| account["balance"] = json!("0x1"),
        |account| account["nonce"] = json!(77),
        |account| account["storage"] = json!({}),
        |account| account["code"] = json!("0xfe"),
        |account| *account = json!({}),
    ];
    for (index, fault) in faults.into_iter().enumerate() {
        assert!(fetched(&tracing(fault)) == right, "fault {index}");
    }
    let made = json!({ONE: {"nonce": 1, "code": "0x00", "storage": {"0x1": "0x2"}}});
    let only_a_new_account = Mock::start(move |method, _, _| {
        (method == TRACE).then(|| mock::traces(&[json!({}), made.clone()]))
    });
    assert!(fetched(&only_a_new_account) == right);
    let crash = || Reply::Error(-32000, "method handler crashed".to_owned());
    assert!(fetched(&Mock::start(move |method, _, _| (method == TRACE).then(crash))) == right);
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
    let account = &fetched(&mock)[&contract];
    assert_eq!(account["code"], json!(BEACON_ROOTS_CODE));
    assert_eq!(account["storage"], json!({word(slot): word(7), word(slot + 8191): word(7)}));
}

#[test]
fn ommers_are_saved_as_headers_with_their_miners() {
    let ommer =
        Header { number: NUMBER - 1, beneficiary: ONE.parse().unwrap(), ..Header::default() };
    let header = Header {
        number: NUMBER,
        difficulty: U256::ONE,
        ommers_hash: calculate_ommers_root(std::slice::from_ref(&ommer)),
        ..Header::default()
    };
    let mut block = crate::builder::header_json(&header);
    (block["transactions"], block["uncles"]) = (json!([]), json!([ommer.hash_slow()]));
    let mock = Mock::start(move |method, params, _| {
        Some(Reply::Result(match method {
            "eth_chainId" => json!("0x2"),
            "eth_getBlockByNumber" if mock::number(&params[0]) == NUMBER => block.clone(),
            "eth_getUncleByBlockHashAndIndex" => crate::builder::header_json(&ommer),
            "eth_getBalance" if params[0] == ONE => json!("0x9"),
            _ => return None,
        }))
    });
    let scratch = Scratch::new();
    mock.fetch(&scratch, "").exits(0);
    let read = |name| serde_json::from_str::<Value>(&scratch.read(name)).unwrap();
    assert_eq!(read("out/block.json")["uncles"][0]["miner"], ONE);
    assert_eq!(read("out/prestate.json")[ONE]["balance"], "0x9");
}

#[test]
fn a_time_out_is_retried_and_the_tracer_is_given_the_time() {
    let mock = Mock::start(|method, params, earlier| {
        let is_late = method == TRACE && (earlier == 0 || params[1]["timeout"] != "77s");
        is_late.then(|| Reply::Error(-32002, "request timed out".to_owned()))
    });
    assert_contains(&mock.fetch(&Scratch::new(), "--timeout 77").exits(0).err, &["trying again"]);
    assert_eq!(mock.calls(TRACE), 2);
}
