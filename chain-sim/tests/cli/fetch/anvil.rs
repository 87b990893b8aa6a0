//! Blocks that a real anvil mined, fetched from it and replayed.

use super::{fetch, mock::read_message};
use crate::support::{Scratch, assert_contains, fixture};
use alloy_primitives::{Address, B256};
use serde_json::{Value, json};
use std::{
    env, fs,
    io::{self, BufRead, BufReader, Write},
    net::TcpStream,
    process::{Child, Command, Stdio},
    thread,
};

/// If this is set, a missing anvil fails the tests.
const REQUIRED: &str = "REQUIRE_ANVIL";

struct Anvil {
    process: Child,
    address: String,
}

impl Anvil {
    /// A node that starts from `genesis.json` in `scratch`, and mines only when told to.
    fn start(scratch: &Scratch, fork: &str) -> Option<Self> {
        let program = fixture("../contracts/node_modules/.bin/anvil");
        if !Command::new(&program).arg("--version").output().is_ok_and(|ran| ran.status.success()) {
            assert!(env::var_os(REQUIRED).is_none(), "{REQUIRED} is set, but anvil does not run");
            // Unlike `eprintln!`, this gets past the harness's capture.
            let note = format!(
                "SKIPPED: fetch from anvil on {fork}; it needs `npm --prefix contracts ci`\n"
            );
            io::stderr().write_all(note.as_bytes()).unwrap();
            return None;
        }
        let process = Command::new(program)
            .current_dir(scratch.path())
            .args(["--host", "127.0.0.1", "--port", "0", "--cache-path", "cache"])
            .args(["--init", "genesis.json", "--hardfork", fork, "--order", "fifo"])
            .args(["--no-mining", "--disable-pool-balance-checks"])
            .stdout(Stdio::piped())
            .spawn();
        let mut anvil = Self { process: process.unwrap(), address: String::new() };
        let mut lines = BufReader::new(anvil.process.stdout.take().unwrap()).lines();
        let address = |line: String| Some(line.strip_prefix("Listening on ")?.trim().to_owned());
        anvil.address = lines.find_map(|line| address(line.unwrap())).expect("anvil ended early");
        thread::spawn(move || lines.map_while(Result::ok).count());
        Some(anvil)
    }

    fn call(&self, method: &str, params: Value) -> Value {
        let body = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        let (body, mut stream) = (body.to_string(), TcpStream::connect(&self.address).unwrap());
        let head = "POST / HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json";
        write!(stream, "{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len()).unwrap();
        let mut reply = read_message(&mut BufReader::new(stream)).unwrap().unwrap();
        assert_eq!(reply["error"], Value::Null, "{method}");
        reply["result"].take()
    }

    fn url(&self) -> String {
        format!("http://{}", self.address)
    }
}

impl Drop for Anvil {
    /// The process is npm's launcher. It hands SIGTERM on to anvil, which SIGKILL would orphan.
    fn drop(&mut self) {
        let kill = format!("kill {}", self.process.id());
        let _ = Command::new("sh").args(["-c", &kill]).status().and_then(|_| self.process.wait());
    }
}

#[test]
fn blocks_of_a_workload_replay_with_the_genesis_of_their_chain() {
    let scratch = Scratch::new();
    scratch.run("gen mixed --txs 60 --conflict 50 --out .").exits(0);
    let Some(anvil) = Anvil::start(&scratch, "cancun") else { return };
    for (index, line) in scratch.read("txs.hex").lines().enumerate() {
        anvil.call("eth_sendRawTransaction", json!([line]));
        if index % 30 == 29 {
            anvil.call("evm_mine", json!([]));
        }
    }
    anvil.call("evm_mine", json!([]));
    for (block, txs) in [("1", 30), ("0x2", 30), ("latest", 0)] {
        let ran =
            fetch(&scratch, &anvil.url(), &format!("--block {block} --out all/{block} --json"));
        assert_eq!(ran.exits(0).json()["txs"], txs);
    }
    let report = scratch.run("replay all --genesis genesis.json --runs 1 --json").exits(0).json();
    assert_eq!(report["blocks"].as_array().unwrap().len(), 3);
    scratch.run("replay all --runs 1").exits(1);

    fetch(&scratch, &anvil.url(), "--block 4 --out none").refuses(&["not have block 4"]);
    fetch(&scratch, &anvil.url(), "--block 0 --out none").refuses(&["genesis"]);
}

#[test]
fn a_prague_block_with_a_delegation_and_an_old_hash_replays() {
    let scratch = Scratch::new();
    let mut alloc: Value =
        serde_json::from_slice(&fs::read(fixture("t8n/alloc.json")).unwrap()).unwrap();
    let (delegating, target) = (Address::repeat_byte(0x11), Address::repeat_byte(0x22));
    alloc[delegating.to_string()] =
        json!({"balance": "0x1", "code": format!("0xef0100{target:x}")});
    // log1(0, 0, blockhash(sub(number(), 7)))
    alloc[target.to_string()] = json!({"balance": "0x0", "code": "0x60074303405f5fa1"});
    let config = json!({"chainId": 31337, "terminalTotalDifficulty": 0, "pragueTime": 0});
    let genesis = json!({"config": config, "gasLimit": "0x1c9c380", "alloc": alloc});
    scratch.write("genesis.json", genesis.to_string());
    let Some(anvil) = Anvil::start(&scratch, "prague") else { return };

    anvil.call("anvil_mine", json!([9]));
    let from = anvil.call("eth_accounts", json!([]))[0].take();
    anvil.call("anvil_setBalance", json!([from, "0xffffffffffffffffff"]));
    anvil.call("evm_mine", json!([]));
    let tx = json!({"from": from, "to": delegating, "gas": "0x20000"});
    let hash = anvil.call("eth_sendTransaction", json!([tx]));
    anvil.call("evm_mine", json!([]));
    let topic = &anvil.call("eth_getTransactionReceipt", json!([hash]))["logs"][0]["topics"][0];
    assert!(topic.is_string() && *topic != json!(B256::ZERO));

    assert_contains(
        &fetch(&scratch, &anvil.url(), "--block 11 --out b").exits(0).out,
        &["--genesis"],
    );
    scratch.run("replay b --genesis genesis.json --runs 1").exits(0);
}
