//! How much work the engine does, and what it reports of it.

use crate::mock::{BASE, Mock, Op, Place::Key};
use crate::support::{
    Script, compare, engines, interleaved_stats, interleavings, threads, watchdog,
};
use block_stm::Engine;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Barrier, OnceLock};

/// Eight speculative runs and the final one.
const MAX_RUNS: u64 = 9;

#[test]
fn independent_transactions_run_once() {
    for stats in interleaved_stats(&Mock::of(100, |tx| vec![Op::Increment(Key(tx))])) {
        assert_eq!((stats.executions, stats.speculative_commits), (100, 100));
        assert_eq!(stats.conflicts, []);
    }
}

#[test]
fn adds_and_ranges_that_hold_cause_no_aborts() {
    let vm = Mock::of(100, |tx| match tx % 20 {
        0 => vec![Op::Spend(Key(0), 2)],
        _ => vec![Op::Add(Key(0), 3), Op::Add(Key(1), -1)],
    });
    assert_eq!(vm.baseline.changes[&0], BASE + 95 * 3 - 5 * 2);
    for stats in interleaved_stats(&vm) {
        assert_eq!((stats.executions, stats.speculative_commits), (100, 100));
        assert_eq!((stats.aborts, stats.waits), (0, 0));
    }
}

#[test]
fn blind_writes_to_one_key_cause_no_aborts() {
    for stats in interleaved_stats(&Mock::of(50, |_| vec![Op::Write(Key(0))])) {
        assert_eq!((stats.executions, stats.speculative_commits), (50, 50));
    }
}

#[test]
fn a_range_that_earlier_adds_break_aborts() {
    let vm = Mock::of(6, |_| vec![Op::Spend(Key(0), 4)]);
    assert_eq!(vm.baseline.changes[&0], BASE - 2 * 4);
    assert!(interleaved_stats(&vm).iter().all(|stats| stats.aborts >= 4));
}

#[test]
fn conflicts_name_the_contended_keys_worst_first() {
    let vm =
        Mock::of(42, |tx| vec![Op::Increment(Key(100 + tx)), Op::Increment(Key((tx >= 2).into()))]);
    for stats in interleaved_stats(&vm) {
        assert_eq!(Vec::from_iter(stats.conflicts.iter().map(|conflict| conflict.key)), [1, 0]);
    }
}

#[test]
fn one_thread_neither_speculates_nor_validates() {
    let vm = Mock::of(50, |_| vec![Op::Increment(Key(0))]);
    let stats = compare(&mut threads(1), &vm, None).unwrap();
    assert_eq!((stats.executions, stats.fast_executions, stats.validations), (50, 50, 0));
}

#[test]
fn a_block_too_small_to_share_stays_on_the_calling_thread() {
    let mut engine = Engine::new(4.try_into().unwrap()).unwrap();
    let stats = compare(&mut engine, &Mock::of(3, |tx| vec![Op::Write(Key(tx))]), None).unwrap();
    assert_eq!((stats.executions, stats.fast_executions), (3, 3));
}

#[test]
fn readers_wait_for_the_estimate_of_an_aborted_writer() {
    let vm = Mock::of(30, |_| vec![Op::Increment(Key(0))]);
    let waited = interleaved_stats(&vm).iter().filter(|stats| stats.waits > 0).count();
    assert!(waited >= 16, "only {waited} interleavings had a wait");
}

/// The commit step runs a stale transaction itself, so a speculative commit of one whose first run
/// was stale shows that validation came first.
#[test]
fn a_stale_run_is_aborted_and_repeated_ahead_of_its_commit() {
    let vm = Mock::of(40, |tx| vec![Op::Increment(Key(tx % 20))]);
    let stats = interleaved_stats(&vm);
    assert!(stats.iter().any(|stats| stats.aborts >= 20 && stats.speculative_commits == 40));
}

/// Transaction 1 writes key 1 only in its second run, by when its readers have been validated.
#[test]
fn a_new_write_sends_a_wave_of_validation_over_later_runs() {
    let vm = Script::new(40, |tx, state| {
        match tx {
            0 => state.write(0, 1),
            1 if state.read(&0)? == 1 => state.write(1, 7),
            1..20 => {}
            _ => return state.read(&1),
        }
        Ok(0)
    });
    let outcomes: Vec<_> = interleavings().map(|mut engine| engine.run(&vm).unwrap()).collect();
    assert!(outcomes.iter().all(|outcome| outcome.outputs[20..] == [7; 20]));
    assert!(outcomes.iter().any(|outcome| outcome.stats.fast_executions == 0));
}

#[test]
fn the_runs_of_each_transaction_are_capped_and_counted() {
    let _watchdog = watchdog();
    for mut engine in interleavings().chain([2, 8].map(threads)) {
        let runs: Vec<_> = (0..200).map(|_| AtomicU64::new(0)).collect();
        // Adds leave no ESTIMATE, so nothing but the cap holds the readers back.
        let vm = Script::new(runs.len(), |tx, state| {
            runs[tx].fetch_add(1, Relaxed);
            let sum = state.read(&0)?;
            state.add(0, 1 + (sum % 7) as i64)?;
            Ok(sum)
        });
        let outcome = engine.run(&vm).unwrap();
        assert!(outcome.outputs.windows(2).all(|sums| sums[1] == sums[0] + 1 + sums[0] % 7));
        let runs = runs.iter().map(|runs| runs.load(Relaxed));
        assert_eq!(runs.clone().sum::<u64>(), outcome.stats.executions);
        assert!(runs.max() <= Some(MAX_RUNS));
    }
}

#[test]
fn blocks_longer_than_the_window_stay_parallel() {
    let vm = Mock::of(5_000, |tx| vec![Op::Increment(Key(tx % 1_500)), Op::Add(Key(9_999), 1)]);
    engines().for_each(|mut engine| drop(compare(&mut engine, &vm, None)));
    let stats = compare(&mut Engine::interleaved(0), &vm, None).unwrap();
    assert!(stats.speculative_commits > 1_024, "{stats:?}");
}

#[test]
fn all_threads_run_transactions_at_the_same_time() {
    let _watchdog = watchdog();
    let barrier = Barrier::new(4);
    let vm = Script::new(4, |_, _| Ok(barrier.wait().is_leader().into()));
    let outcome = threads(4).run(&vm).unwrap();
    assert_eq!((outcome.outputs.iter().sum::<u64>(), outcome.stats.executions), (1, 4));
    assert!(outcome.stats.speculative_commits >= 3);
}

#[test]
fn a_read_that_overtakes_its_write_on_another_thread_is_aborted() {
    let (_watchdog, mut engine) = (watchdog(), threads(2));
    for _ in 0..200 {
        let has_read = OnceLock::new();
        let vm = Script::new(2, |tx, state| {
            if tx == 0 {
                has_read.wait();
                state.write(0, 5);
            }
            let value = state.read(&0)?;
            has_read.get_or_init(|| ());
            Ok(value)
        });
        let outcome = engine.run(&vm).unwrap();
        assert_eq!((outcome.outputs, outcome.stats.aborts), (vec![5, 5], 1));
    }
}

#[test]
fn polling_ends_a_loop_that_only_stale_state_enters() {
    let _watchdog = watchdog();
    let is_looping = OnceLock::new();
    let vm = Script::new(2, |tx, state| {
        if tx == 0 {
            is_looping.wait();
            state.write(0, 1);
        }
        let value = state.read(&0)?;
        if value == 0 {
            is_looping.get_or_init(|| ());
            loop {
                state.poll()?;
                std::thread::yield_now();
            }
        }
        Ok(value)
    });
    let outcome = threads(2).run(&vm).unwrap();
    assert_eq!((outcome.outputs, outcome.stats.executions), (vec![1, 1], 3));
}
