//! `run`.

use crate::support::{Scratch, assert_contains};
use block_stm_contracts::Workload;
use serde_json::{Value, json};

fn number(value: &Value) -> u64 {
    value.as_u64().unwrap()
}

#[test]
fn a_chain_with_rivals_and_every_cheat_ends_where_the_stock_executor_does() {
    let scratch = Scratch::new();
    let ran = scratch.run("run --blocks 40 --block-txs 16 --faults --out live --json").exits(0);
    let summary = ran.json();
    assert_eq!(ran.err, "");
    assert_eq!((&summary["ok"], &summary["blocks"]), (&json!(true), &json!(40)));

    let cheats = summary["cheats"].as_array().unwrap();
    assert_eq!(cheats.len(), 5);
    for cheat in cheats {
        assert!(number(&cheat["tried"]) > 0, "{cheat}");
        assert_eq!(cheat["refusals"], 3 * number(&cheat["tried"]), "{cheat}");
    }
    for (threads, validator) in (1..).zip(summary["validators"].as_array().unwrap()) {
        assert_eq!(validator["threads"], threads);
        assert_eq!(validator["head"], summary["head"]);
        assert_eq!(validator["imported"], 40 + number(&summary["rival_blocks"]));
        assert!(number(&validator["reorgs"]) > 0);
        let heights = number(&summary["snapshot_depth"]) + 1;
        assert!(number(&validator["most_snapshots"]) <= 2 * heights);
    }
    assert!(number(&summary["validators"][0]["returned"]) > 0);
    assert!(number(&summary["replaced"]) > 0);
    let books = &summary["transactions"];
    assert_eq!(books["submitted"], number(&books["included"]) + number(&books["pending"]));
    assert!(number(&books["included"]) > 40 * 12);

    assert_eq!(scratch.list("live"), ["chain.rlp", "genesis.json", "schedules"]);
    let validated = scratch.run("validate live --json").exits(0).json();
    for key in ["blocks", "head", "state_root", "txs"] {
        assert_eq!(validated[key], summary[key], "{key}");
    }
}

#[test]
fn every_workload_runs_with_faults_on_both_miners() {
    for workload in Workload::ALL {
        for miner in ["ordered", "locking"] {
            let case = format!("--workload {workload} --miner {miner} --threads 2");
            let arguments = format!("run {case} --blocks 12 --block-txs 8 --faults --json");
            let summary = Scratch::new().run(&arguments).exits(0).json();
            assert!(number(&summary["txs"]) > 40, "{case}: {summary}");
        }
    }
}

#[test]
fn blocks_too_small_for_a_cheat_go_without_it() {
    for size in [1, 2] {
        let arguments = format!("run --workload airdrop --blocks 30 --block-txs {size} --faults");
        assert_contains(&Scratch::new().run(&arguments).exits(0).out, &["Ended at block 30"]);
    }
}

#[test]
fn the_seed_decides_the_chain_and_threads_and_validators_do_not() {
    let head = |options: &str| {
        let ran = Scratch::new().run(&format!("run --blocks 15 --block-txs 12 --json {options}"));
        ran.exits(0).json()["head"].clone()
    };
    let first = head("--seed 1 --threads 1 --validators 1");
    assert_eq!(head("--seed 1 --threads 4 --validators 4"), first);
    assert_ne!(head("--seed 2"), first);
}

#[test]
fn only_force_replaces_a_saved_chain() {
    let scratch = Scratch::mined("json");
    let before = (scratch.list("."), scratch.bytes("chain.rlp"));
    scratch.run("run --out .").refuses(&["chain.rlp", "--force"]);
    scratch.run("run --out chain.rlp").refuses(&["cannot write chain.rlp"]);
    assert_eq!((scratch.list("."), scratch.bytes("chain.rlp")), before);

    let ran = scratch.run("run --blocks 2 --block-txs 1 --out . --force").exits(0);
    assert_contains(&ran.out, &["Ended at block 2, and every check holds", "0 lost"]);
    assert_eq!(scratch.list("schedules"), ["1.bin", "2.bin"]);
    assert_eq!(scratch.run("validate . --json").exits(0).json()["blocks"], 2);
}

#[test]
fn numbers_out_of_range_are_refused() {
    for option in ["--blocks 0", "--validators 0", "--validators 33", "--block-txs 10001"] {
        Scratch::new().run(&format!("run {option}")).refuses(&[&option[..8]]);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_the_run_with_its_checks_and_saves_the_chain() {
    use crate::support::Ran;
    use std::{
        process::{Command, Stdio},
        thread,
        time::Duration,
    };
    let scratch = Scratch::new();
    let mut command =
        scratch.command("run --blocks 1000000 --block-txs 4 --faults --out live --json");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // The folder is made once the signal is being caught.
    while !scratch.path().join("live").exists() && child.try_wait().unwrap().is_none() {
        thread::sleep(Duration::from_millis(10));
    }
    let kill = format!("kill -INT {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    let summary = Ran::from(child.wait_with_output().unwrap()).exits(0).json();
    assert_eq!((&summary["ok"], &summary["interrupted"]), (&json!(true), &json!(true)));
    assert_eq!(scratch.run("validate live --json").exits(0).json()["head"], summary["head"]);
}
