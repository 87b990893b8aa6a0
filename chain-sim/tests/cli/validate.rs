//! `validate`, and the stored schedules in `replay`.

use crate::support::{Scratch, assert_contains, fixture, gzip, utf16};
use alloy_primitives::B256;
use chain_sim::{block::SignedBlock, chain_folder::ChainFolder};
use serde_json::{Value, json};

/// Asserts that block 2 is refused for a fault of `kind`, with block 1 as the head.
#[track_caller]
fn stops_at_block_2(scratch: &Scratch, flags: &str, kind: &str, words: &[&str]) {
    let ran = scratch.run(&format!("validate . --json {flags}")).exits(1);
    let report = ran.json();
    assert_eq!((&report["valid"], &report["blocks"]), (&json!(false), &json!(1)));
    assert_eq!(report["head"], json!(blocks(scratch)[0].header.hash_slow()));
    assert_eq!((&report["error"]["kind"], &report["error"]["block"]), (&json!(kind), &json!(2)));
    assert_contains(report["error"]["message"].as_str().unwrap(), words);
    assert_contains(&ran.err, &[&["block 2: "], words].concat());
}

/// Asserts that block 2's schedule is refused, and that the chain is valid with `--fallback`.
#[track_caller]
fn bad_schedule(scratch: &Scratch, words: &[&str]) {
    stops_at_block_2(scratch, "", "schedule", words);
    let ran = scratch.run("validate . --fallback --json").exits(0);
    let report = ran.json();
    assert_eq!((&report["blocks"], &report["error"]), (&json!(3), &Value::Null));
    assert_eq!(report["fallbacks"][0]["block"], 2);
    assert_contains(&ran.err, &[&["warning: block 2: "], words].concat());
}

fn blocks(scratch: &Scratch) -> Vec<SignedBlock> {
    ChainFolder(scratch.path()).read_blocks(B256::ZERO).unwrap().map_while(Result::ok).collect()
}

fn encode(blocks: &[SignedBlock]) -> Vec<u8> {
    blocks.iter().flat_map(alloy_rlp::encode).collect()
}

#[test]
fn the_golden_chain_stays_valid() {
    let scratch = Scratch::new();
    for flags in ["--threads 1", "--threads 8", "--interleave 1"] {
        let mut command = scratch.command(&format!("validate --json {flags}"));
        let output = command.arg(fixture("chain")).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!((&report["blocks"], &report["txs"]), (&json!(3), &json!(48)));
    }
}

#[test]
fn a_missing_or_damaged_schedule_is_the_schedules_fault() {
    let (scratch, name) = (Scratch::mined("bin"), "schedules/2.bin");
    let mut bytes = scratch.bytes(name);
    scratch.write(name, &bytes[..bytes.len() - 5]);
    bad_schedule(&scratch, &["2.bin", "cut off"]);
    bytes[10] ^= 1;
    scratch.write(name, bytes);
    bad_schedule(&scratch, &["2.bin", "checksum"]);
    scratch.write(name, scratch.bytes("schedules/3.bin"));
    bad_schedule(&scratch, &["it is for block"]);
    scratch.remove(name);
    bad_schedule(&scratch, &["missing", "2.bin"]);
    assert_contains(&scratch.run("validate .").exits(1).out, &["Block 2", "--fallback"]);
}

#[test]
fn an_edited_json_schedule_is_refused() {
    let (scratch, name) = (Scratch::mined("json"), "schedules/2.json");
    let honest = scratch.read(name);
    for (pointer, value, words) in [
        ("/deps/4", json!([]), "transaction 4 must wait for transaction 3"),
        ("/deps/4", json!([5]), "not before it"),
        ("/deps", json!([[]]), "covers 1 transactions"),
        ("/version", json!(99), "version 99"),
    ] {
        scratch.write(name, &honest);
        scratch.edit(name, |schedule| *schedule.pointer_mut(pointer).unwrap() = value);
        bad_schedule(&scratch, &[words]);
    }
    scratch.write(name, &honest[..honest.len() / 2]);
    bad_schedule(&scratch, &["2.json", "EOF"]);
}

#[test]
fn a_json_schedule_may_be_in_any_encoding_or_gzipped() {
    let scratch = Scratch::mined("json");
    let [one, two, three] = [1, 2, 3].map(|block| scratch.read(&format!("schedules/{block}.json")));
    scratch.write("schedules/1.json", format!("\u{feff}{}", one.replace(',', ",\r\n")));
    scratch.write("schedules/2.json", utf16(&two, u16::to_le_bytes));
    scratch.remove("schedules/3.json");
    scratch.write("schedules/3.json.gz", gzip(three.as_bytes()));
    assert_eq!(scratch.run("validate . --json").exits(0).json()["blocks"], 3);
}

#[test]
fn a_schedule_in_both_forms_must_be_the_same() {
    let scratch = Scratch::mined("bin");
    scratch.write("schedules/2.json", Scratch::mined("json").bytes("schedules/2.json"));
    scratch.run("validate .").exits(0);
    scratch.edit("schedules/2.json", |schedule| schedule["deps"][4] = json!([]));
    bad_schedule(&scratch, &["2.bin and 2.json differ"]);
}

#[test]
fn a_tampered_block_is_the_blocks_fault_with_or_without_fallback() {
    let scratch = Scratch::mined("bin");
    let honest = blocks(&scratch);
    let refused = |edit: fn(&mut SignedBlock), words| {
        let mut blocks = honest.clone();
        edit(&mut blocks[1]);
        scratch.write("chain.rlp", encode(&blocks));
        stops_at_block_2(&scratch, "", "block", &[words]);
        stops_at_block_2(&scratch, "--fallback", "block", &[words]);
    };
    refused(|block| block.header.state_root = B256::ZERO, "state root");
    refused(|block| block.header.gas_used += 1, "gas used");
    refused(|block| block.header.parent_hash = B256::ZERO, "parent hash");
    refused(|block| block.body.transactions.truncate(7), "transactions root");
}

#[test]
fn the_blocks_before_the_damage_to_a_chain_are_accepted() {
    let scratch = Scratch::mined("bin");
    let (mut whole, second) = (scratch.bytes("chain.rlp"), encode(&blocks(&scratch)[..1]).len());
    scratch.write("chain.rlp", &whole[..second + 100]);
    stops_at_block_2(&scratch, "", "block", &["chain.rlp", "cut off"]);
    whole[second] = 0;
    scratch.write("chain.rlp", &whole);
    stops_at_block_2(&scratch, "--fallback", "block", &["chain.rlp", "corrupt"]);
    scratch.write("chain.rlp", &whole[..second]);
    assert_contains(&scratch.run("validate .").exits(0).err, &["block 2 has a schedule"]);
    scratch.write("chain.rlp", []);
    scratch.run("validate .").refuses(&["holds no blocks"]);
    scratch.remove("chain.rlp");
    scratch.run("validate .").refuses(&["has no chain.rlp"]);
}

#[test]
fn the_dump_has_each_blocks_transactions_receipts_and_changes() {
    let scratch = Scratch::mined("bin");
    let report = scratch.run("validate . --dump").exits(0).json();
    let (last, text) = (&report["dump"]["blocks"][2], scratch.read("txs.hex"));
    assert_eq!(last["transactions"], json!(text.lines().skip(16).collect::<Vec<_>>()));
    assert_eq!(last["header"]["stateRoot"], report["state_root"]);
    assert_eq!(last["receipts"][7]["cumulativeGasUsed"], last["header"]["gasUsed"]);
    let auction = last["receipts"][7]["logs"][0]["address"].as_str().unwrap();
    assert!(!last["changes"][auction]["storage"].as_object().unwrap().is_empty());
}

#[test]
fn replay_takes_the_stored_schedule_and_makes_a_missing_one() {
    let scratch = Scratch::mined("json");
    let replay = |modes| scratch.run(&format!("replay . --runs 1 --mode {modes}"));
    scratch.edit("schedules/2.json", |schedule| schedule["deps"][4] = json!([]));
    for modes in ["schedule", "sequential,schedule"] {
        assert_contains(&replay(modes).exits(1).err, &["block 2: ", "transaction 4 must wait"]);
    }
    scratch.write("schedules/2.json", "{");
    assert_contains(&replay("schedule").exits(1).err, &["block 2: bad schedule", "2.json"]);
    replay("sequential,block-stm").exits(0);
    scratch.remove("schedules/2.json");
    assert_contains(&replay("schedule").exits(0).out, &["3 of 3 ok"]);
}
