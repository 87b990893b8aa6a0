//! `bench`, with `--quick`. No test depends on how long anything takes.

use crate::support::{Scratch, assert_contains};
use serde_json::Value;

fn items(list: &Value) -> &[Value] {
    let items = list.as_array().unwrap();
    assert!(!items.is_empty());
    items
}

#[track_caller]
fn assert_close(found: &Value, expected: f64) {
    assert!((found.as_f64().unwrap() / expected - 1.0).abs() < 1e-9, "{found} is not {expected}");
}

#[test]
fn every_suite_gives_a_table_json_and_a_plot_for_each_sweep() {
    let scratch = Scratch::new();
    let report = scratch.run("bench --quick --threads 2 --out out --json").exits(0).json();
    assert_eq!(report, serde_json::from_str::<Value>(&scratch.read("out/bench.json")).unwrap());
    let names: Vec<_> = items(&report["suites"]).iter().map(|suite| &suite["suite"]).collect();
    assert_eq!(
        names,
        [
            "thesis", "p2p", "gigagas", "latency", "scaling", "counters", "hostile", "growth",
            "proofs"
        ]
    );

    let tables = scratch.read("out/bench.txt");
    for suite in items(&report["suites"]) {
        for sweep in items(&suite["sweeps"]) {
            let (suite, name) = (suite["suite"].as_str().unwrap(), sweep["name"].as_str().unwrap());
            assert_contains(&tables, &[&format!("{suite}: {name}")]);
            let plot = scratch.read(&format!("out/{suite}-{name}.svg"));
            assert_contains(&plot, &["validator", "capacity", "</svg>"]);
            assert_eq!(plot.contains("locking-miner"), suite == "thesis");
            for case in items(&sweep["cases"]) {
                assert_contains(&plot, &[&format!("\n{}\n", case["label"].as_str().unwrap())]);
                let runs = case["modes"]["validator"]["executions"].as_u64().unwrap();
                let txs = case["txs"].as_u64().unwrap();
                // A run that has assumed a false proof is made again.
                let most = if case["label"] == "false-proofs" { 2 * txs } else { txs };
                assert!((txs..=most).contains(&runs), "{case}");
                assert!(case["capacity"].as_f64().unwrap() > 0.0);
                let ms = |mode: &str| case["modes"][mode]["ms"].as_f64().unwrap();
                for mode in ["block-stm", "miner", "validator"] {
                    assert_close(&case["modes"][mode]["speedup"], ms("sequential") / ms(mode));
                    assert!(case["modes"][mode]["busy_cores"].is_f64());
                }
            }
        }
    }

    for case in
        items(&report["suites"][2]["sweeps"]).iter().flat_map(|sweep| items(&sweep["cases"]))
    {
        assert!(case["gas_used"].as_u64().unwrap().abs_diff(5_000_000) < 200_000, "{case}");
    }
    if cfg!(target_os = "linux") {
        let scaling = &report["suites"][4];
        for row in items(&scaling["summary"]) {
            let mib = |key: &str| row[key]["large"].as_f64().unwrap();
            assert!(mib("peak_mib") > mib("added_mib"), "{row}");
        }
        assert_eq!(items(&scaling["endurance"]).last().unwrap()["blocks"], 100);
        let growth = &report["suites"][7];
        assert_eq!((items(&growth["summary"]).len(), items(&growth["files"]).len()), (7 * 5, 5));
        assert!(items(&growth["summary"]).iter().all(|row| row["peak_mib"]["large"].is_f64()));
    }
}

#[test]
fn the_thesis_summary_is_the_mean_of_each_sweep() {
    let report = Scratch::new().run("bench --quick --suite thesis --json").exits(0).json();
    let [suite] = items(&report["suites"]) else { panic!("{report}") };
    assert_eq!(items(&suite["summary"]).len(), 5);
    for row in items(&suite["summary"]) {
        for (mode, axis) in [
            ("miner", "conflict"),
            ("miner", "size"),
            ("locking-miner", "size"),
            ("validator", "size"),
        ] {
            let name = format!("{}-{axis}", row["workload"].as_str().unwrap());
            let sweep = items(&suite["sweeps"]).iter().find(|sweep| sweep["name"] == name).unwrap();
            let cases = items(&sweep["cases"]);
            let sum: f64 =
                cases.iter().map(|case| case["modes"][mode]["speedup"].as_f64().unwrap()).sum();
            assert_close(&row[mode][axis], sum / cases.len() as f64);
        }
    }
}

#[test]
fn a_wrong_suite_or_folder_is_refused_before_any_run() {
    let scratch = Scratch::new();
    scratch.run("bench --suite marathon").refuses(&["marathon", "gigagas"]);
    scratch.write("file", "");
    scratch.run("bench --out file").refuses(&["cannot write file"]);
}
