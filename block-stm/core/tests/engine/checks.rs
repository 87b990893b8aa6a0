//! Runs that rest on checks.

use crate::claims::Claims;
use crate::support::{engines, interleavings, threads, watchdog};
use block_stm::{Engine, Graph};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{panic::resume_unwind, thread, time::Duration};

const MIXED: &[&[bool]] = &[&[true], &[true, false, true], &[], &[false], &[true; 3], &[false]];

fn chain(transactions: usize) -> Graph {
    let rows = Vec::from_iter((0..transactions as u32).map(|tx| Vec::from_iter(tx.checked_sub(1))));
    Graph::new(transactions, |tx| &rows[tx], |_| 1, 0).unwrap()
}

#[test]
fn a_run_is_committed_only_if_all_its_checks_have_passed() {
    let (_watchdog, block, mut counts) = (watchdog(), Claims::new(MIXED), [0; 2]);
    let simulated = [2, 16].map(|threads| Engine::simulated(threads.try_into().unwrap()));
    for mut engine in engines().chain(interleavings()).chain(simulated) {
        let mut ledgers = [(); 3].map(|()| block.ledger());
        let all = [
            engine.execute(&block, &mut ledgers[0]),
            engine.replay(&block, &chain(MIXED.len()), &mut ledgers[1]),
            engine.execute_locking(&block, |_| 0, &mut ledgers[2]),
        ];
        assert_eq!(ledgers.map(|ledger| ledger.value), [3; 3]);
        for Ok(stats) in all {
            counts = [counts[0] + stats.deferred_checks, counts[1] + stats.failed_checks];
        }
    }
    assert!(counts.iter().all(|&count| count > 0), "{counts:?}");
}

#[test]
fn a_chain_that_expects_checks_is_never_left_to_the_fast_transaction() {
    let block = Claims::new(&[&[true], &[true], &[true], &[true]]);
    for mut engine in interleavings().chain([2, 4].map(threads)) {
        let (_watchdog, mut ledger) = (watchdog(), block.ledger());
        let Ok(stats) = engine.replay(&block, &chain(4), &mut ledger);
        assert_eq!((ledger.value, stats.deferred_checks, stats.executions), (4, 4, 4));
    }
}

#[test]
fn the_committer_stops_speculating_for_checks_once_that_keeps_losing() {
    const NO_CLAIMS: &[bool] = &[];
    let block = Claims { misled: Some(thread::current().id()), ..Claims::new(&[NO_CLAIMS; 100]) };
    let (_watchdog, mut ledger) = (watchdog(), block.ledger());
    let Ok(stats) = threads(2).execute(&block, &mut ledger);
    assert_eq!((ledger.value, stats.fast_executions), (100, 100));
    assert!((101..=103).contains(&stats.executions), "{stats:?}");
}

#[test]
fn a_check_that_panics_has_failed() {
    let mut block = Claims::new(&[&[true], &[true], &[true]]);
    block.on_test = Arc::new(|_| resume_unwind(Box::new("broken")));
    for mut engine in engines() {
        let (_watchdog, mut ledger) = (watchdog(), block.ledger());
        let Ok(stats) = engine.execute(&block, &mut ledger);
        assert_eq!((ledger.value, stats.speculative_commits), (3, 0));
    }
}

/// The first transaction keeps the committer, and each of the four checks keeps its
/// thread, until all four are under way. So the third transaction has run on the second's writes
/// before that one's checks have passed.
#[test]
fn the_checks_of_one_run_and_of_its_readers_are_made_at_the_same_time() {
    let (_watchdog, begun) = (watchdog(), AtomicUsize::new(0));
    let mut block = Claims::new(&[&[], &[true, true], &[true, true]]);
    block.on_test = Arc::new(move |tx| {
        begun.fetch_add(usize::from(tx > 0), Relaxed);
        while begun.load(Relaxed) < 4 {
            thread::sleep(Duration::from_micros(100));
        }
    });
    let rows: [&[u32]; 3] = [&[], &[], &[1]];
    let graph = Graph::new(3, |tx| rows[tx], |_| 1, 0).unwrap();
    let mut ledger = block.ledger();
    ledger.before_first = Some(Arc::clone(&block.on_test));
    let Ok(_) = threads(6).replay(&block, &graph, &mut ledger);
    assert_eq!(ledger.value, 3);
}
