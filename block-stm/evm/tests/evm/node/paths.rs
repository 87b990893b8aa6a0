//! Each way in which reth calls an executor.

use super::driver::{Call, Path, commits};
use super::{TXS, busy};
use crate::support::asm::{Code, op};
use crate::support::*;
use alloy_eips::{eip4788, eip7002};
use block_stm_evm::node::Fallback;
use revm::database::BundleState;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Counts the reads that the hint's threads make.
pub(super) fn watched(world: &World) -> (World, Arc<AtomicUsize>) {
    let (mut world, reads) = (world.clone(), Arc::new(AtomicUsize::new(0)));
    let counter = Arc::clone(&reads);
    world.probe(move |_| {
        counter.fetch_add(1, Relaxed);
        Ok(())
    });
    (world, reads)
}

#[test]
fn the_live_path_is_served_whole_and_reads_what_the_stock_executor_reads() {
    for access in [CodeAccess::Both, CodeAccess::WithAccountOnly, CodeAccess::ByHashOnly] {
        let mut s = busy(3);
        (s.preloads_bundle, s.world.code_access) = (true, access);
        assert!(Path::live(&s).serves(TXS, None) > 0);
        assert!(Path::live(&s).compare().iter().all(|run| run.reads_alike));
    }
}

#[test]
fn a_sync_on_one_state_is_served_whole_even_if_its_threads_see_only_the_first_parent() {
    let s = busy(4);
    assert!(Path::sync(&s).serves(TXS, None) > 0);
    let lagging = Path::sync(&s).hint(|block| Some(s.world.hint(&BundleState::default(), block)));
    assert!(lagging.serves(TXS, None) > 0);
    assert_eq!(lagging.compare()[0].output.slot(at(0), 0), 8);
}

#[test]
fn a_block_that_is_given_whole_runs_ahead_too() {
    let s = busy(1);
    let (shown, reads) = watched(&s.world);
    let path = Path::sync(&s).hint(|block| Some(shown.hint(&BundleState::default(), block)));
    assert_eq!(Path { is_whole: true, ..path }.compare()[0].output.slot(at(0), 0), 2);
    assert!(reads.load(Relaxed) > 0);
}

#[test]
fn a_builder_has_no_hint_and_passes_over_what_it_does_not_want() {
    let mut s = busy(1);
    s.push(Tx::transfer(user(50), at(9), 1).nonce(7));
    let calls = [Call::Try(1), Call::Discard(2), Call::Try(TXS), Call::Try(0), Call::Try(2)];
    assert_eq!(Path::sync(&s).hint(|_| None).calls(calls).serves(0, Some(Fallback::NoHint)), 0);
}

#[test]
fn rpc_makes_the_opening_calls_alone_and_no_thread_starts() {
    let s = busy(1);
    let (shown, reads) = watched(&s.world);
    let path = Path::sync(&s).hint(|block| Some(shown.hint(&BundleState::default(), block)));
    path.calls([Call::Abandon]).serves(0, None);
    assert_eq!(reads.load(Relaxed), 0);
}

#[test]
fn a_worker_of_the_access_list_path_executes_out_of_order_and_commits_nothing() {
    let s = busy(1);
    let path = Path::sync(&s).calls([0, 3, 2, 7].map(Call::Discard));
    path.serves(1, Some(Fallback::UnexpectedTransaction));
}

#[test]
fn transactions_see_the_opening_calls_that_the_hints_database_lacks() {
    let mut s = Scenario::new(Fork::Osaka);
    let beacon = eip4788::BEACON_ROOTS_ADDRESS;
    s.world.contract(beacon, Code(eip4788::BEACON_ROOTS_CODE.to_vec()));
    let ask =
        op!(MSTORE, 0, op!(TIMESTAMP)) + op!(POP, op!(STATICCALL, 50_000, beacon, 0, 32, 0, 32));
    s.world.contract(at(0), ask + op!(SSTORE, op!(CALLVALUE), op!(MLOAD, 0)));
    s.extend((0..3).map(|tx| Tx::call(user(tx), at(0)).value(tx)));
    Path::live(&s).serves(3, None);
    assert_eq!(Path::live(&s).compare()[0].output.slot(at(0), 2), 0xbe);
}

#[test]
fn a_closing_call_finds_the_precompiles_warm_only_after_a_transaction() {
    let mut s = busy(1);
    let cost = op!(SUB, op!(GAS), op!(GAS) + op!(POP, op!(BALANCE, Address::with_last_byte(1))));
    let requests = eip7002::WITHDRAWAL_REQUEST_PREDEPLOY_ADDRESS;
    s.world.contract(requests, op!(MSTORE, 0, cost) + op!(RETURN, 0, 32));
    let [cold, warm] = [0, 2].map(|txs| {
        let path = Path::sync(&s).calls(commits(0..txs));
        path.serves(txs, None);
        path.compare()[0].output.results[0].requests.clone()
    });
    assert_ne!(cold, warm);
}

#[test]
fn the_first_error_is_the_nodes_own() {
    let mut invalid = busy(1);
    invalid.push(Tx::transfer(user(1), at(9), 1).nonce(0));
    invalid.push(Tx::transfer(user(50), at(9), 2 * FUNDS));
    Path::live(&invalid).serves(TXS, Some(Fallback::Failed));

    let mut full = busy(1);
    full.block().header.gas_limit = 1_050_000;
    Path::live(&full).serves(2, None);

    let healthy = busy(1);
    let code = healthy.world.accounts[&at(1)].code_hash;
    for (broken, served) in
        [(Query::Slot(at(0), U256::from(4)), 4), (Query::Account(MINER), 0), (Query::Code(code), 2)]
    {
        let mut s = healthy.clone();
        s.world.code_access = CodeAccess::ByHashOnly;
        s.world.fail_on(broken);
        let path =
            Path::live(&s).hint(|block| Some(healthy.world.hint(&BundleState::default(), block)));
        path.serves(served, Some(Fallback::Failed));
    }
}
