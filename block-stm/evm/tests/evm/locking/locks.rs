//! Lock modes and deadlocks. Real threads are made to meet while they hold their locks.

use super::{mine, mine_everywhere};
use crate::miner::{payment, positions, prepare, template};
use crate::support::asm::*;
use crate::support::*;
use block_stm_evm::{Executor, Mined, Stats};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::{thread, time::Duration};

/// Holds a run back until all the others have got this far.
fn meet() -> Code {
    op!(POP, op!(BLOCKHASH, 0))
}

/// Mines one call of `code` on each of `threads` threads. Each has its number as its argument.
fn mine_at_once(mut s: Scenario, threads: u64, code: Code) -> (Vec<usize>, Stats, Output) {
    let (arrived, gate) = (AtomicU64::new(0), Gate::default());
    s.world.probe(move |query| {
        if let Query::BlockHash(_) = query {
            if arrived.fetch_add(1, Relaxed) + 1 == threads {
                gate.open();
            }
            gate.pass();
        }
        Ok(())
    });
    s.world.contract(at(0), code);
    let call = |number| Tx::call(user(number), at(0)).argument(number).value(5).gas(200_000);
    let candidates = prepare(&mut s, (0..threads).map(call));
    let mut executor = Driver::Threads(threads as usize).executor();
    let (mined, output) = mine(&s, &mut executor, &template(&s, 10_000_000), &candidates, true);
    assert_eq!(output.statuses(), vec![true; threads as usize]);
    (positions(&mined, &candidates), mined.executed.stats, output)
}

fn total(all: &[(Mined, Output)], count: impl Fn(&Stats) -> u64) -> u64 {
    // The interleavings come first, and their counts are fixed.
    all[..9].iter().map(|(mined, _)| count(&mined.executed.stats)).sum()
}

#[test]
fn readers_of_a_slot_and_payers_of_an_account_run_on_all_threads_at_once() {
    let mut s = Scenario::new(Fork::Osaka);
    s.world.store(at(0), 99, 7);
    let code = op!(SSTORE, argument(), op!(SLOAD, 99)) + meet();
    let (_, stats, output) = mine_at_once(s, 8, code);
    assert_eq!((stats.executions, stats.speculative_commits, stats.waits), (8, 8, 0));
    assert_eq!((output.balance(at(0)), output.slot(at(0), 3)), (U256::from(40), U256::from(7)));
}

#[test]
fn payers_that_look_at_the_balance_exclude_each_other() {
    let code = op!(SSTORE, argument(), op!(SELFBALANCE)) + meet();
    let (order, stats, output) = mine_at_once(Scenario::new(Fork::Osaka), 2, code);
    assert_eq!((order, stats.deadlocks, stats.speculative_commits), (vec![0, 1], 1, 2));
    assert_eq!([0, 1].map(|slot| output.slot(at(0), slot)), [5, 10]);
}

#[test]
fn a_deadlock_is_broken_by_rolling_back_the_youngest_and_the_locks_give_the_order() {
    for threads in [2, 4] {
        // Each reads its own slot and then writes the next one's.
        let next = op!(MOD, op!(ADD, argument(), 1), threads);
        let store = op!(SSTORE, next, op!(ADD, op!(SLOAD, argument()), 1));
        let code = op!(POP, op!(SLOAD, argument())) + meet() + store;
        let (mut order, stats, _) = mine_at_once(Scenario::new(Fork::Osaka), threads, code);
        assert_eq!((stats.deadlocks, stats.aborts, stats.fast_executions), (1, 1, 0), "{stats:?}");
        assert_eq!(stats.executions, threads + 1);
        // The youngest frees the lock that the next youngest waits for, and so on.
        let youngest = threads as usize - 1;
        assert_eq!(order[0], youngest - 1);
        order.retain(|&tx| tx != youngest);
        assert_eq!(order, Vec::from_iter((0..youngest).rev()));
    }
}

#[test]
fn adds_to_a_lazy_counter_share_its_lock() {
    let [lazy, exact] = [true, false].map(|lazy_storage| {
        let mut s = Scenario::new(Fork::Osaka);
        s.lazy_storage = lazy_storage;
        s.world.contract(at(0), increment(0));
        let candidates = prepare(&mut s, (0..100).map(|from| Tx::call(user(from), at(0))));
        let all = mine_everywhere(&s, &template(&s, 1 << 40), &candidates);
        assert!(all.iter().all(|(_, output)| output.slot(at(0), 0) == 100));
        assert_eq!(total(&all, |stats| stats.speculative_commits), 900);
        total(&all, |stats| stats.waits)
    });
    assert!(5 * lazy < exact, "{lazy} and {exact} waits");
}

#[test]
fn adders_cannot_overdraw_an_account_together() {
    let mut s = Scenario::new(Fork::Osaka);
    s.world.contract(at(0), op!(SSTORE, op!(CALLER), call(op!(CALLER), 3)));
    s.world.fund(at(0), 20);
    let candidates = prepare(&mut s, (0..20).map(|from| Tx::call(user(from), at(0))));
    let all = mine_everywhere(&s, &template(&s, 1 << 40), &candidates);
    assert!(all.iter().all(|(_, output)| output.balance(at(0)) == 2));
    assert!(total(&all, |stats| stats.aborts) > 0);
    assert_eq!(total(&all, |stats| stats.fast_executions), 0);
}

#[test]
fn no_transaction_starves_among_many_that_take_locks_in_opposite_orders() {
    let mut s = Scenario::new(Fork::Osaka);
    let double = |slot: Code| op!(SSTORE, slot.clone(), op!(ADD, op!(MUL, op!(SLOAD, slot), 2), 1));
    s.world.contract(at(0), double(argument()) + dawdle(50) + double(op!(SUB, 1, argument())));
    let call = |from| Tx::call(user(from), at(0)).argument(from % 2);
    // More than the threads may run ahead of the commits.
    let candidates = prepare(&mut s, (0..400).map(call));
    let all = mine_everywhere(&s, &template(&s, 1 << 40), &candidates);
    assert!(all.iter().all(|(mined, _)| mined.block.body.transactions.len() == 400));
    assert!(total(&all, |stats| stats.waits) > 400);
}

#[test]
fn another_thread_joins_a_block_that_the_caller_began_alone() {
    let mut s = Scenario::new(Fork::Osaka);
    s.world.contract(at(0), increment(0));
    let call = |from: u64| Tx::call(user(from % 70), at(0)).argument(0).gas(100_000);
    let candidates = prepare(&mut s, (0..100).map(call));
    // The caller's database is slow until another thread has used its own.
    let (caller, has_joined) = (thread::current().id(), AtomicBool::new(false));
    s.world.probe(move |query| {
        has_joined.fetch_or(thread::current().id() != caller, Relaxed);
        if query == Query::Account(user(3)) {
            (0..60_000)
                .take_while(|_| !has_joined.load(Relaxed))
                .for_each(|_| thread::sleep(Duration::from_millis(1)));
        }
        Ok(())
    });
    let mut executor = Executor::new(2.try_into().unwrap()).unwrap();
    let (mined, output) = mine(&s, &mut executor, &template(&s, 1 << 40), &candidates, true);
    let stats = mined.executed.stats;
    assert!(stats.executions > stats.fast_executions, "{stats:?}");
    assert_eq!(output.slot(at(0), 0), 100);
}

#[test]
fn threads_beyond_what_a_lock_can_hold_sit_out() {
    let mut s = Scenario::new(Fork::Osaka);
    let candidates = prepare(&mut s, (0..200).map(payment));
    let mut executor = Driver::Threads(40).executor();
    let (mined, _) = mine(&s, &mut executor, &template(&s, 1 << 40), &candidates, false);
    assert_eq!(mined.executed.stats.speculative_commits, 200);
}
