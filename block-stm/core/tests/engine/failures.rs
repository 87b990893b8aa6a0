//! Errors and panics count only on committed state, and leave the engine usable.

use crate::support::{Script, UNREADABLE, count, engines, interleavings, randomly_tuned, watchdog};
use block_stm::Engine;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

fn assert_usable(engine: &mut Engine) {
    let outcome = engine.run(&Script::new(50, |_, state| count(state))).unwrap();
    assert_eq!(outcome.outputs, Vec::from_iter(0..50));
}

#[test]
fn errors_panics_and_failed_loads_on_stale_state_are_invisible() {
    for mut engine in interleavings() {
        let stale_runs = AtomicUsize::new(0);
        let vm = Script::new(30, |tx, state| match count(state)? {
            seen if seen == tx as u64 => Ok(seen),
            _ => match stale_runs.fetch_add(1, Relaxed) % 3 {
                0 => Err("stale".into()),
                1 => resume_unwind(Box::new("stale")),
                _ => state.read(&UNREADABLE),
            },
        });
        assert_eq!(engine.run(&vm).unwrap().outputs, Vec::from_iter(0..30));
        assert!(stale_runs.load(Relaxed) >= 29);
    }
}

#[test]
fn the_lowest_error_is_reported_and_the_engine_is_reusable() {
    let _watchdog = watchdog();
    let vm = Script::new(60, |tx, state| match (tx, count(state)?) {
        (20, 20) => Err("first".into()),
        (21.., _) if tx % 2 == 0 => Err("later".into()),
        (_, seen) => Ok(seen),
    });
    for mut engine in engines().chain(randomly_tuned(16)) {
        let failure = engine.run(&vm).err().unwrap();
        assert_eq!((failure.tx, failure.error), (20, "first"));
        assert_usable(&mut engine);
    }
}

#[test]
fn a_panic_on_committed_state_reaches_the_caller_and_the_engine_is_reusable() {
    let _watchdog = watchdog();
    let vm = Script::new(60, |tx, state| match (tx, count(state)?) {
        (20, 20) => resume_unwind(Box::new("real")),
        (_, seen) => Ok(seen),
    });
    for mut engine in engines().chain(randomly_tuned(16)) {
        let panic = catch_unwind(AssertUnwindSafe(|| engine.run(&vm).is_ok())).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"real"));
        assert_usable(&mut engine);
    }
}

#[test]
fn an_add_to_a_key_that_cannot_be_loaded_fails_its_transaction() {
    let _watchdog = watchdog();
    let vm =
        Script::new(9, |tx, state| state.add(if tx < 4 { 0 } else { UNREADABLE }, 1).map(|()| 0));
    for mut engine in engines().chain(randomly_tuned(16)) {
        let failure = engine.run(&vm).err().unwrap();
        assert_eq!((failure.tx, failure.error), (4, "unreadable"));
    }
}

#[test]
fn a_block_that_fails_early_is_not_run_beyond_the_window() {
    let _watchdog = watchdog();
    for mut engine in engines().chain(randomly_tuned(16)) {
        let highest = AtomicUsize::new(0);
        let vm = Script::new(20_000, |tx, _| {
            highest.fetch_max(tx, Relaxed);
            if tx == 3 { Err("invalid".into()) } else { Ok(0) }
        });
        assert_eq!(engine.run(&vm).err().unwrap().tx, 3);
        assert!(highest.load(Relaxed) <= 3 + 1_024);
    }
}
