//! `demo`.

use crate::support::{Scratch, assert_contains};

#[test]
fn the_demo_needs_no_input_and_leaves_no_file() {
    let scratch = Scratch::new();
    let table = scratch.run("demo").exits(0).out;
    assert_contains(&table, &["sequential", "miner", "validator", "mixed, 15% conflict"]);
    assert!(scratch.list(".").is_empty());
}

#[test]
fn the_validator_runs_each_transaction_once_and_speed_ups_follow_from_the_times() {
    let report = Scratch::new().run("demo --threads 2 --json").exits(0).json();
    let blocks = report["blocks"].as_array().unwrap();
    assert!(!blocks.is_empty());
    for block in blocks {
        assert_eq!(block["modes"]["validator"]["executions"], block["txs"]);
        let figure = |mode: &str, key: &str| block["modes"][mode][key].as_f64().unwrap();
        for mode in ["miner", "validator"] {
            let ratio = figure("sequential", "ms") / figure(mode, "ms");
            assert!((ratio / figure(mode, "speedup") - 1.0).abs() < 1e-9, "{block}");
        }
    }
}
