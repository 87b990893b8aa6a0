//! The figures of blocks that are small enough to work out by hand.

use super::{STORE, analyze, calls, key, mined, transaction, write_block};
use crate::builder::address_of;
use crate::support::{BLOCK, Scratch, assert_contains, fixture};
use alloy_primitives::Bytes;
use block_stm_evm::RecoveredTx;
use serde_json::{Value, json};

fn block_of(transactions: &[RecoveredTx]) -> Value {
    let scratch = Scratch::new();
    write_block(&scratch, ".", transactions, "");
    analyze(&scratch, "")
}

/// Each hot key's slot, and the limit without it.
fn ranking(block: &Value) -> Value {
    let keys = block["hot_keys"].as_array().unwrap().iter();
    keys.map(|hot| json!([hot["slot"], hot["max_speedup_without"]])).collect()
}

#[test]
fn the_top_key_is_the_one_that_gains_most_and_not_the_one_with_the_most_edges() {
    // Slot 1 chains the first four. Slot 2 joins that chain to another four, on slots 3 to 5.
    let chain = [[1, 11], [1, 12], [1, 13], [1, 2], [2, 3], [3, 4], [4, 5], [5, 14]];
    let block = block_of(&calls(&[&chain[..], &[[15, 16], [17, 18]]].concat()));
    assert_eq!([&block["edges"], &block["independent"]], [7, 2]);
    assert_eq!(block["max_speedup"], 10.0 / 8.0);
    assert_eq!(block["critical_path"]["txs"], json!([0, 1, 2, 3, 4, 5, 6, 7]));
    let expected =
        json!([["0x2", 2.5], ["0x1", 2.0], ["0x3", 2.0], ["0x4", 10.0 / 6.0], ["0x5", 10.0 / 7.0]]);
    assert_eq!(ranking(&block), expected);
    let top = &block["hot_keys"][0];
    assert_eq!([&top["address"], &top["txs"]], [&json!(STORE), &json!([3, 4])]);
    assert_eq!([&top["gain"], &block["hot_contracts"][0]["max_speedup_without"]], [2.0, 10.0]);
}

#[test]
fn an_edge_that_two_keys_cause_outlasts_the_removal_of_one() {
    let block = block_of(&calls(&[[1, 2]; 4]));
    assert_eq!([&block["edges"], &block["max_speedup"]], [&json!(3), &json!(1.0)]);
    assert_eq!(ranking(&block), json!([["0x1", 1.0], ["0x2", 1.0]]));
    let top = &block["hot_keys"][0];
    assert_eq!(top["shared_with"], json!([{"address": STORE, "slot": "0x2"}]));
    assert_eq!(top["max_speedup_without_all"], 4.0);
}

#[test]
fn an_edge_that_the_schedule_leaves_out_as_implied_comes_back() {
    // The last call needs slot 2 of the first, which the chain on slot 1 implies.
    let block = block_of(&calls(&[[1, 2], [1, 11], [1, 12], [1, 2]]));
    assert_eq!(block["edges"], 3);
    assert_eq!(ranking(&block), json!([["0x1", 2.0], ["0x2", 1.0]]));
}

#[test]
fn payments_have_no_edges_and_their_conflicts_are_counted_by_kind() {
    let pay = |(from, nonce, to)| transaction(from, nonce, address_of(key(to)), 1, Bytes::new());
    let block = block_of(
        &[(0, 0, 10), (0, 1, 11), (0, 2, 12), (1, 0, 13), (2, 0, 13), (3, 0, 14)].map(pay),
    );
    assert_eq!([&block["edges"], &block["max_speedup"]], [&json!(0), &json!(6.0)]);
    assert_eq!(block["hot_keys"], json!([]));
    let commuted = &block["commuted"];
    for (kind, conflicts, limit) in
        [("fees", 5, 1.0), ("nonces", 2, 2.0), ("balances", 1, 3.0), ("lazy_slots", 0, 6.0)]
    {
        assert_eq!(commuted[kind]["conflicts"], conflicts, "{kind}");
        assert_eq!(commuted[kind]["max_speedup_if_kept"], limit, "{kind}");
    }
    let sender = json!([{"address": address_of(key(0)), "slot": null, "conflicts": 2}]);
    assert_eq!(commuted["nonces"]["keys"], sender);
}

#[test]
fn lazy_storage_turns_the_chain_of_a_ballot_into_a_star() {
    let scratch = mined("ballot --txs 20 --conflict 0");
    let (lazy, eager) = (analyze(&scratch, ""), analyze(&scratch, "--no-lazy-storage"));
    let length = |block: &Value| block["critical_path"]["txs"].as_array().unwrap().len();
    assert_eq!([length(&lazy), length(&eager)], [2, 20]);
    assert_eq!([&lazy, &eager].map(|it| &it["commuted"]["lazy_slots"]["conflicts"]), [18, 0]);
    assert_eq!(lazy["commuted"]["lazy_slots"]["max_speedup_if_kept"], eager["max_speedup"]);
    assert_eq!(lazy["commuted"]["lazy_slots"]["keys"][0]["slot"], eager["hot_keys"][0]["slot"]);
}

#[test]
fn an_empty_block_has_no_edges_and_a_limit_of_one() {
    let block = block_of(&[]);
    assert_eq!([&block["edges"], &block["max_speedup"]], [&json!(0), &json!(1.0)]);
    assert_eq!(block["hot_keys"], json!([]));
}

#[test]
fn a_chain_gives_the_edges_that_its_miner_found_whatever_became_of_its_schedules() {
    let scratch = Scratch::new();
    scratch.run("gen mixed --txs 60 --conflict 50 --out .").exits(0);
    let mined = scratch.run("mine . --block-txs 20 --json").exits(0).json();
    scratch.write("schedules/2.bin", "damaged");
    let report = scratch.run("analyze . --runs 1 --threads 3 --json").exits(0).json();
    assert_eq!(report["blocks"].as_array().unwrap().len(), 3);
    for at in 0..3 {
        let block = &report["blocks"][at];
        for field in ["number", "hash", "edges"] {
            assert_eq!(block[field], mined["blocks"][at][field]);
        }
        let ms = |mode: &str| block["ms"][mode].as_f64().unwrap();
        let measured = block["measured"].as_f64().unwrap();
        assert!((measured * ms("block-stm") / ms("sequential") - 1.0).abs() < 1e-9);
        for cores in ["2", "4", "8", "16", "32", "64"] {
            assert!(block["predicted"][cores].as_f64().unwrap() > 0.0);
        }
        assert!(block["ceiling"].as_f64().unwrap() > 0.0);
    }
    assert_contains(
        &scratch.run("analyze . --runs 1").exits(0).out,
        &["limit", "ceiling", "Simulated"],
    );
}

#[test]
fn the_summary_of_one_block_names_its_limit_and_its_hot_key() {
    let scratch = Scratch::new();
    write_block(&scratch, ".", &calls(&[[1, 11], [1, 12], [2, 13]]), "");
    let out = scratch.run("analyze . --runs 1").exits(0).out;
    let key = format!("slot 0x1 of {STORE:#x}");
    assert_contains(
        &out,
        &["3 transactions", "Limit      1.50x", "Ceiling", "Simulated", "3.00x", &key],
    );
}

#[test]
fn the_table_of_many_blocks_names_what_is_in_the_way_of_each() {
    let scratch = Scratch::new();
    let blocks: [(&[[u8; 2]], &str); 5] = [
        (&[], "nothing"),
        (&[[1, 2], [3, 4]], "the size of transaction 0"),
        (&[[1, 11], [1, 12]], "slot 0x1 of 0x5e5e5e…5e5e"),
        (&[[1, 2], [1, 2]], "slot 0x1 of 0x5e5e5e…5e5e and 1 more"),
        (&[[1, 11], [1, 12], [2, 13], [2, 14]], "no key in particular"),
    ];
    for (folder, (slots, _)) in blocks.iter().enumerate() {
        write_block(&scratch, &folder.to_string(), &calls(slots), "");
    }
    let out = scratch.run("analyze . --runs 1").exits(0).out;
    let last_cells = out.lines().skip(1).take(5).filter_map(|row| row.rsplit("  ").next());
    assert_eq!(Vec::from_iter(last_cells), blocks.map(|(_, obstacle)| obstacle));
}

#[test]
fn an_invalid_block_is_reported_and_the_others_are_analysed() {
    let scratch = Scratch::new();
    for (folder, field) in [("1", "gasUsed"), ("2", "unused"), ("3", "timestamp")] {
        write_block(&scratch, folder, &calls(&[[1, 2]; 2]), "");
        // The first fails before its analysis, and the last on its hash, after it.
        scratch.edit(&format!("{folder}/{BLOCK}"), |block| block[field] = json!(1_717_200_024));
    }
    let ran = scratch.run("analyze . --runs 1 --json --html page.html").exits(1);
    let blocks = ran.json()["blocks"].take();
    assert_eq!([0, 1, 2].map(|at| &blocks[at]["ok"]), [false, true, false]);
    assert_eq!([0, 1, 2].map(|at| blocks[at]["edges"].as_u64()), [None, Some(1), None]);
    assert_contains(&ran.err, &["gas used is", "block hash is"]);
    assert_contains(&scratch.read("page.html"), &["This block is invalid", "gas used is"]);
}

#[test]
fn a_block_folder_runs_under_the_rules_of_the_genesis_given() {
    let scratch = Scratch::block();
    scratch.write("rules.json", std::fs::read(fixture("chain/genesis.json")).unwrap());
    let ran = scratch.run("analyze . --runs 1 --genesis rules.json").exits(1);
    assert_contains(&ran.err.to_lowercase(), &["chain id"]);
    scratch.edit("rules.json", |genesis| genesis["config"]["chainId"] = json!(1));
    assert_eq!(analyze(&scratch, "--genesis rules.json")["txs"], 200);
}
