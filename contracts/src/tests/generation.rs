//! What holds for every workload.

use super::run::{CONFLICTS, Run, TXS, params};
use crate::{Error, Params, Workload, generate};
use alloy_consensus::{Transaction, transaction::SignerRecoverable};
use alloy_genesis::Genesis;
use serde_json::json;

#[test]
fn transactions_are_signed_tip_alike_and_ask_for_realistic_gas() {
    for &workload in Workload::ALL {
        for (percent, _) in CONFLICTS {
            let run = Run::new(workload, &params(percent));
            assert_eq!(run.txs.len(), TXS);
            for (index, tx) in run.txs.iter().enumerate() {
                assert_eq!(tx.inner().recover_signer().unwrap(), tx.signer());
                assert!(tx.is_eip1559());
                assert_eq!(tx.max_priority_fee_per_gas(), Some(1_000_000_000));
                let (limit, used) = (tx.gas_limit(), run.gas_used(index));
                assert!(limit <= 2 * used, "{workload}: {used} of {limit}");
            }
        }
    }
}

#[test]
fn the_smallest_and_odd_blocks_are_whole_and_valid() {
    for &workload in Workload::ALL {
        for (txs, conflict_percent) in [(1, 0), (1, 100), (2, 50), (3, 100), (7, 99)] {
            let run = Run::new(workload, &Params { conflict_percent, ..Params::new(txs) });
            assert_eq!(run.result.receipts.len(), txs);
            assert!(
                run.reverted().is_empty() || matches!(workload, Workload::Ballot | Workload::Mixed)
            );
        }
    }
}

#[test]
fn the_seed_alone_decides_the_bytes() {
    let pool = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let (one, four) = (pool(1), pool(4));
    for &workload in Workload::ALL {
        let with = |seed| generate(workload, &Params { seed, ..params(50) }).unwrap();
        assert!(one.install(|| with(1)) == four.install(|| with(1)), "{workload}");
        assert!(with(1).transactions != with(2).transactions, "{workload}");
    }
}

#[test]
fn the_gas_limit_grows_to_hold_every_transaction() {
    let run = Run::new(Workload::P2p, &Params::new(1500));
    assert_eq!((run.genesis.gas_limit, run.result.gas_used), (31_500_000, 31_500_000));
}

#[test]
fn the_genesis_is_in_the_format_of_geth() {
    let genesis = generate(Workload::Mixed, &Params::new(8)).unwrap().genesis;
    let json = serde_json::to_value(&genesis).unwrap();
    let config = &json["config"];
    assert_eq!(config["chainId"], 1337);
    assert_eq!(config["cancunTime"], 0);
    assert_eq!(config["terminalTotalDifficulty"], 0);
    let blobs = json!({"target": 3, "max": 6, "baseFeeUpdateFraction": 3_338_477});
    assert_eq!(config["blobSchedule"], json!({"cancun": blobs}));
    assert_eq!(json["baseFeePerGas"], "0x3b9aca00");
    assert_eq!(serde_json::from_str::<Genesis>(&json.to_string()).unwrap(), genesis);
}

#[test]
fn bad_parameters_are_explained() {
    let refusal = |workload, edit: fn(&mut Params)| {
        let mut params = Params::new(10);
        edit(&mut params);
        generate(workload, &params).unwrap_err().to_string()
    };
    use Workload::*;
    let cases = [
        (refusal(P2p, |p| p.txs = 0), "transactions must be from 1 to 1000000, not 0"),
        (refusal(P2p, |p| p.txs = usize::MAX), "transactions must be from 1 to 1000000"),
        (refusal(Ballot, |p| p.conflict_percent = 101), "must be from 0 to 100, not 101"),
        (refusal(P2p, |p| p.accounts = Some(1)), "accounts must be from 2 to 100000, not 1"),
        (refusal(Erc20, |p| p.accounts = Some(100_001)), "to 100000, not 100001"),
        (refusal(Swap, |p| p.pools = Some(0)), "pools must be from 1 to 100000, not 0"),
        (refusal(Swap, |p| p.accounts = Some(5)), "swap workload takes no number of accounts"),
        (refusal(P2p, |p| p.pools = Some(5)), "p2p workload takes no number of pools"),
    ];
    for (message, expected) in cases {
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn names_parse_back() {
    for &workload in Workload::ALL {
        assert_eq!(workload.to_string().parse(), Ok(workload));
    }
    let error: Error = "vote".parse::<Workload>().unwrap_err();
    assert!(error.to_string().starts_with("unknown workload `vote`; choose from p2p, erc20, "));
}
