//! `mine`.

use crate::support::{Scratch, assert_contains};
use block_stm_contracts::{Params, Workload, streams};
use chain_sim::chain_folder::ChainFolder;
use serde_json::{Value, json};
use std::num::NonZeroUsize;

fn column(list: &Value, key: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[key].clone()).collect()
}

/// Twelve transfers by one sender, and their lines.
fn airdrop() -> (Scratch, Vec<String>) {
    let scratch = Scratch::new();
    scratch.run("gen airdrop --txs 12 --out .").exits(0);
    let lines = scratch.read("txs.hex").lines().map(str::to_owned).collect();
    (scratch, lines)
}

#[test]
fn every_workload_gives_the_same_bytes_at_any_thread_count_and_the_stock_state_root() {
    for workload in Workload::ALL {
        for conflict in [0, 15, 50, 100] {
            let (scratch, case) = (Scratch::new(), format!("{workload} --conflict {conflict}"));
            scratch.run(&format!("gen {case} --txs 60 --out .")).exits(0);
            let outputs = [1, 2, 8].map(|threads| {
                let mined = scratch.run(&format!("mine . --force --json --threads {threads}"));
                let mined = mined.exits(0).json();
                assert_eq!(column(&mined["blocks"], "txs"), json!([60]), "{case}");
                let report = scratch.run(&format!("validate . --json --threads {threads}"));
                let report = report.exits(0).json();
                assert_eq!(report["head"], mined["blocks"][0]["hash"], "{case}");
                assert_eq!(report["executions"], 60, "{case}");
                (scratch.bytes("chain.rlp"), scratch.bytes("schedules/1.bin"))
            });
            assert!(outputs.iter().all(|output| *output == outputs[0]), "{case}");
            let stock = scratch.run("replay . --mode sequential --runs 1 --json").exits(0).json();
            assert_eq!(stock["blocks"][0]["not_checked"], json!([]), "{case}");
        }
    }
}

#[test]
fn every_workload_mines_under_locks_and_gives_the_stock_state_root() {
    for workload in Workload::ALL {
        for conflict in [15, 100] {
            let scratch = Scratch::new();
            scratch.run(&format!("gen {workload} --conflict {conflict} --txs 60 --out .")).exits(0);
            // With a seed, every transaction is sure to run under locks.
            for flags in ["--threads 1", "--threads 2", "--threads 8", "--interleave 2"] {
                let case = format!("{workload} at {conflict}%, {flags}");
                let mine = format!("mine . --miner locking --force --json {flags}");
                let mined = scratch.run(&mine).exits(0).json();
                assert_eq!(mined["miner"], "locking");
                assert_eq!(column(&mined["blocks"], "txs"), json!([60]), "{case}");
                let report = scratch.run("validate . --json --threads 2").exits(0).json();
                assert_eq!(report["head"], mined["blocks"][0]["hash"], "{case}");
                assert_eq!(report["executions"], 60, "{case}");
                let stock = scratch.run("replay . --mode sequential --runs 1 --json");
                assert_eq!(stock.exits(0).json()["blocks"][0]["not_checked"], json!([]), "{case}");
            }
        }
    }
}

#[test]
fn the_locking_miner_carries_what_does_not_fit_over_to_the_next_block() {
    let scratch = Scratch::new();
    scratch.run("gen mixed --conflict 50 --txs 100 --out .").exits(0);
    let report = scratch.run("mine . --miner locking --threads 4 --block-txs 30 --json").exits(0);
    assert_eq!(column(&report.json()["blocks"], "txs"), json!([30, 30, 30, 10]));
    assert_eq!(scratch.run("validate . --json").exits(0).json()["blocks"], 4);
}

#[test]
fn there_are_as_many_blocks_as_the_limits_call_for() {
    let (scratch, _) = airdrop();
    let report = scratch.run("mine . --block-txs 5 --json").exits(0).json();
    assert_eq!(column(&report["blocks"], "txs"), json!([5, 5, 2]));
    assert_eq!(scratch.list("schedules"), ["1.bin", "2.bin", "3.bin"]);

    scratch.run("gen p2p --txs 10 --conflict 100 --out . --force").exits(0);
    scratch.edit("genesis.json", |genesis| genesis["gasLimit"] = json!(4 * 21_000));
    let report = scratch.run("mine . --json").exits(0).json();
    assert_eq!(column(&report["blocks"], "txs"), json!([4, 4, 2]));
    assert_eq!(scratch.run("validate . --json").exits(0).json()["blocks"], 3);
}

#[test]
fn a_candidate_that_is_left_out_is_reported_with_its_line_and_reason() {
    let (scratch, lines) = airdrop();
    // Line 2 is blank, line 6 repeats line 3, and line 7 follows a gap in the nonces.
    let text = [&lines[0], "", &lines[1], &lines[2], &lines[3], &lines[1], &lines[5]].join("\r\n");
    scratch.write("txs.hex", text);
    let ran = scratch.run("mine . --block-txs 2 --json").exits(0);
    assert_eq!(column(&ran.json()["blocks"], "txs"), json!([2, 2]));
    assert_eq!(column(&ran.json()["left_out"], "line"), json!([6, 7]));
    assert_contains(&ran.err, &["line 6 is left out: it is already in the pool"]);
    assert_contains(&ran.err, &["line 7 is left out: nonce 6 too high, expected 5"]);
    scratch.run("validate .").exits(0);
}

#[test]
fn candidates_that_fit_no_block_leave_one_empty_block() {
    let (scratch, _) = airdrop();
    scratch.edit("genesis.json", |genesis| genesis["gasLimit"] = json!(30_000));
    let ran = scratch.run("mine .").exits(0);
    assert_contains(&ran.out, &["Mined 0 of 12"]);
    assert_contains(&ran.err, &["line 12 is left out: it exceeds the block's gas limit"]);
    assert_eq!(scratch.run("validate . --json").exits(0).json()["blocks"], 1);
}

#[test]
fn only_force_replaces_a_chain_and_it_leaves_no_stale_schedule() {
    let scratch = Scratch::mined("bin");
    let before = scratch.bytes("chain.rlp");
    scratch.run("mine .").refuses(&["chain.rlp", "--force"]);
    assert_eq!(scratch.bytes("chain.rlp"), before);
    scratch.remove("chain.rlp");
    scratch.run("mine .").refuses(&["1.bin", "--force"]);

    scratch.write("schedules/notes.json", "{}");
    scratch.run("mine . --force --schedule-format json").exits(0);
    assert_eq!(scratch.list("schedules"), ["1.json", "notes.json"]);
    assert_eq!(scratch.list("."), ["chain.rlp", "genesis.json", "schedules", "txs.hex"]);
}

#[test]
fn bad_input_leaves_the_old_chain_even_with_force() {
    let scratch = Scratch::mined("bin");
    let transactions = scratch.read("txs.hex");
    scratch.write("txs.hex", transactions.clone() + "0xnonsense\n");
    scratch.run("mine . --force").refuses(&["txs.hex", "line 25"]);
    scratch.remove("txs.hex");
    scratch.run("mine . --force").refuses(&["has no txs.hex"]);
    scratch.run("mine nowhere").refuses(&["nowhere"]);
    assert_eq!(scratch.run("validate . --json").exits(0).json()["blocks"], 3);

    scratch.write("txs.hex", transactions);
    scratch.edit("genesis.json", |genesis| genesis["timestamp"] = json!(u64::MAX));
    scratch.run("mine . --force").refuses(&["block 1", "timestamp"]);
}

#[test]
fn the_pool_replaces_by_fee_and_holds_what_a_later_base_fee_admits() {
    const GWEI: u128 = 1_000_000_000;
    let (genesis, mut streams) =
        streams(Workload::Airdrop, &Params::new(4), NonZeroUsize::MIN).unwrap();
    let calls: Vec<_> = streams.remove(0).take(3).collect();
    // The base fee is 0.875 gwei in block 1, and falls by nearly an eighth with each block.
    let offers = [(0, 1, GWEI), (0, 2, GWEI), (0, 2, 2 * GWEI), (1, 1, GWEI * 8 / 10), (2, 1, 1)];
    let txs = offers.map(|(call, tip, max_fee)| calls[call].sign(tip, max_fee).unwrap());
    let scratch = Scratch::new();
    let folder = ChainFolder(scratch.path());
    folder.stage_genesis(&genesis).unwrap().commit(false).unwrap();
    folder.stage_transactions(&txs).unwrap().commit(false).unwrap();

    let ran = scratch.run("mine . --json").exits(0);
    assert_eq!(column(&ran.json()["blocks"], "txs"), json!([1, 1]));
    assert_eq!(column(&ran.json()["left_out"], "line"), json!([1, 3, 5]));
    assert_contains(&ran.err, &["line 2 replaces it", "pays as much or more", "basefee"]);

    let sender = format!("{:#x}", txs[0].signer());
    scratch.edit("genesis.json", |genesis| genesis["alloc"][&sender]["nonce"] = json!("0x9"));
    let ran = scratch.run("mine . --force").exits(0);
    assert_contains(&ran.err, &["line 5 is left out: nonce 3 too low, expected 9"]);
}

#[test]
fn invalid_candidates_take_no_room_in_a_block() {
    let scratch = Scratch::new();
    scratch.run("gen p2p --txs 12 --out .").exits(0);
    let candidates = ChainFolder(scratch.path()).read_transactions().unwrap();
    scratch.edit("genesis.json", |genesis| {
        for candidate in &candidates[..7] {
            genesis["alloc"][format!("{:#x}", candidate.tx.signer())]["balance"] = json!("0x1");
        }
    });
    let report = scratch.run("mine . --block-txs 2 --json").exits(0).json();
    assert_eq!(column(&report["blocks"], "txs"), json!([2, 2, 1]));
    assert_eq!(column(&report["left_out"], "line"), json!([1, 2, 3, 4, 5, 6, 7]));
}
