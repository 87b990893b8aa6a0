//! Real threads: other pools, cancellation, panics and races at the commit.

use crate::precompiles::{count, install, numbered_calls};
use crate::support::asm::*;
use crate::support::*;
use block_stm_evm::{CancelToken, Error, Executor};
use rayon::prelude::*;
use std::panic::resume_unwind;
use std::sync::{Arc, Barrier};

fn counter(transactions: u64) -> Scenario {
    let mut s = Scenario::new(Fork::Osaka);
    s.world.contract(at(0), op!(SSTORE, 0, op!(ADD, op!(MUL, op!(SLOAD, 0), 2), 1)));
    numbered_calls(&mut s, transactions);
    s
}

fn assert_usable(executor: &mut Executor) {
    let s = counter(10);
    let (output, _) = s.execute(executor);
    output.assert_same(&s.stock(), "the next block");
    assert_eq!(output.slot(at(0), 0), 1023);
}

fn use_rayon() {
    assert_eq!((0..64).into_par_iter().sum::<u64>(), 2_016);
}

fn rayon_user() -> Scenario {
    let mut s = Scenario::new(Fork::Osaka);
    install(&mut s, |input| {
        use_rayon();
        count(input).map(drop)
    });
    s.world.probe(|_| {
        use_rayon();
        Ok(())
    });
    numbered_calls(&mut s, 12);
    s
}

#[test]
fn the_database_and_a_precompile_may_use_rayon() {
    assert_eq!(rayon_user().check_racing().slot(at(0), 0), 12);
}

#[test]
fn the_caller_may_be_the_only_thread_of_a_rayon_pool() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    assert_eq!(pool.install(|| rayon_user().check_racing().slot(at(0), 0)), 12);
}

#[test]
fn callers_may_fill_the_global_rayon_pool() {
    let totals = rayon::broadcast(|_| counter(10).check_racing().slot(at(0), 0));
    assert!(totals.iter().all(|total| *total == 1023));
}

#[test]
fn transactions_run_on_all_threads_at_once() {
    let mut s = Scenario::new(Fork::Osaka);
    let barrier = Arc::new(Barrier::new(4));
    install(&mut s, move |_| {
        barrier.wait();
        Ok(())
    });
    s.extend((0..4).map(|sender| Tx::call(user(sender), at(0)).argument(0)));
    let (output, stats) = s.execute(&mut Driver::Threads(4).executor());
    assert_eq!((output.statuses(), stats[0].executions), (vec![true; 4], 4));
}

/// Every transaction needs the one before it, so the later ones wait when `event` happens in the
/// eleventh.
fn chain_with(event: impl Fn() + Clone + Send + Sync + 'static) -> Scenario {
    let mut s = Scenario::new(Fork::Osaka);
    install(&mut s, move |input| {
        if count(input)? == 10 {
            event();
        }
        Ok(())
    });
    numbered_calls(&mut s, 40);
    s
}

#[test]
fn cancelling_ends_a_block_full_of_waits_and_the_executor_is_reusable() {
    assert!(chain_with(|| ()).check_racing().total(|stats| stats.waits) > 0);
    for driver in Driver::all() {
        let (mut executor, token) = (driver.executor(), CancelToken::default());
        executor.set_cancel_token(Some(token.clone()));
        let (output, _) = chain_with(move || token.cancel()).execute(&mut executor);
        assert!(matches!(output.error, Some(Error::Cancelled)), "{:?}", output.error);
        assert!(output.nonce(user(11)) == 0, "a commit followed the cancellation");
        executor.set_cancel_token(None);
        assert_usable(&mut executor);
    }
}

#[test]
fn a_panic_ends_a_block_full_of_waits_and_the_executor_is_reusable() {
    let s = chain_with(|| resume_unwind(Box::new("on purpose")));
    for driver in Driver::all() {
        let mut executor = driver.executor();
        let (output, _) = s.execute(&mut executor);
        let error = output.error.as_ref().unwrap();
        assert!(
            matches!(error, Error::Fatal { index: Some(10), message } if message.contains("on purpose"))
        );
        assert_eq!(output.slot(at(0), 0), 10);
        assert_usable(&mut executor);
    }
}

#[test]
fn no_stale_run_becomes_final_however_validation_and_commit_interleave() {
    let s = counter(6);
    let (stock, mut aborts) = (s.stock(), 0);
    assert_eq!(stock.slot(at(0), 0), 63);
    let mut run = |executor: &mut Executor, label: &str| {
        let (output, stats) = s.execute(executor);
        output.assert_same(&stock, label);
        aborts += stats[0].aborts;
    };
    (0..500)
        .for_each(|seed| run(&mut Driver::Interleaved(seed).executor(), &format!("seed {seed}")));
    let mut executor = Driver::Threads(4).executor();
    (0..200).for_each(|_| run(&mut executor, "four threads"));
    assert!(aborts >= 500);
}
