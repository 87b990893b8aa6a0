//! Endless workloads.

use super::run::Run;
use crate::{Generated, Params, Workload, intent::MAX_FEE, streams};
use alloy_consensus::TxReceipt;
use std::num::NonZeroUsize;

#[test]
fn every_workload_can_be_repeated_and_only_votes_revert() {
    for &workload in Workload::ALL {
        let params = Params { conflict_percent: 30, ..Params::new(12) };
        let (genesis, streams) = streams(workload, &params, NonZeroUsize::MIN).unwrap();
        let unsigned = streams.into_iter().flatten().take(60);
        let transactions = unsigned.map(|tx| tx.sign(1, MAX_FEE).unwrap()).collect();
        let receipts = Run::execute(Generated { genesis, transactions }).unwrap().result.receipts;
        assert_eq!(receipts.len(), 60, "{workload}");
        let reverted = receipts.iter().filter(|receipt| !receipt.status()).count();
        match workload {
            Workload::Ballot | Workload::Mixed => assert!(reverted > 0),
            // An allowance that is spent twice in a row has run out.
            Workload::Token => assert!(reverted < 6),
            _ => assert_eq!(reverted, 0, "{workload}"),
        }
    }
}
