//! A database error, a panic and a cancellation at every read of a conflicting block.

use crate::support::asm::*;
use crate::support::*;
use block_stm_evm::{CancelToken, Error};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

const TRANSACTIONS: u64 = 8;

/// Each transaction reads the slot that the counter names, so stale runs ask for other keys.
fn conflicting() -> Scenario {
    let mut s = Scenario::new(Fork::Cancun);
    let hop = op!(
        SSTORE,
        0,
        op!(ADD, op!(SLOAD, op!(ADD, op!(SLOAD, 0), 100)), op!(ADD, op!(SLOAD, 0), 1))
    );
    s.world.contract(at(0), hop + op!(POP, op!(BLOCKHASH, 0)));
    s.world.code_access = CodeAccess::ByHashOnly;
    s.extend((0..TRANSACTIONS).map(|sender| Tx::call(user(sender), at(0)).value(1)));
    s.withdraw(at(7), 1);
    s
}

fn drivers() -> impl Iterator<Item = Driver> {
    [Driver::Interleaved(0), Driver::Interleaved(1), Driver::Threads(1), Driver::Threads(3)]
        .into_iter()
}

/// Runs the block once for each read that it makes, with `fault` called at that read and at every
/// later read of the same key. Checks what was committed, and that the executor still works.
/// Returns the errors, and prints the longest time from a last read to its error.
fn inject(fault: fn(Query, &CancelToken) -> Result<(), Outage>) -> Vec<Error> {
    let sound = conflicting();
    let (stock, mut errors) = (sound.stock(), Vec::new());
    let (last_read, mut slowest) = (Arc::new(Mutex::new(Instant::now())), Duration::ZERO);
    for driver in drivers() {
        let mut executor = driver.executor();
        for moment in 0.. {
            let (token, broken) = (CancelToken::default(), Arc::new(OnceLock::new()));
            let (mut s, reads, armed) =
                (sound.clone(), AtomicUsize::new(0), Arc::new(AtomicBool::new(true)));
            let (chosen, cancel, is_armed) =
                (Arc::clone(&broken), token.clone(), Arc::clone(&armed));
            let read_at = Arc::clone(&last_read);
            s.world.probe(move |query| {
                if !is_armed.load(Relaxed) {
                    return Ok(());
                }
                *read_at.lock().unwrap() = Instant::now();
                if reads.fetch_add(1, Relaxed) == moment {
                    chosen.set(query).unwrap();
                }
                if chosen.get() == Some(&query) { fault(query, &cancel) } else { Ok(()) }
            });
            executor.set_cancel_token(Some(token));
            let output = s.observe(|state, _, block| {
                let _watchdog = Watchdog::start();
                let done = executor.execute(&s.chain, state, || Ok(s.world.handle()), block);
                armed.store(false, Relaxed);
                if done.is_err() {
                    slowest = slowest.max(last_read.lock().unwrap().elapsed());
                }
                done.map(|done| done.result)
            });
            let run = format!("{driver:?}, read {moment}");
            match &output.error {
                None => output.assert_same(&stock, &run),
                Some(_) => {
                    assert!(stock.hook_calls.starts_with(&output.hook_calls), "{run}");
                    // One hook call is the system call's. No transaction is there by half.
                    let committed =
                        (output.hook_calls.len() as u64).saturating_sub(1).min(TRANSACTIONS);
                    assert_eq!(output.balance(at(0)), U256::from(committed), "{run}");
                }
            }
            errors.extend(output.error);
            executor.set_cancel_token(None);
            sound.execute(&mut executor).0.assert_same(&stock, &run);
            if broken.get().is_none() {
                break;
            }
        }
    }
    assert!(errors.len() > 20);
    println!("{} errors, the slowest {slowest:?} after the last read", errors.len());
    errors
}

#[test]
fn a_database_error_at_any_read_is_reported_as_one() {
    for error in inject(|query, _| Err(Outage(query))) {
        assert!(
            matches!(&error, Error::Database { source, .. } if source.is::<Outage>()),
            "{error}"
        );
    }
}

#[test]
fn a_panic_at_any_read_is_reported_as_fatal() {
    for error in inject(|_, _| std::panic::resume_unwind(Box::new("boom"))) {
        assert!(
            matches!(&error, Error::Fatal { message, .. } if message.ends_with("boom")),
            "{error}"
        );
    }
}

#[test]
fn a_cancellation_at_any_read_is_reported_as_one() {
    let errors = inject(|_, token| {
        token.cancel();
        Ok(())
    });
    assert!(errors.iter().all(|error| matches!(error, Error::Cancelled)));
}
