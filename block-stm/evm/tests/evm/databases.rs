//! Databases of different kinds, and their failures.

use crate::support::asm::*;
use crate::support::*;
use alloy_eips::{eip2935, eip4788, eip7002, eip7251};
use block_stm_evm::Error;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::{thread, time::Duration};

/// Its second transaction needs an account, code by hash, a slot and a block hash.
fn needy() -> Scenario {
    let mut s = Scenario::new(Fork::Osaka);
    let sum = op!(ADD, op!(SLOAD, 0), op!(BALANCE, at(1)));
    s.world.contract(at(0), op!(SSTORE, 0, sum) + op!(SSTORE, 1, op!(BLOCKHASH, 0)));
    s.extend([Tx::transfer(user(0), user(9), 1), Tx::call(user(1), at(0))]);
    s.extend([Tx::transfer(user(2), at(1), 6), Tx::call(user(3), at(0))]);
    s
}

#[track_caller]
fn assert_outage(mut s: Scenario, broken: Query, expected_index: Option<usize>) {
    s.world.fail_on(broken);
    for driver in Driver::all() {
        match s.execute(&mut driver.executor()).0.error {
            Some(Error::Database { index, source }) => {
                assert_eq!((index, source.downcast_ref()), (expected_index, Some(&Outage(broken))));
            }
            other => panic!("{broken:?}, {driver:?}: {other:?}"),
        }
    }
}

#[test]
fn code_may_come_only_with_the_account_or_only_by_hash() {
    for access in [CodeAccess::WithAccountOnly, CodeAccess::ByHashOnly] {
        let mut s = needy();
        s.world.code_access = access;
        s.push(Tx::call(user(4), at(0)).value(1));
        s.next_block();
        s.push(Tx::call(user(5), at(0)));
        let report = s.check_racing();
        assert_eq!(report.slot(at(0), 0), 18);
        assert!(report.stats.iter().step_by(2).any(|stats| stats.speculative_commits == 5));
    }
}

#[test]
fn a_failure_on_a_needed_key_is_a_database_error() {
    let mut s = needy();
    s.world.code_access = CodeAccess::ByHashOnly;
    let code = Query::Code(s.world.account(at(0)).code_hash);
    let accounts = [user(1), at(0), at(1)].map(Query::Account);
    for broken in
        [code, Query::Slot(at(0), U256::ZERO), Query::BlockHash(0)].into_iter().chain(accounts)
    {
        assert_outage(s.clone(), broken, Some(1));
    }
    assert_outage(s, Query::Account(MINER), Some(0));
}

#[test]
fn a_failure_in_a_system_call_is_a_database_error() {
    for contract in [
        eip2935::HISTORY_STORAGE_ADDRESS,
        eip4788::BEACON_ROOTS_ADDRESS,
        eip7002::WITHDRAWAL_REQUEST_PREDEPLOY_ADDRESS,
        eip7251::CONSOLIDATION_REQUEST_PREDEPLOY_ADDRESS,
    ] {
        let mut s = needy();
        s.world.contract(contract, increment(0));
        assert_outage(s.clone(), Query::Account(contract), None);
        assert_outage(s, Query::Slot(contract, U256::ZERO), None);
    }
}

#[test]
fn a_failure_in_a_withdrawal_is_a_database_error() {
    let mut s = needy();
    s.withdraw(at(7), 1);
    assert_outage(s, Query::Account(at(7)), None);
}

#[test]
fn a_failure_on_a_key_that_only_a_stale_run_asks_for_is_ignored() {
    let mut s = Scenario::new(Fork::Osaka);
    s.world.contract(at(0), on(1, op!(SSTORE, 0, 2)) + op!(SSTORE, 1, op!(SLOAD, op!(SLOAD, 0))));
    s.world.store(at(0), 0, 66);
    s.world.store(at(0), 2, 9);
    let failures = Arc::new(AtomicUsize::new(0));
    let counter = failures.clone();
    s.world.probe(move |query| {
        if query != Query::Slot(at(0), U256::from(66)) {
            return Ok(());
        }
        counter.fetch_add(1, Relaxed);
        Err(Outage(query))
    });
    s.extend([Tx::call(user(0), at(0)).argument(1), Tx::call(user(1), at(0))]);
    assert_eq!(s.check_racing().slot(at(0), 1), 9);
    assert!(failures.load(Relaxed) > 0);
}

#[test]
fn threads_that_cannot_open_or_use_the_database_leave_the_block_to_the_caller() {
    let (s, _watchdog) = (needy(), Watchdog::start());
    let (stock, mut broken) = (s.stock(), s.world.clone());
    broken.probe(|query| Err(Outage(query)));
    let schedule = s.check().schedules.remove(0);
    for driver in Driver::all() {
        for opens in [false, true] {
            let open =
                || if opens { Ok(broken.handle()) } else { Err(Outage(Query::BlockHash(0))) };
            for schedule in [None, Some(&schedule)] {
                let output = s.observe(|state, _, block| {
                    let mut executor = driver.executor();
                    let done = match schedule {
                        Some(schedule) => executor.replay(&s.chain, state, open, block, schedule),
                        None => executor.execute(&s.chain, state, open, block),
                    }?;
                    assert_eq!(done.stats.fast_executions, 4);
                    Ok(done.result)
                });
                output.assert_same(&stock, &format!("{driver:?}"));
            }
        }
    }
}

/// Makes a read last for longer than the engine needs to call it slow, on any machine.
fn delay() {
    thread::sleep(Duration::from_micros(20));
}

#[test]
fn a_slow_database_is_asked_once_for_a_key_that_many_threads_need() {
    let mut s = Scenario::new(Fork::Shanghai);
    let sum = op!(ADD, op!(SLOAD, 0), op!(ADD, op!(SLOAD, 1), op!(BALANCE, at(1))));
    s.world.contract(at(0), op!(SSTORE, op!(CALLER), sum));
    s.world.store(at(0), 1, 5);
    s.world.code_access = CodeAccess::ByHashOnly;
    s.extend((0..200).map(|sender| Tx::call(user(sender), at(0))));
    let (stock, queries) = (s.stock(), Arc::new(Mutex::new(Vec::new())));
    let log = queries.clone();
    s.world.probe(move |query| {
        delay();
        log.lock().unwrap().push(query);
        Ok(())
    });
    // Simulated workers take turns, so no two of them load a key at the same time.
    let (mut executor, mut opened) = (Driver::Simulated(8).executor(), AtomicUsize::new(0));
    let output = s.observe(|state, _, block| {
        let open = || {
            opened.fetch_add(1, Relaxed);
            Ok(s.world.handle())
        };
        let done = executor.execute(&s.chain, state, open, block)?;
        let queries = std::mem::take(&mut *queries.lock().unwrap());
        // Only the three reads that show the database to be slow are not remembered.
        assert!(queries.len() <= BTreeSet::from_iter(&queries).len() + 3, "{queries:?}");
        assert!(done.stats.speculative_commits > 100, "{:?}", done.stats);
        Ok(done.result)
    });
    output.assert_same(&stock, "");
    assert!(*opened.get_mut() >= 7);
}

#[test]
fn a_slow_database_gives_the_same_output_and_the_same_errors() {
    for access in [CodeAccess::WithAccountOnly, CodeAccess::ByHashOnly] {
        let mut s = needy();
        s.world.code_access = access;
        s.world.probe(|_| {
            delay();
            Ok(())
        });
        s.next_block();
        s.push(Tx::call(user(5), at(0)));
        let report = s.compare(Driver::all(), "slow");
        assert_eq!(report.slot(at(0), 0), 12);
        assert!(report.total(|stats| stats.speculative_commits) > 0);
    }
    let (mut s, broken) = (needy(), Query::Slot(at(0), U256::ZERO));
    s.world.probe(move |query| {
        delay();
        if query == broken { Err(Outage(query)) } else { Ok(()) }
    });
    for driver in Driver::all() {
        let error = s.execute(&mut driver.executor()).0.error;
        assert!(matches!(error, Some(Error::Database { index: Some(1), .. })), "{error:?}");
    }
}
