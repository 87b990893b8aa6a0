//! Chains of transactions that verify proofs, whose checks a node should leave to other threads.

use super::driver::{Path, Served};
use crate::support::asm::{argument, op, when};
use crate::support::*;
use revm::database::BundleState;

const TXS: u64 = 4;

/// Each transaction has an input that looks like a proof, and a valid one moves slot 0 on by a
/// product. That of transaction `false_proof` is false.
fn chain(false_proof: Option<u64>) -> Scenario {
    let mut s = Scenario::new(Fork::Osaka);
    let move_on = op!(SSTORE, 0, op!(ADD, op!(MUL, op!(SLOAD, 0), 3), 1));
    s.world.contract(at(0), when(op!(EQ, verify_two_pairs(argument()), 2), move_on));
    s.extend((0..TXS).map(|tx| {
        let flaw = U256::from(false_proof == Some(tx)).to_be_bytes::<32>();
        let input = [&flaw[..], &[0x11; 4 + 8 * 32]].concat().into();
        Tx { input, ..Tx::call(user(tx), at(0)) }
    }));
    s.has_false_proofs = false_proof.is_some();
    s
}

fn scheduled<'a>(s: &'a Scenario, path: Path<'a>) -> Path<'a> {
    let schedule = s.check().schedules.remove(0);
    path.hint(move |block| {
        Some(s.world.hint(&BundleState::default(), block).with_schedule(schedule.clone()))
    })
}

/// The runs under seeded interleavings, whose counts do not depend on timing.
fn seeded(path: &Path<'_>) -> Vec<Served> {
    let runs = Driver::all().zip(path.compare());
    runs.filter_map(|(driver, run)| matches!(driver, Driver::Interleaved(_)).then_some(run))
        .collect()
}

#[test]
fn no_proof_of_a_chain_is_left_to_the_fast_transaction() {
    let s = chain(None);
    for run in seeded(&scheduled(&s, Path::sync(&s))) {
        let stats = &run.reports[0].stats;
        assert_eq!(run.output.slot(at(0), 0), 40);
        assert_eq!((stats.speculative_commits, stats.executions), (TXS, TXS));
        assert!(stats.deferred_checks > 0);
    }
}

#[test]
fn a_false_proof_in_a_chain_is_never_served_as_valid() {
    let s = chain(Some(1));
    for path in [Path::sync(&s), scheduled(&s, Path::sync(&s))] {
        let runs = path.compare();
        assert!(runs.iter().all(|run| run.output.slot(at(0), 0) == 13));
        assert!(runs.iter().any(|run| run.reports[0].stats.failed_checks > 0));
    }
}

/// A speculative run fails when it calls a node's own precompile, so the committer must not start one.
#[test]
fn with_the_nodes_own_precompiles_the_committer_runs_a_proof_on_the_ledger_at_once() {
    let s = chain(None);
    let runs = seeded(&scheduled(&s, Path::live(&s)));
    assert!(runs.iter().all(|run| run.reports[0].stats.deferred_checks == 0));
    assert!(runs.iter().any(|run| run.reports[0].stats.executions < 2 * TXS));
}
