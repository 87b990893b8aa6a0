//! What must hold whatever the tuner answers, beyond the results that `property` compares.

use crate::claims::Claims;
use crate::copies::{Book, Copies};
use crate::support::{Script, count, randomly_tuned, threads, watchdog};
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

/// Each incarnation loops until it sees the write of the transaction before it. The block would hang
/// if the committer ever waited for one while it held that write back.
#[test]
fn the_committer_never_waits_for_an_incarnation_that_lacks_its_unpublished_writes() {
    let (_watchdog, loops) = (watchdog(), AtomicU64::new(0));
    let vm = Script::new(12, |tx, state| {
        let seen = count(state)?;
        if seen != tx as u64 {
            loops.fetch_add(1, Relaxed);
            loop {
                state.poll()?;
                std::thread::yield_now();
            }
        }
        // Gives the other thread time to start.
        std::thread::sleep(std::time::Duration::from_micros(50));
        Ok(seen)
    });
    for seed in 0..200 {
        let outcome = threads(2).tuning_at_random(seed).run(&vm).unwrap();
        assert_eq!(outcome.outputs, Vec::from_iter(0..12));
    }
    assert!(loops.load(Relaxed) > 0);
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
