//! What must hold whatever the tuner answers, beyond the results that `property` compares.

use crate::claims::Claims;
use crate::copies::{Book, Copies};
use crate::support::{Script, count, randomly_tuned, threads, watchdog};
use block_stm::{Graph, Txn};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

#[test]
fn no_transaction_runs_more_than_nine_times() {
    let (_watchdog, mut most) = (watchdog(), 0);
    for mut engine in randomly_tuned(100) {
        let runs: Vec<_> = (0..100).map(|_| AtomicU64::new(0)).collect();
        let vm = Script::new(runs.len(), |tx, state| {
            runs[tx].fetch_add(1, Relaxed);
            let sum = state.read(&0)?;
            state.add(0, 1 + (sum % 7) as i64)?;
            Ok(sum)
        });
        let outputs = engine.run(&vm).unwrap().outputs;
        assert!(outputs.windows(2).all(|sums| sums[1] == sums[0] + 1 + sums[0] % 7));
        most = runs.iter().map(|runs| runs.load(Relaxed)).fold(most, u64::max);
    }
    assert!((3..=9).contains(&most), "{most}");
}

#[test]
fn speculation_stays_within_its_window() {
    let _watchdog = watchdog();
    for mut engine in randomly_tuned(40) {
        let furthest = AtomicU64::new(0);
        let vm = Script::new(3_000, |tx, _| {
            furthest.fetch_max(tx as u64, Relaxed);
            if tx == 100 { Err("invalid".into()) } else { Ok(0) }
        });
        assert_eq!(engine.run(&vm).err().map(|failure| failure.tx), Some(100));
        assert!(furthest.load(Relaxed) < 100 + 1_024, "{furthest:?}");
    }
}

/// Runs a block in which each transaction loops until it sees that all before it have raised key 0.
/// It hangs if the committer ever waits for an incarnation while the memory lacks a committed write.
fn run_looping_block(raise: fn(usize, &mut Txn<Script<'_>>) -> u64, graph: Option<&Graph>) {
    let (_watchdog, loops) = (watchdog(), AtomicU64::new(0));
    let vm = Script::new(12, |tx, state| {
        let seen = state.read(&0)?;
        if seen != tx as u64 {
            loops.fetch_add(1, Relaxed);
            loop {
                state.poll()?;
                std::thread::yield_now();
            }
        }
        // Gives the other thread time to start.
        std::thread::sleep(std::time::Duration::from_micros(50));
        Ok(raise(tx, state))
    });
    for mut engine in (0..200).map(|seed| threads(2).tuning_at_random(seed)).chain([threads(2)]) {
        let outcome = match graph {
            Some(graph) => engine.run_graph(&vm, graph),
            None => engine.run(&vm),
        };
        assert_eq!(outcome.unwrap().outputs, Vec::from_iter(0..12));
    }
    assert!(loops.load(Relaxed) > 0);
}

#[test]
fn the_committer_never_waits_for_an_incarnation_that_lacks_its_unpublished_writes() {
    run_looping_block(|_, state| count(state).unwrap_or(u64::MAX), None);
}

#[test]
fn merging_a_keys_versions_never_hides_an_unpublished_add() {
    run_looping_block(|tx, state| state.add(0, 1).map_or(u64::MAX, |()| tx as u64), None);
}

#[test]
fn a_loop_that_a_missing_edge_causes_is_ended_by_polling() {
    let graph = Graph::without_edges(12);
    run_looping_block(|_, state| count(state).unwrap_or(u64::MAX), Some(&graph));
}

#[test]
fn only_runs_whose_checks_have_passed_are_committed() {
    let (_watchdog, mut counts) = (watchdog(), [0; 2]);
    let block = Claims::new(&[&[true], &[true, false], &[], &[false], &[true; 3], &[true]]);
    for mut engine in randomly_tuned(300) {
        let mut ledger = block.ledger();
        let Ok(stats) = engine.execute(&block, &mut ledger);
        assert_eq!(ledger.value, 4);
        counts = [counts[0] + stats.deferred_checks, counts[1] + stats.failed_checks];
    }
    assert!(counts.iter().all(|&count| count > 0), "{counts:?}");
}

/// `Book` checks each commit against the order so far.
#[test]
fn locks_find_a_serial_order() {
    let (_watchdog, mut rng, mut commits) = (watchdog(), fastrand::Rng::with_seed(0), 0);
    for mut engine in randomly_tuned(60) {
        let copies = Vec::from_iter((0..200).map(|_| (rng.usize(..4), rng.usize(..4))));
        let mut book = Book::new(&copies, usize::MAX);
        let Ok(stats) = engine.execute_locking(&Copies(&copies), |tx| tx % 50, &mut book);
        assert_eq!(book.order.len(), copies.len());
        commits += stats.speculative_commits;
    }
    assert!(commits > 0);
}
